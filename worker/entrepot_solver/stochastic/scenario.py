"""One scenario, compiled."""

import threading
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from entrepot.audit import Auditor
from entrepot.problem.expansion import expand
from entrepot.problem.size import check_lane_count, check_size
from entrepot.problem.validation import check
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.network.graph import build_graph
from entrepot_solver.network.network import Network, compile_network, read_parts
from entrepot_solver.network.tables import Tables
from entrepot_solver.parameters import Parameters
from entrepot_solver.search.lagrangian.contract_graph import make_contract_graph, shortest_paths
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search
from entrepot_solver.stochastic.first_stage import FirstStage
from entrepot_solver.stochastic.pricing import PricedDual, first_point, unpack
from entrepot_solver.work import current_meter


class CompiledScenario:
    """Its network, and how to pass between its own sites, lines included, and the first stage's."""

    def __init__(
        self,
        problem: problem_pb2.Problem,
        description: str,
        options: plan_pb2.SolveOptions,
        first_stage: FirstStage,
        shared_plants: Ints,
        parameters: Parameters,
    ) -> None:
        """Raises InvalidInputError or TooLargeError."""
        check_lane_count(problem)
        check(problem, options)
        self.description, self.options, self.first_stage = description, options, first_stage
        self.expanded, self.parameters = expand(problem), parameters
        check_size(self.expanded, options)
        parts = read_parts(Tables(self.expanded), options.sourcing)
        self.sizes, self.places = first_stage.place(parts.tables, parts.sites)
        is_needed = parts.sites.is_needed.copy()
        is_needed[self.places[shared_plants]] = False
        graph = build_graph(replace(parts, sites=replace(parts.sites, is_needed=is_needed)))
        self.net = Network.of(graph)
        self.states = np.append(self.sizes, self.net.sites.sizes + self.places)
        self.sites = first_stage.reorder(self.net.sites, self.sizes, self.places)
        self._dual: PricedDual | None = None

    @cached_property
    def auditor(self) -> Auditor:
        return Auditor(self.expanded, self.options, is_expanded=True)

    def search(self, stop: threading.Event, gap: float = 0.0, work_limit: float = inf) -> Search:
        """A search for one task, on this thread's meter. The hedge stops it when time is up."""
        own = self.options
        options = plan_pb2.SolveOptions(
            gap=gap,
            time_limit=own.time_limit,
            threads=own.threads,
            sourcing=own.sourcing,
            seed=own.seed,
        )
        search = Search(options, stop, self.parameters)
        search.meter = current_meter()
        search.work_limit = search.work + work_limit
        return search

    def dual(self, search: Search, packed: Floats) -> tuple[PricedDual, Floats]:
        """The relaxation that some packed multipliers are of, and those. It stops with `search`."""
        split_at, multipliers = unpack(packed)
        if self._dual is None or not np.array_equal(self._dual.split_at, split_at):
            plain = PricedDual(self.net, search)
            self._dual = plain.with_commodities(split_at) if len(split_at) else plain
        return self._dual.serving(search), multipliers

    def first_prices(self, search: Search) -> tuple[PricedDual, Point]:
        self._dual, point = first_point(self.dual(search, np.zeros(0))[0])
        return self._dual, point

    @property
    def has_lines(self) -> bool:
        return len(self.places) < len(self.net.sites)

    def allows(self, size_chosen: Mask) -> bool:
        """Whether a design of the first stage keeps this scenario's contract rules."""
        sites, graph = self.sites, make_contract_graph(self.sites)
        allowed, cold = DesignSet.only(sites, size_chosen).allowed, np.zeros(len(sites))
        return bool(np.isfinite(shortest_paths(graph, allowed, sites.fixed_cost, cold).cost).all())

    def designs(self, allowed: Mask) -> DesignSet:
        """Its own designs that keep to some of the first stage's states."""
        designs = DesignSet.all(self.net.sites)
        designs.allowed[self.states] &= allowed
        return designs

    def own(self, by_size: Floats, lines: float = 0.0) -> Floats:
        """Values by the first stage's sizes, as by its own."""
        values = np.full(self.net.sites.may_choose.shape, lines)
        values[self.sizes] = by_size
        return values

    def fixed(self, size_chosen: Mask) -> Network:
        """Its network with no other design than this one, which its own terms must allow."""
        return self._with_contracts(self.first_stage.states(size_chosen))

    def keeping(self, size_chosen: Mask) -> Network:
        """Its network with the contracts of such a design, and any more that it may take."""
        kept = [row for row in self.first_stage.states(size_chosen) if row.open]
        return self._with_contracts(
            [*kept, *(r for r in self.expanded.fixed_contracts if not r.open)]
        )

    def _with_contracts(self, states: list[problem_pb2.WarehouseState]) -> Network:
        problem = problem_pb2.Problem()
        problem.CopyFrom(self.expanded)
        del problem.fixed_contracts[:]
        problem.fixed_contracts.extend(states)
        return compile_network(problem, self.options.sourcing)

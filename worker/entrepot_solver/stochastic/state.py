"""What a hedge's coordinator knows: the scenarios, the designs tried, and the best of them."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from entrepot.bounds import is_refuted
from entrepot.v1 import plan_pb2
from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.parameters import Parameters
from entrepot_solver.search.lagrangian.tree import SOURCE
from entrepot_solver.search.runtime.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.cache import ScenarioCache
from entrepot_solver.stochastic.pool import Pool
from entrepot_solver.work import current_meter

_KINDS = list(plan_pb2.Costs.DESCRIPTOR.fields_by_name)


@dataclass(eq=False)
class EvaluatedDesign:
    """A design, and by scenario its best audited plan, that plan's cost, and a bound on it."""

    size_chosen: Mask
    plans: list[bytes]
    costs: Floats
    bounds: Floats  # infinite where it is proven to have no plan
    rounds: int = 0  # of planning

    @staticmethod
    def untried(size_chosen: Mask, scenarios: int) -> "EvaluatedDesign":
        return EvaluatedDesign(
            size_chosen, [b""] * scenarios, np.full(scenarios, inf), np.zeros(scenarios)
        )

    def take(self, scenario: int, answer: tasks.Planned, search: Search) -> None:
        """Keep the better plan and the better bound, and pass on any fault in finding them."""
        if answer.cost < self.costs[scenario]:
            self.plans[scenario], self.costs[scenario] = answer.plan, answer.cost
        if answer.fault:
            search.reject(0.0, answer.fault)
        search.warnings += [w for w in answer.warnings.splitlines() if w not in search.warnings]
        self.prove(scenario, answer.bound, search)

    def prove(self, scenario: int, bound: float, search: Search) -> None:
        """Record a scenario's bound. One that its plan refutes is treated as in a single solve.

        Branching uses these bounds at its leaves, so they count as the tree's own.
        """
        cost, bound = self.costs[scenario], max(bound, self.bounds[scenario])
        if is_refuted(bound, cost):
            search.discard(SOURCE, float(bound), float(cost))
            bound = 0.0
        self.bounds[scenario] = min(bound, cost)


class HedgeSearch(Search):
    """Its cost and its bounds are expected ones, and its plan holds every scenario's."""

    can_be_replayed = False  # It shares its work out by the time limit, which a rerun would change.

    def __init__(
        self, options: plan_pb2.SolveOptions, stop: threading.Event | None, parameters: Parameters
    ) -> None:
        """Once it has a plan, it leaves a share of the time limit for the appraisal."""
        super().__init__(options, stop, parameters)
        self.best: EvaluatedDesign | None = None
        self._kept_back = parameters.appraisal_share * options.time_limit

    @property
    def seconds_left(self) -> float:
        return super().seconds_left - self._kept_back * (self.best is not None)

    def adopt(self, design: EvaluatedDesign, cost: float, plan: plan_pb2.Plan) -> None:
        self.best = design
        self.record(lambda findings: findings.keep(None, plan, cost, is_forced=False))


class Hedge:
    """Asks the pool about the scenarios, and keeps the cheapest design that serves them all."""

    def __init__(self, cache: ScenarioCache, pool: Pool, search: HedgeSearch) -> None:
        self.cache, self.pool, self.search, self.first_stage = (
            cache,
            pool,
            search,
            cache.first_stage,
        )
        self.names = [scenario.name for scenario in cache.listed]
        self.probability = np.array([scenario.probability for scenario in cache.listed])
        self.shared_plants = np.zeros(0, dtype=np.int64)
        self.had_helpers = False
        self.terms: list[tasks.ScenarioSummary] = []
        self.limits: Search = search  # Its limits end what is asked. The appraisal has its own.

    def __len__(self) -> int:
        return len(self.names)

    @property
    def arcs(self) -> int:
        return sum(terms.arcs for terms in self.terms)

    def ask(self, work: Sequence[tasks.Task]) -> Iterator[tuple[int, Any]]:
        """Yield each task's position and answer, unless the search ends first."""
        limits, workers = self.limits, min(len(self.pool), len(work))
        for nth, answer in self.pool.run(self.cache, work, limits.is_over):
            current_meter()[0] += answer.work / workers
            self.had_helpers |= len(self.pool) > 1
            if limits.work > limits.work_limit:
                return
            yield nth, answer

    def ask_all(self, work: Sequence[tasks.Task]) -> list[Any] | None:
        """The answers in order, or None if the search ends first."""
        answers = dict(self.ask(work))
        return [answers[nth] for nth in range(len(work))] if len(answers) == len(work) else None

    def expected(self, values: Floats) -> float:
        """Infinite if any value is, however unlikely its scenario."""
        return float(self.probability @ values) if (values < inf).all() else inf

    def offer(self, design: EvaluatedDesign) -> None:
        """Make it the best if it is. Each of its plans has passed its own scenario's audit."""
        if not (cost := self.expected(design.costs)) < self.search.cost * (1 - 1e-12):
            return
        self.search.adopt(design, cost, self.whole_plan(design))

    def whole_plan(self, design: EvaluatedDesign) -> plan_pb2.Plan:
        """The design, the expected costs and each scenario's plan."""
        whole = plan_pb2.Plan(cost=self.expected(design.costs))
        for nth, name in enumerate(self.names):
            part = whole.scenarios.add(
                name=name, probability=self.probability[nth], bound=design.bounds[nth]
            )
            part.plan.ParseFromString(design.plans[nth])
        plans = [part.plan for part in whole.scenarios]
        for kind in _KINDS:
            costs = np.array([getattr(plan.costs, kind) for plan in plans])
            setattr(whole.costs, kind, self.expected(costs))
        if any(plan.HasField("revenue") for plan in plans):
            whole.revenue = self.probability @ [plan.revenue for plan in plans]
            whole.profit = whole.revenue - whole.cost + whole.costs.lost_revenue
        emitted: dict[tuple[str, str], float] = defaultdict(float)
        for probability, plan in zip(self.probability, plans, strict=True):
            for source in plan.emissions:
                emitted[source.source, source.mode] += probability * source.co2
        for (name, mode), co2 in emitted.items():
            whole.emissions.add(source=name, mode=mode, co2=co2)
        whole.warehouses.extend(plans[0].warehouses)
        whole.plants.extend(plans[0].plants)
        contracts = {(row.warehouse, row.first_period): row for row in plans[0].contracts}
        peaks = dict.fromkeys(contracts, (0.0, 0.0))
        for row in (row for plan in plans for row in plan.contracts):
            stored, shipped = peaks[key := (row.warehouse, row.first_period)]
            peaks[key] = max(stored, row.peak_storage), max(shipped, row.peak_throughput)
        for key, row in contracts.items():
            whole.contracts.append(row)
            whole.contracts[-1].peak_storage, whole.contracts[-1].peak_throughput = peaks[key]
        return whole

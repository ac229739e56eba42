"""Carries out tasks, on scenarios that it compiles and keeps."""

import threading
from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from entrepot.analysis.stochastic.scenarios import HedgeScenario, list_fresh, list_futures
from entrepot.errors import Finding, InvalidInputError, TooLargeError
from entrepot.problem.expansion import expand
from entrepot.v1 import batch_pb2, hedge_pb2, job_pb2, plan_pb2, problem_pb2
from entrepot_solver.diagnosis import is_plainly_infeasible
from entrepot_solver.network.arrays import Floats, Ints, sum_by
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.run import caveats_of
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.lagrangian.contract_graph import make_contract_graph
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.groups import committed_periods
from entrepot_solver.stochastic import planning, tasks
from entrepot_solver.stochastic.first_stage import FirstStage
from entrepot_solver.stochastic.pricing import rents_of
from entrepot_solver.stochastic.scenario import CompiledScenario
from entrepot_solver.work import counting_on, new_meter


class ScenarioCache:
    """Scenarios are numbered as they are listed, and the fresh ones follow."""

    def __init__(
        self,
        base: problem_pb2.Problem,
        scenarios: hedge_pb2.Futures,
        options: plan_pb2.SolveOptions,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        """The base is valid, and the options are filled."""
        self.base, self.options, self._parameters = base, options, parameters
        self.listed, self.fresh = list_futures(scenarios), list_fresh(scenarios)
        self.first_stage = FirstStage(expand(base))
        self._scenarios = [
            *self.listed,
            *self.fresh,
            HedgeScenario("base", 0.0, batch_pb2.Scenario()),
        ]
        self._kept: dict[int, CompiledScenario] = {}
        self._shared_plants: list[int] = []

    def scenario(self, number: int, shared_plants: Ints) -> CompiledScenario:
        """Raises InvalidInputError or TooLargeError."""
        if shared_plants.tolist() != self._shared_plants:
            self._kept, self._shared_plants = {}, shared_plants.tolist()
        if number in self._kept:
            return self._kept[number]
        scenario, options = self._scenarios[number], plan_pb2.SolveOptions()
        options.CopyFrom(self.options)
        options.sourcing = scenario.scenario.options.sourcing or options.sourcing
        compiled = CompiledScenario(
            *scenario.problem(self.base), options, self.first_stage, shared_plants, self._parameters
        )
        arcs = sum(len(kept.net.arcs) for kept in [compiled, *self._kept.values()])
        if 0 <= number < len(self.listed) and arcs <= self._parameters.kept_arcs:
            self._kept[number] = compiled
        return compiled

    def do(self, task: tasks.Task, stop: threading.Event) -> tasks.Answer:
        """Setting `stop` cuts the work short; what is answered then still holds."""
        try:
            scenario = self.scenario(task.scenario, task.shared_plants)
        except InvalidInputError as error:
            return self._refusal(task, "INVALID_INPUT", error.findings)
        except TooLargeError as error:
            return self._refusal(task, "TOO_LARGE", [Finding("TOO_LARGE", str(error))])
        work: dict[type, Callable[..., tasks.Answer]] = {
            tasks.Survey: _survey,
            tasks.Ascend: _ascend,
            tasks.Round: _round,
            tasks.SolveRecourse: planning.solve_recourse,
            tasks.Extend: planning.extend,
            tasks.WaitAndSee: planning.wait_and_see,
        }
        with counting_on(meter := new_meter()):
            answer = work[type(task)](scenario, task, stop)
        return replace(answer, work=float(meter[0]) + 1)

    def _refusal(self, task: tasks.Task, code: str, findings: list[Finding]) -> tasks.Refusal:
        failure = job_pb2.Failure(code=code)
        for finding in map(self._scenarios[task.scenario].named_in, findings[:20]):
            failure.findings.add(code=finding.code, message=finding.message)
        return tasks.Refusal(failure.SerializeToString())


def _survey(
    scenario: CompiledScenario, task: tasks.Survey, stop: threading.Event
) -> tasks.ScenarioSummary:
    net, sites = scenario.net, scenario.sites
    is_infeasible, usual_cost = is_plainly_infeasible(net), 0.0
    multipliers: Floats = np.zeros(0)
    price = rents_of(sites)
    if task.is_priced and len(net.demand) and not is_infeasible:
        dual, point = scenario.first_prices(scenario.search(stop))
        constant, own = dual.cut(DesignSet.all(net.sites), point, scenario.places)
        is_infeasible, usual_cost = constant == inf, dual.usual_cost
        multipliers, price = dual.pack(point.multipliers), own[:, scenario.sizes]
    contract_graph = make_contract_graph(sites)
    edges = (
        contract_graph.tail,
        contract_graph.head,
        contract_graph.state,
        contract_graph.first,
        contract_graph.end,
    )
    return tasks.ScenarioSummary(
        is_infeasible=is_infeasible,
        arcs=len(net.arcs),
        unavoidable_cost=net.unavoidable_cost,
        demand=sum_by(net.demand.weight, net.demand.period, net.periods) * net.tables.unit,
        warnings="\n".join(caveats_of(net)),
        is_free_plant=(sites.kind == "plant") & sites.is_needed.any(axis=1),
        allowed=DesignSet.all(sites).allowed,
        committed=committed_periods(net)[scenario.places],
        contract_graph=np.array(edges),
        edge_cost=contract_graph.cost,
        start_vertex=contract_graph.start,
        usual_cost=usual_cost,
        multipliers=multipliers,
        price=price,
    )


def _ascend(scenario: CompiledScenario, task: tasks.Ascend, stop: threading.Event) -> tasks.Cut:
    rents = rents_of(scenario.sites)
    if not len(scenario.net.demand):
        return tasks.Cut(0.0, rents, task.multipliers, 0 * rents[0])
    dual, multipliers = scenario.dual(scenario.search(stop), task.multipliers)
    dual.usual_cost = task.usual_cost
    dual.charge(np.array([scenario.own(rent_change) for rent_change in task.rent_change]))
    designs = DesignSet(scenario.designs(task.allowed).allowed, *task.counts)
    # One design may be a little too small, which only a long ascent shows.
    is_one = (task.allowed.sum(axis=0) == len(scenario.sites)).all()
    point = (dual.settle if is_one else dual.ascend)(
        designs, multipliers, task.smoothing, task.steps
    )
    constant, price = dual.cut(designs, point, scenario.places)
    packed = dual.pack(point.multipliers)
    return tasks.Cut(constant, price[:, scenario.sizes], packed, point.size_share[scenario.sizes])


def _round(scenario: CompiledScenario, task: tasks.Round, stop: threading.Event) -> tasks.Rounded:
    designer = Designer(scenario.net)
    needs: Floats | float = 0.0
    size_share = scenario.own(task.size_share, lines=1.0)
    if len(scenario.net.demand):
        dual, multipliers = scenario.dual(scenario.search(stop), task.multipliers)
        dual.usual_cost = task.usual_cost
        point = dual.ascend(DesignSet.all(scenario.net.sites), multipliers, 1e-3, 1)
        period, widest = scenario.net.arcs.period[point.arcs], scenario.net.sites.may_choose * 1.0
        needs = np.maximum(
            designer.needs(widest, point.arcs, point.flow),
            designer.needs(size_share, point.arcs, point.flow * task.growth[period]),
        )
    size_chosen = designer.nearest(size_share, needs, task.threshold)
    return tasks.Rounded(
        np.zeros(0, dtype=bool) if size_chosen is None else size_chosen[scenario.sizes]
    )

"""Plans for one scenario: its recourse under a given design, or its wait-and-see solution."""

import threading
from math import inf, isfinite

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.diagnosis import diagnose, is_plainly_infeasible
from entrepot_solver.model import formulations
from entrepot_solver.network.network import Network
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.loading import fill_vehicles
from entrepot_solver.search.heuristics.location.assignment import must_pack
from entrepot_solver.search.heuristics.pricer import Pricer
from entrepot_solver.search.heuristics.routing import route
from entrepot_solver.search.method import solve_default
from entrepot_solver.search.milp import Milp, MilpModel
from entrepot_solver.search.runtime.scheduler import run_as_job
from entrepot_solver.search.runtime.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.scenario import CompiledScenario


def solve_recourse(
    scenario: CompiledScenario, task: tasks.SolveRecourse, stop: threading.Event
) -> tasks.Planned:
    """Every plan is audited against the scenario's own problem, in which nothing is fixed."""
    search, parameters = _search(scenario, task, stop), scenario.parameters
    if not scenario.allows(task.size_chosen):
        search.is_infeasible = True
        return _answer(scenario, search)

    def hint(net: Network) -> Solution | None:
        found = from_plan(net, plan_pb2.Plan.FromString(task.start)) if task.start else None
        if found is not None and np.array_equal(
            found.size_chosen[scenario.sizes], task.size_chosen
        ):
            search.offer(found, is_hint=True)
        return search.incumbent

    # Annealing is the better use of a little time on a large network, and the whole solver of more.
    may_anneal = scenario.net.has_steps and len(scenario.net.arcs) > parameters.small_arcs
    if (
        task.effort < (len(parameters.recourse_sweeps) if may_anneal else 1)
        and not scenario.has_lines
    ):
        hint(scenario.net)
        is_optional = (
            task.is_optional
            and len(scenario.net.arcs) > parameters.small_arcs
            and must_pack(scenario.net)
        )
        _route_once(scenario, task, search, is_optional)
        if is_optional:
            return _answer(scenario, search)
    if search.plan is None and not search.is_over():
        net = scenario.fixed(task.size_chosen)
        _solve(net, hint(net), search)
    answer = _answer(scenario, search)
    if answer.plan and not np.array_equal(answer.size_chosen, task.size_chosen):
        raise RuntimeError("A scenario's plan does not have the design that it was made for.")
    return answer


def extend(scenario: CompiledScenario, task: tasks.Extend, stop: threading.Event) -> tasks.Planned:
    search = _search(scenario, task, stop)
    if scenario.allows(task.size_chosen):
        _solve(scenario.keeping(task.size_chosen), None, search)
    return _answer(scenario, search)


def wait_and_see(
    scenario: CompiledScenario, task: tasks.WaitAndSee, stop: threading.Event
) -> tasks.Planned:
    search = _search(scenario, task, stop)
    _solve(scenario.net, None, search)
    if search.is_infeasible:
        inquiry = scenario.search(stop)
        inquiry.auditor = scenario.auditor
        search.causes = diagnose(scenario.net, inquiry)
    return _answer(scenario, search)


def _search(
    scenario: CompiledScenario,
    task: tasks.SolveRecourse | tasks.Extend | tasks.WaitAndSee,
    stop: threading.Event,
) -> Search:
    search = scenario.search(stop, task.gap, task.work_limit)
    search.auditor, search.unavoidable_cost = scenario.auditor, scenario.net.unavoidable_cost
    return search


def _route_once(
    scenario: CompiledScenario, task: tasks.SolveRecourse, search: Search, is_optional: bool
) -> None:
    """Price the design, route by those prices, and fill the vehicles."""
    if not len(scenario.net.demand):
        return
    net, (dual, multipliers) = scenario.net, scenario.dual(search, task.multipliers)
    size_chosen, designs = (
        scenario.own(task.size_chosen * 1.0) > 0,
        scenario.designs(scenario.first_stage.only(task.size_chosen)),
    )
    smoothing, steps = scenario.parameters.recourse_stage
    if not len(multipliers):
        dual.rescale(search.cost if isfinite(search.cost) else net.cost_scale)
        multipliers = dual.settle(designs, dual.start, 10 * smoothing, steps).multipliers
    point = dual.settle(designs, multipliers, smoothing, steps)
    if not isfinite(point.bound):
        return
    search.prove(point.bound, "the relaxation")
    if search.is_settled():
        return
    guide = Pricer(net).guide(dual, size_chosen, point)
    if solution := search.incumbent or route(net, guide, search, is_optional=is_optional):
        filled = solution
        if net.has_steps:
            sweeps, seed = scenario.parameters.recourse_sweeps[task.effort], search.options.seed
            filled = fill_vehicles(net, solution, guide, sweeps, seed + task.effort, search)
        if not search.offer(filled):
            search.offer(solution)


def _solve(net: Network, hint: Solution | None, search: Search) -> None:
    if is_plainly_infeasible(net):
        search.is_infeasible = True
    elif len(net.arcs) > search.parameters.tiny_arcs:
        solve_default(net, hint, search)
    else:
        model = MilpModel.of(formulations.strengthened(net), search)
        run_as_job(search, Milp(model, search).solve)
    if search.error:
        raise search.error


def _answer(scenario: CompiledScenario, search: Search) -> tasks.Planned:
    causes = plan_pb2.Result(causes=search.causes).SerializeToString()
    search.halt[0] = True
    plan, figures = search.snapshot()
    bound = inf if search.is_infeasible else figures.bound
    about = scenario.description, "\n".join(search.warnings)
    if plan is None:
        fault = search.rejected[1] if search.rejected else ""
        return tasks.Planned(b"", np.zeros(0, dtype=bool), inf, bound, causes, *about, fault)
    data, size_chosen = plan.SerializeToString(), scenario.first_stage.size_chosen(plan)
    return tasks.Planned(data, size_chosen, plan.cost, bound, b"", *about)

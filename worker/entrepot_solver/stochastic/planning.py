"""Plans for one future: under a given design, or under its own."""

import threading
from importlib import import_module
from math import inf, isfinite

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.diagnosis import diagnose, is_plainly_infeasible
from entrepot_solver.model import formulations
from entrepot_solver.network.arrays import Mask
from entrepot_solver.network.network import Network
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.loading import fill_vehicles
from entrepot_solver.search.heuristics.pricer import Pricer
from entrepot_solver.search.heuristics.routing import route
from entrepot_solver.search.lagrangian.contract_graph import make_calendar, walk
from entrepot_solver.search.lagrangian.designs import Designs
from entrepot_solver.search.location.assignment import must_pack
from entrepot_solver.search.method import SMALL_ARCS, TINY_ARCS, solve_default
from entrepot_solver.search.milp import Milp
from entrepot_solver.search.runtime.reporter import GRACE
from entrepot_solver.search.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.scenario import CompiledFuture

SMOOTHING, STEPS = 5e-4, 60
SWEEPS = 120, 600, 2_000  # of annealing, by effort


def operate(future: CompiledFuture, task: tasks.Operate, stop: threading.Event) -> tasks.Planned:
    """Every plan is audited against the future's own problem, in which nothing is fixed."""
    search = _search(future, task, stop)
    if not _is_lawful(future, task.takes):
        search.is_infeasible = True
        return _answer(future, search)

    def hint(net: Network) -> Solution | None:
        found = from_plan(net, plan_pb2.Plan.FromString(task.start)) if task.start else None
        if found is not None and np.array_equal(found.takes[future.sizes], task.takes):
            search.offer(found)
        return search.incumbent

    # Annealing is the better use of a little time on a large network, and the whole solver of more.
    may_anneal = future.net.has_steps and len(future.net.arcs) > SMALL_ARCS
    if task.effort < (len(SWEEPS) if may_anneal else 1) and not future.has_lines:
        hint(future.net)
        is_optional = (
            task.is_optional and len(future.net.arcs) > SMALL_ARCS and must_pack(future.net)
        )
        _route_once(future, task, search, is_optional)
        if is_optional:
            return _answer(future, search)
    if search.plan is None and not search.is_over():
        net = future.fixed(task.takes)
        _solve(net, hint(net), search)
    answer = _answer(future, search)
    if answer.plan and not np.array_equal(answer.takes, task.takes):
        raise RuntimeError("A scenario's plan does not have the design that it was made for.")
    return answer


def extend(future: CompiledFuture, task: tasks.Extend, stop: threading.Event) -> tasks.Planned:
    search = _search(future, task, stop)
    if _is_lawful(future, task.takes):
        _solve(future.keeping(task.takes), None, search)
    return _answer(future, search)


def foresee(future: CompiledFuture, task: tasks.Foresee, stop: threading.Event) -> tasks.Planned:
    search = _search(future, task, stop)
    _solve(future.net, None, search)
    if search.is_infeasible:
        inquiry = Search(future.options, stop)
        inquiry.auditor = future.auditor
        search.causes = diagnose(future.net, inquiry)
    return _answer(future, search)


def _search(
    future: CompiledFuture,
    task: tasks.Operate | tasks.Extend | tasks.Foresee,
    stop: threading.Event,
) -> Search:
    options = plan_pb2.SolveOptions(
        gap=task.gap,
        time_limit=task.seconds,
        threads=future.options.threads,
        sourcing=future.options.sourcing,
    )
    search = Search(options, stop)
    search.auditor, search.unavoidable_cost = future.auditor, future.net.unavoidable_cost
    return search


def _is_lawful(future: CompiledFuture, takes: Mask) -> bool:
    sites = future.sites
    allowed, cold = Designs.only(sites, takes).allowed, np.zeros(len(sites))
    return bool(np.isfinite(walk(make_calendar(sites), allowed, sites.fixed_cost, cold).cost).all())


def _route_once(
    future: CompiledFuture, task: tasks.Operate, search: Search, is_optional: bool
) -> None:
    """Price the design, route by those prices, and fill the vehicles."""
    if not len(future.net.demand):
        return
    net, (dual, multipliers) = future.net, future.dual(search, task.multipliers)
    takes, designs = future.own(task.takes * 1.0) > 0, future.designs(future.frame.only(task.takes))
    if not len(multipliers):
        dual.rescale(search.cost if isfinite(search.cost) else net.cost_scale)
        multipliers = dual.settle(designs, dual.start, 10 * SMOOTHING, STEPS).multipliers
    point = dual.settle(designs, multipliers, SMOOTHING, STEPS)
    if not isfinite(point.bound):
        return
    search.prove(point.bound, "the relaxation")
    if search.is_settled():
        return
    guide = Pricer(net).guide(dual, takes, point)
    if solution := search.incumbent or route(net, guide, search, is_optional=is_optional):
        filled = solution
        if net.has_steps:
            filled = fill_vehicles(net, solution, guide, SWEEPS[task.effort], task.effort, search)
        if not search.offer(filled):
            search.offer(solution)


def _solve(net: Network, hint: Solution | None, search: Search) -> None:
    """Solve in threads of its own, and leave them once the answer is known or overdue."""
    if is_plainly_infeasible(net):
        search.is_infeasible = True
        return

    def solve() -> None:
        if len(net.arcs) > TINY_ARCS:
            solve_default(net, hint, search)
        else:  # Over many futures, labelling each model would take longer than solving it.
            m = formulations.strengthened(net)
            Milp(m, search, matrices=m.matrices()).solve()

    if TINY_ARCS < len(net.arcs) <= SMALL_ARCS:
        with search.clock_stopped():  # The MILP's libraries take longer than such a solve.
            import_module("entrepot_solver.model.labelled")
    work = search.spawn(solve)
    while work.is_alive() and not search.is_over():
        work.join(0.01)
    search.halt[0] = True
    work.join(GRACE)
    if search.error:
        raise search.error


def _answer(future: CompiledFuture, search: Search) -> tasks.Planned:
    causes = plan_pb2.Result(causes=search.causes).SerializeToString()
    search.halt[0] = True
    plan, figures = search.snapshot()
    bound = inf if search.is_infeasible else figures.bound
    if plan is None:
        return tasks.Planned(b"", np.zeros(0, dtype=bool), inf, bound, causes, future.description)
    data, takes = plan.SerializeToString(), future.frame.takes(plan)
    return tasks.Planned(data, takes, plan.cost, bound, b"", future.description)

"""One solve, from a problem to a result."""

import threading
from collections.abc import Callable

from entrepot.audit import Auditor
from entrepot.options import is_tuned, with_defaults
from entrepot.problem.expansion import expand
from entrepot.problem.size import check_size
from entrepot.problem.validation import check
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver import work
from entrepot_solver.diagnosis import diagnose, is_plainly_infeasible
from entrepot_solver.network.network import Network, compile_network
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.search.direct import solve_direct
from entrepot_solver.search.kernels import compile_kernels, tiny_problem
from entrepot_solver.search.method import solve_default
from entrepot_solver.search.milp import WIDEST_RANGE
from entrepot_solver.search.runtime.interpreter import set_for_searching
from entrepot_solver.search.runtime.reporter import Reporter
from entrepot_solver.search.runtime.state import THREAD_NAME, Search

DEFAULT_THREADS = 2


def solve(
    problem: problem_pb2.Problem,
    options: plan_pb2.SolveOptions | None = None,
    *,
    start: plan_pb2.Plan | None = None,
    on_progress: Callable[[plan_pb2.Progress], object] | None = None,
    on_plan: Callable[[plan_pb2.Result], object] | None = None,
    stop: threading.Event | None = None,
    until: Callable[[plan_pb2.Progress], bool] | None = None,
    parameters: Parameters = DEFAULTS,
) -> plan_pb2.Result:
    """Design a network, in this process.

    `start` is a plan of this or a similar problem: the plan to beat if it is feasible, and a hint
    if not. `on_progress` is called for each better plan or bound, and at least once a second;
    `on_plan` with each better plan, audited. Both run in the caller's thread. Setting `stop` ends
    the search with its best plan. So does `until`, once it returns true, and at the same point on
    every run unless it reads the seconds. `parameters` is for the project's own tests. Raises
    InvalidInputError or TooLargeError.
    """
    filled = with_defaults(options)
    if not filled.HasField("threads"):
        filled.threads = DEFAULT_THREADS
    search = Search(filled, stop, parameters, until)
    lead = search.spawn(lambda: _search(problem, start, search))
    try:
        with set_for_searching():
            return Reporter(search, on_progress, on_plan).follow(lead)
    finally:
        search.halt[0] = True


def is_idle() -> bool:
    """Whether every solve's threads have ended. HiGHS does not always respond to a deadline."""
    threads = [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]
    for thread in threads:
        thread.join(timeout=0.2)
    return not any(thread.is_alive() for thread in threads)


def warm_up() -> None:
    """Solve a tiny problem, so that the imports and caches that a solve needs are in place."""
    compile_kernels()
    solve(tiny_problem(), plan_pb2.SolveOptions(method=plan_pb2.METHOD_DIRECT))


def _search(problem: problem_pb2.Problem, start: plan_pb2.Plan | None, search: Search) -> None:
    options = search.options
    check(problem, options)
    expanded = expand(problem)
    check_size(expanded, options)
    net = compile_network(expanded, options.sourcing)
    work.READING.count(len(net.arcs))
    search.auditor = Auditor(expanded, options, is_expanded=True)
    search.warnings += caveats_of(net)
    if is_plainly_infeasible(net):
        search.is_infeasible = True
    else:
        search.unavoidable_cost = net.unavoidable_cost
        hint = from_plan(net, start) if start is not None and start.warehouses else None
        if hint is not None:
            search.offer(hint, is_hint=True)
        if is_tuned(options):
            search.phase = "first plan"
            solve_default(net, hint, search)
        else:
            solve_direct(net, search)
    if search.is_infeasible:
        search.phase, search.is_exhausted = "diagnosing", False
        search.causes = diagnose(net, search)


def caveats_of(net: Network) -> list[str]:
    caveats = []
    if net.production.is_free:
        caveats.append(
            "No plant is listed, so each open warehouse is a free source of every product."
        )
    if net.demand.range > WIDEST_RANGE:
        caveats.append(
            f"The heaviest order is {net.demand.range:.0e} times the lightest. HiGHS proves "
            f"nothing past {WIDEST_RANGE:.0e}, so its bounds are unused and the gap may stay open."
        )
    return caveats

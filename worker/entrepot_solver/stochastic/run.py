"""One hedge, from a problem and its scenarios to a result."""

import threading
from collections.abc import Callable
from math import inf

from entrepot.analysis.stochastic.scenarios import check_futures, count_futures
from entrepot.errors import TooLargeError
from entrepot.options import is_tuned, with_defaults
from entrepot.problem.size import LIMIT_NAME, model_size, most_rows
from entrepot.problem.validation import check
from entrepot.v1 import hedge_pb2, plan_pb2, problem_pb2
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.run import DEFAULT_THREADS
from entrepot_solver.search.kernels import compile_kernels
from entrepot_solver.search.runtime.interpreter import set_for_searching
from entrepot_solver.search.runtime.reporter import GRACE, HEARTBEAT, Reporter
from entrepot_solver.search.runtime.state import Search
from entrepot_solver.stochastic.appraisal import Appraiser
from entrepot_solver.stochastic.cache import ScenarioCache
from entrepot_solver.stochastic.method import Method
from entrepot_solver.stochastic.pool import Pool
from entrepot_solver.stochastic.state import Hedge, HedgeSearch

WITH_HELPERS = "Several workers shared it, and it depends on which of them took each scenario."
CUT_SHORT = (
    "The time ran out before the design was compared in every scenario, so some of what hedging is "
    "worth is missing. Allow more time."
)


@set_for_searching()
def hedge(
    problem: problem_pb2.Problem,
    scenarios: hedge_pb2.Futures,
    options: plan_pb2.SolveOptions | None = None,
    *,
    start: plan_pb2.Plan | None = None,
    pool: Pool | None = None,
    on_progress: Callable[[plan_pb2.Progress], object] | None = None,
    on_plan: Callable[[plan_pb2.Result], object] | None = None,
    stop: threading.Event | None = None,
    parameters: Parameters = DEFAULTS,
) -> plan_pb2.Result:
    """Find the design of least expected cost that serves every scenario, and appraise it.

    The work is done in this process and by any helpers of the `pool`. The rest is as in `solve`.
    """
    filled = with_defaults(options)
    filled.threads = filled.threads or DEFAULT_THREADS
    compile_kernels()
    search = HedgeSearch(filled, stop, parameters)
    clock = Search(filled, search.stop, parameters)
    clock.work_limit = inf  # The work limit is the search's alone.
    check(problem, filled)
    search.warnings += map(str, check_futures(problem, scenarios, filled))
    _check_size(problem, count_futures(scenarios), filled)
    state = Hedge(
        ScenarioCache(problem, scenarios, filled, parameters),
        Pool() if pool is None else pool,
        search,
    )
    method = Method(state, start)

    try:
        work = search.spawn(method.run)
        result = Reporter(search, on_progress, on_plan).follow(work)
        search.halt[0] = True
        work.join(GRACE)
        if result.HasField("plan") and search.stop.is_set():
            result.stop_reason = plan_pb2.STOP_REASON_CANCELLED  # Its appraisal is still to do.
            result.why_not_repeatable = "It was cancelled."
        elif result.HasField("plan"):
            was_cut_short = bool(result.why_not_repeatable)
            appraiser = Appraiser(state, method.designs, clock, was_cut_short=was_cut_short)
            _appraise(appraiser, state, clock, result, on_progress)
        if state.had_helpers:
            result.why_not_repeatable = WITH_HELPERS
        return result
    finally:
        search.halt[0] = clock.halt[0] = True


def _appraise(
    appraiser: Appraiser,
    state: Hedge,
    clock: Search,
    result: plan_pb2.Result,
    on_progress: Callable[[plan_pb2.Progress], object] | None,
) -> None:
    """Add the appraisal to the search's result, and any better plans that it has found."""
    search, work = state.search, clock.spawn(appraiser.run)
    while work.is_alive():
        work.join(HEARTBEAT / 2)
        plan, now = search.snapshot()
        now.phase = clock.phase
        if on_progress:
            on_progress(now)
    if clock.error:
        raise clock.error
    plan, now = search.snapshot()
    if plan is not None and plan.cost < result.plan.cost:
        result.plan.CopyFrom(plan)
        result.history.append(now)
        for name in ("bound", "gap", "avoidable_gap"):
            result.ClearField(name)
            if now.HasField(name):
                setattr(result, name, getattr(now, name))
        if search.gap <= search.options.gap:
            result.outcome = plan_pb2.OUTCOME_OPTIMAL
            result.stop_reason = plan_pb2.STOP_REASON_SOLVED
            result.ClearField("limit")
        elif search.gap == inf:
            result.outcome = plan_pb2.OUTCOME_FEASIBLE
    result.seconds = now.seconds
    result.appraisal.CopyFrom(appraiser.appraisal())
    result.warnings[:] = dict.fromkeys([*result.warnings, *search.warnings])
    if search.stop.is_set():
        result.stop_reason = plan_pb2.STOP_REASON_CANCELLED
    elif clock.seconds_left <= 0:
        result.warnings.append(CUT_SHORT)
    if clock.is_interrupted():
        result.why_not_repeatable = "Its appraisal was cut short."


def _check_size(problem: problem_pb2.Problem, count: int, options: plan_pb2.SolveOptions) -> None:
    limit = 10 * most_rows()
    if not is_tuned(options) and (size := count * model_size(problem, options)) > limit:
        raise TooLargeError(
            f"One model of all {count:,} scenarios would have about {size:,} variables, and the "
            f"limit ({LIMIT_NAME}) is {limit:,}. The default method builds no such model."
        )

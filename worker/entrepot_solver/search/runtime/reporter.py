"""Follows a search from the caller's thread, which so stays on time whatever HiGHS does."""

import threading
import time
from collections.abc import Callable
from math import inf

from entrepot.bounds import AUDIT_PRECISION
from entrepot.v1 import plan_pb2
from entrepot_solver.model.highs import SolverError
from entrepot_solver.plan.writing import to_site_bounds
from entrepot_solver.search.runtime.state import Search

FORMAT_VERSION = 1
HEARTBEAT = 1.0
SHORTEST_INTERVAL = 0.05  # between reports of a bound that creeps up
GRACE = 1.0  # for a last plan, once time is up
MAX_HISTORY = 500
REPEAT = " A work limit of {} stops it at the same point."
UNPROVEN = (
    "The search ended short of the gap asked for, as HiGHS cannot tell these plans apart at the "
    "range of the numbers. The bound reported is the one that could be proven."
)
DISAGREEMENT = (
    "The solver found a plan that the audit rejected. This is a fault in Entrepot, not in your "
    "data; please report it. The rule that the plan broke: {}"
)


class Reporter:
    """Turns a search's state into progress, plans and the result."""

    def __init__(
        self,
        search: Search,
        on_progress: Callable[[plan_pb2.Progress], object] | None,
        on_plan: Callable[[plan_pb2.Result], object] | None,
    ) -> None:
        self._search, self._on_progress, self._on_plan = search, on_progress, on_plan
        self._plan: plan_pb2.Plan | None = None
        self._last = plan_pb2.Progress(seconds=-inf)
        self._history: list[plan_pb2.Progress] = []

    def follow(self, lead: threading.Thread) -> plan_pb2.Result:
        """Report until the thread that leads the search ends, or has had its grace."""
        search, give_up = self._search, inf
        while lead.is_alive() and time.monotonic() < give_up:
            search.changed.clear()
            self._report()
            if search.error:
                break
            if search.stop.is_set() or search.seconds_left <= 0:
                give_up = min(give_up, time.monotonic() + GRACE)
            if search.changed.wait(SHORTEST_INTERVAL):
                lead.join(0.002)
        if search.error:
            raise search.error
        self._report(is_last=True)
        return self._conclude()

    def _report(self, *, is_last: bool = False) -> None:
        plan, now = self._search.snapshot()
        waited, has_new_plan = now.seconds - self._last.seconds, plan is not self._plan
        has_news = now.bound != self._last.bound or now.phase != self._last.phase
        if not (
            has_new_plan or is_last or waited >= (SHORTEST_INTERVAL if has_news else HEARTBEAT)
        ):
            return
        if has_new_plan or is_last or now.bound != self._last.bound:
            if len(self._history) == MAX_HISTORY:
                del self._history[1::2]
            self._history.append(now)
        self._plan, self._last = plan, now
        if has_new_plan and self._on_plan:
            self._on_plan(self._result(plan_pb2.OUTCOME_FEASIBLE))
        if self._on_progress:
            self._on_progress(now)

    def _conclude(self) -> plan_pb2.Result:
        search, last = self._search, self._last
        if search.is_infeasible:
            result = self._result(plan_pb2.OUTCOME_INFEASIBLE)
            result.ClearField("bound")
            result.ClearField("unavoidable_cost")
            result.causes.extend(search.causes)
        elif self._plan is None:
            result = self._result(plan_pb2.OUTCOME_NO_PLAN)
        else:
            allowed = search.options.gap + AUDIT_PRECISION * search.is_exhausted
            is_optimal = last.HasField("gap") and last.gap <= allowed
            result = self._result(
                plan_pb2.OUTCOME_OPTIMAL if is_optimal else plan_pb2.OUTCOME_FEASIBLE
            )
            source, by_site = search.site_bounds or ("", None)
            if by_site is not None and search.incumbent and search.trusts(source):
                result.site_bounds.extend(to_site_bounds(search.incumbent.net.sites, by_site))
        is_proven = result.outcome in (plan_pb2.OUTCOME_OPTIMAL, plan_pb2.OUTCOME_INFEASIBLE)
        cost, fault = search.rejected or (inf, "")
        # A rejected plan matters if it would have been the answer, and nothing has been proven.
        disagreement = DISAGREEMENT.format(fault) if cost < search.cost and not is_proven else ""
        if disagreement:
            result.warnings.append(disagreement)
        was_interrupted = search.is_interrupted() and not search.has_ended()
        if is_proven or search.is_enough or (search.is_exhausted and self._plan is not None):
            result.stop_reason = plan_pb2.STOP_REASON_SOLVED
        elif was_interrupted and search.stop.is_set():
            result.stop_reason = plan_pb2.STOP_REASON_CANCELLED
        elif was_interrupted or search.has_ended():
            result.stop_reason = plan_pb2.STOP_REASON_TIME_LIMIT
            result.limit = plan_pb2.LIMIT_STALL if search.has_stalled else plan_pb2.LIMIT_WORK
            result.limit = plan_pb2.LIMIT_TIME if was_interrupted else result.limit
        elif self._plan is None:
            raise SolverError(
                disagreement
                or "HiGHS found no plan, and no proof that there is none. The range of the numbers "
                "is past its precision; split off the largest or the smallest."
            )
        else:
            result.stop_reason = plan_pb2.STOP_REASON_FAILED
            result.warnings.extend([] if disagreement else [UNPROVEN])
        if was_interrupted or search.is_out_of_turn:
            cause = "It was cancelled." if search.stop.is_set() else "It reached its time limit."
            is_replayable = search.can_be_replayed and not search.is_out_of_turn
            can_repeat = is_replayable and self._plan is not None
            result.why_not_repeatable = cause + REPEAT.format(result.work) * can_repeat
        return result

    def _result(self, outcome: plan_pb2.Outcome.ValueType) -> plan_pb2.Result:
        last, figures = self._last, ("bound", "gap", "unavoidable_cost", "avoidable_gap")
        return plan_pb2.Result(
            format_version=FORMAT_VERSION,
            outcome=outcome,
            plan=self._plan,
            seconds=last.seconds,
            work=last.work,
            approximation=self._search.approximation,
            history=self._history,
            warnings=self._search.warnings,
            **{name: getattr(last, name) for name in figures if last.HasField(name)},  # type: ignore[arg-type]
        )

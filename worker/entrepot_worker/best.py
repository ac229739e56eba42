"""The best that is known of a job over all its attempts, so that its news never gets worse."""

import math

from entrepot.options import relative_gap
from entrepot.v1 import plan_pb2
from entrepot_jobs.leases import Claim, News

_HISTORY_POINTS = 500
_TIE = 1e-9


class Best:
    """Takes one attempt's reports, and merges them with what earlier attempts stored."""

    def __init__(self, claim: Claim) -> None:
        earlier = claim.job.progress
        self.earlier_seconds = earlier.seconds
        self.has_news = False
        self.has_new_plan = False
        self._phase = "starting"
        self._bound = earlier.bound if earlier.HasField("bound") else None
        self._result = plan_pb2.Result.FromString(claim.start if earlier.HasField("cost") else b"")
        # With approximate freight the solver's latest plan is its answer, whatever came before.
        self._inherited = _rank(self._result)
        self._earlier_history = list(self._result.history)
        self._history: list[plan_pb2.Progress] = []

    def take_progress(self, progress: plan_pb2.Progress) -> None:
        """Note the phase and the bound. A cost counts only when its plan comes."""
        self.has_news |= progress.phase != self._phase
        self._phase = progress.phase
        self._take_bound(progress)

    def take_plan(self, result: plan_pb2.Result) -> bool:
        """Keep a result's plan unless an earlier one is better, and return whether it was kept."""
        self._take_bound(result)
        rival = self._inherited if result.HasField("approximation") else _rank(self._result)
        is_kept = result.HasField("plan") and _rank(result) <= rival * (1 + _TIE)
        if is_kept:
            self._result = result
            self.has_news = self.has_new_plan = True
        return is_kept

    def news(self, seconds: float) -> News:
        """Return what to store after this many seconds of the attempt."""
        progress = self._progress(seconds)
        if self.has_news:
            self._history = _thinned([*self._history, progress])
        if not self.has_new_plan:
            return News(progress)
        self._set_history(self._result, self._history)
        return News(progress, self._result)

    def mark_stored(self) -> None:
        """Note that the last news reached Redis."""
        self.has_news = self.has_new_plan = False

    def conclude(self, last: plan_pb2.Result, gap_asked: float) -> News:
        """Make an attempt's last result, which may be without plan or history, the job's."""
        if not self.take_plan(last) and self._result.HasField("plan"):
            last.plan.CopyFrom(self._result.plan)
            last.ClearField("causes")
            last.ClearField("approximation")
            if self._result.HasField("approximation"):
                last.approximation.CopyFrom(self._result.approximation)
        if last.outcome == plan_pb2.OUTCOME_INFEASIBLE and not last.HasField("plan"):
            self._bound = None
        self._phase = "done"
        progress = self._progress(last.seconds)
        history = [_shifted(point, self.earlier_seconds) for point in last.history]
        self._set_history(last, history or [*self._history, progress])
        last.seconds = progress.seconds
        if progress.HasField("bound"):
            last.bound = progress.bound
        if progress.HasField("gap"):
            last.gap = progress.gap
        if last.HasField("plan") and last.outcome != plan_pb2.OUTCOME_OPTIMAL:
            is_proven = progress.HasField("gap") and progress.gap <= gap_asked
            last.outcome = plan_pb2.OUTCOME_OPTIMAL if is_proven else plan_pb2.OUTCOME_FEASIBLE
        return News(progress, last)

    def _take_bound(self, report: plan_pb2.Progress | plan_pb2.Result) -> None:
        if report.HasField("bound") and (self._bound is None or report.bound > self._bound):
            self._bound = report.bound
            self.has_news = True

    def _progress(self, seconds: float) -> plan_pb2.Progress:
        progress = plan_pb2.Progress(
            phase=self._phase, seconds=self.earlier_seconds + seconds, bound=self._bound
        )
        if self._result.HasField("plan"):
            progress.cost = self._result.plan.cost
            if self._bound is not None:
                progress.bound = min(self._bound, progress.cost)
                progress.gap = relative_gap(progress.cost, progress.bound)
        return progress

    def _set_history(self, result: plan_pb2.Result, points: list[plan_pb2.Progress]) -> None:
        result.ClearField("history")
        result.history.extend(_thinned(self._earlier_history + points))


def _rank(result: plan_pb2.Result) -> float:
    """What the search minimises: with approximate freight, that is not the plan's real cost."""
    if not result.HasField("plan"):
        return math.inf
    return result.approximation.cost if result.HasField("approximation") else result.plan.cost


def _shifted(point: plan_pb2.Progress, seconds: float) -> plan_pb2.Progress:
    later = plan_pb2.Progress()
    later.CopyFrom(point)
    later.seconds += seconds
    return later


def _thinned(points: list[plan_pb2.Progress]) -> list[plan_pb2.Progress]:
    while len(points) > _HISTORY_POINTS:
        points = [*points[:-1:2], points[-1]]
    return points

"""The best that is known of a job over all its attempts, so that its plan never gets worse.

Its bound can: the solver discards one that an audited plan contradicts, and so does this.
"""

import math

from entrepot.bounds import is_refuted
from entrepot.v1 import plan_pb2
from entrepot_jobs import gaps, packing, reruns
from entrepot_jobs.leases import Claim, News

_HISTORY_POINTS = 500
_TIE = 1e-9


class Best:
    """Takes one attempt's reports, and merges them with what earlier attempts stored.

    A result may come without its plan's big tables, which are then in `whole`, left serialised.
    """

    def __init__(self, claim: Claim) -> None:
        earlier = claim.job.progress
        self.earlier_seconds, self.earlier_work = earlier.seconds, earlier.work
        self.has_news = False
        self.has_new_plan = False
        self._phase = "starting"
        self._earlier = earlier
        self._latest = plan_pb2.Progress()
        self._work = 0
        base, start = map(packing.parse_without_tables, (claim.inputs.base, claim.start))
        self._why_not_repeatable = reruns.of_attempt(earlier, base, start)
        self._whole = claim.start if earlier.HasField("cost") else b""
        self._result = start if self._whole else plan_pb2.Result()
        # With approximate freight the solver's latest plan is its answer, whatever came before.
        self._inherited = _rank(self._result)
        self._earlier_history = list(self._result.history)
        self._history: list[plan_pb2.Progress] = []

    def take_progress(self, progress: plan_pb2.Progress) -> None:
        """Note the phase and the bound. A cost counts only when its plan comes."""
        self.has_news |= progress.phase != self._phase
        self._phase = progress.phase
        self._work = max(self._work, progress.work)
        self._take_bound(progress)

    def take_plan(self, result: plan_pb2.Result, whole: bytes = b"") -> bool:
        """Keep a result's plan unless an earlier one is better, and return whether it was kept."""
        self._work = max(self._work, result.work)
        if not result.stop_reason or result.HasField("plan") or result.HasField("bound"):
            self._take_bound(result)  # An attempt that is cut short has said nothing new.
        rival = self._inherited if result.HasField("approximation") else _rank(self._result)
        is_kept = result.HasField("plan") and _rank(result) <= rival * (1 + _TIE)
        if is_kept:
            self._result, self._whole = result, whole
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
        self._result.why_not_repeatable = reruns.UNFINISHED
        return News(progress, self._result, self._whole)

    def mark_stored(self) -> None:
        """Note that the last news reached Redis."""
        self.has_news = self.has_new_plan = False

    def why_not_repeatable(self, last: plan_pb2.Result) -> str:
        """Return why a rerun may differ from an attempt's last result, if it may."""
        if last.stop_reason == plan_pb2.STOP_REASON_CANCELLED:
            return reruns.UNFINISHED
        return self._why_not_repeatable or last.why_not_repeatable

    def conclude(self, last: plan_pb2.Result, gap_asked: float, whole: bytes = b"") -> News:
        """Make an attempt's last result, which may be without plan or history, the job's."""
        if not self.take_plan(last, whole) and self._result.HasField("plan"):
            last.plan.CopyFrom(self._result.plan)
            last.ClearField("causes")
            last.ClearField("approximation")
            if self._result.HasField("approximation"):
                last.approximation.CopyFrom(self._result.approximation)
        if last.outcome == plan_pb2.OUTCOME_INFEASIBLE and not last.HasField("plan"):
            self._earlier = self._latest = plan_pb2.Progress()
        self._phase = "done"
        self._work = last.work or self._work  # An attempt that is cut short has no count.
        progress = self._progress(last.seconds)
        history = [
            _shifted(point, self.earlier_seconds, self.earlier_work) for point in last.history
        ]
        self._set_history(last, history or [*self._history, progress])
        last.seconds, last.work = progress.seconds, progress.work
        last.why_not_repeatable = self.why_not_repeatable(last)
        is_proven = last.outcome == plan_pb2.OUTCOME_OPTIMAL and self._holds(last)
        gaps.copy(progress, last)
        if last.HasField("plan") and not is_proven:
            last.outcome = gaps.outcome(progress, gap_asked)
        return News(progress, last, self._whole)

    def _take_bound(self, report: gaps.Figures) -> None:
        self.has_news |= report.bound != self._latest.bound
        gaps.copy(report, self._latest)

    def _holds(self, figures: gaps.Figures) -> bool:
        """Whether no plan that is known contradicts a bound."""
        result = self._result
        return not (result.HasField("plan") and is_refuted(figures.bound, result.plan.cost))

    def _progress(self, seconds: float) -> plan_pb2.Progress:
        progress = plan_pb2.Progress(phase=self._phase, seconds=self.earlier_seconds + seconds)
        progress.work = self.earlier_work + self._work
        for known in (self._earlier, self._latest):
            if known.HasField("unavoidable_cost"):
                progress.unavoidable_cost = known.unavoidable_cost
            is_higher = not progress.HasField("bound") or known.bound > progress.bound
            if known.HasField("bound") and is_higher and self._holds(known):
                progress.bound = known.bound
        if self._result.HasField("plan"):
            progress.cost = self._result.plan.cost
            gaps.settle(progress, progress.cost)
        return progress

    def _set_history(self, result: plan_pb2.Result, points: list[plan_pb2.Progress]) -> None:
        result.ClearField("history")
        result.history.extend(_thinned(self._earlier_history + points))


def _rank(result: plan_pb2.Result) -> float:
    """What the search minimises: with approximate freight, that is not the plan's real cost."""
    if not result.HasField("plan"):
        return math.inf
    return result.approximation.cost if result.HasField("approximation") else result.plan.cost


def _shifted(point: plan_pb2.Progress, seconds: float, work: int) -> plan_pb2.Progress:
    later = plan_pb2.Progress()
    later.CopyFrom(point)
    later.seconds += seconds
    later.work += work
    return later


def _thinned(points: list[plan_pb2.Progress]) -> list[plan_pb2.Progress]:
    while len(points) > _HISTORY_POINTS:
        points = [*points[:-1:2], points[-1]]
    return points

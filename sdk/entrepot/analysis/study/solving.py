"""Work out one question of a study, with a solver that is handed in."""

import logging
import math
import threading
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from entrepot.analysis.study.baseline import WORK_A_SECOND, price_today
from entrepot.analysis.study.choices import KINDS, Choices, Forcing, design_of
from entrepot.analysis.study.proofs import is_ruled_out, is_within, least_cost
from entrepot.analysis.study.questions import force, hold_count
from entrepot.bounds import Difference, is_refuted, relative_gap
from entrepot.errors import Finding, InvalidInputError, NoBasePlanError
from entrepot.options import with_defaults
from entrepot.problem.wording import quote
from entrepot.v1 import plan_pb2 as pb
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.question_pb2 import Question

log = logging.getLogger(__name__)

Figures = pb.Progress | pb.Result

# After this share of the base's counted work, and this much, a question goes on only while its
# difference is within reach. It must be within the gap to give up, or a site within twice that.
_LEAST_SHARE, _LEAST_WORK, _WIDER = 0.5, 8_000, 2.0
# One question among many must not hold up a study: it has so many times the base's work, or this
# much, in which to get there.
_MOST_TIMES, _USUAL_WORK = 3.0, 60_000
# A gap is expected to shrink to this share of itself, or less, whenever the work doubles.
_SLOWEST_PACE = 0.85


class Solver(NamedTuple):
    """`entrepot_solver.solve`, with the callbacks and the stop of the job."""

    solve: Callable[..., pb.Result]
    on_progress: Callable[[pb.Progress], object]
    on_plan: Callable[[pb.Result], object]
    stop: threading.Event


def pose(problem: Problem, question: Question, base: pb.Result) -> Forcing | None:
    """Change the base's problem into the question's, and return what that holds a site to."""
    if question.HasField("open_count"):
        hold_count(problem, question.open_count)
    if not question.HasField("other_way"):
        return None
    choices, site = Choices(problem), (question.other_way.site_type, question.other_way.site)
    if site not in choices.sites:
        message = f"there is no {KINDS.get(site[0], 'such site as')} {quote(site[1])}"
        raise InvalidInputError([Finding("UNKNOWN_NAME", message, "question", column="other_way")])
    if not base.HasField("plan"):
        raise NoBasePlanError("The base has not ended with a plan to decide otherwise than.")
    force(problem, forcing := choices.other_way(site, design_of(base.plan)))
    return forcing


def work_out(
    solver: Solver,
    problem: Problem,
    options: pb.SolveOptions,
    question: Question,
    base: pb.Result,
    start: pb.Plan | None,
) -> pb.Result:
    """Answer a question on the base's problem, changing that. `base` is empty until it ends."""
    options = with_defaults(options)
    if question.HasField("today"):
        solve = _quietly(solver, start)
        return price_today(problem, options, question.today, solve, at_best=question.at_best)
    # Without its limits on their number, the problem is no restriction of the base's.
    least = base.bound if all(row.group for row in problem.open_limits) else 0.0
    if forcing := pose(problem, question, base):
        least = least_cost(base, forcing)
        start = start and _opened(problem, start, forcing)
    if least == math.inf:
        return pb.Result(outcome=pb.OUTCOME_INFEASIBLE, stop_reason=pb.STOP_REASON_SOLVED)
    is_hurried = bool(options.gap) and not question.in_full
    return _Bounded(solver, options, base, forcing, least, is_hurried).solve(problem, start)


def _quietly(solver: Solver, start: pb.Plan | None) -> Callable[..., pb.Result]:
    """Today's solves are of other problems than the job's, so their figures are not passed on."""

    def on_progress(progress: pb.Progress) -> None:
        solver.on_progress(
            pb.Progress(phase=progress.phase, seconds=progress.seconds, work=progress.work)
        )

    return lambda problem, options: solver.solve(
        problem, options, start=start, on_progress=on_progress, stop=solver.stop
    )


def _opened(problem: Problem, start: pb.Plan, forcing: Forcing) -> pb.Plan:
    """The plan with a site that is forced open standing idle, which is often as good as any."""
    if not forcing.is_open:
        return start
    plan, choices, kind = pb.Plan(), Choices(problem), KINDS[forcing.site[0]]
    plan.CopyFrom(start)
    rows = [row for row in getattr(plan, f"{kind}s") if getattr(row, kind) == forcing.site[1]]
    sizes = [row.size for row in rows if row.size] or choices.sizes(forcing.site)
    size = min(sizes, key=lambda it: choices.terms(forcing.site, size=it).fixed_cost, default="")
    for row in rows:
        if row.period in forcing.periods and not row.open:
            row.open, row.size = True, size
    return plan


@dataclass
class _Bounded:
    """A solve that has the bound `least` before it starts, and ends once the answer is known.

    It ends with a range if the answer is out of reach: by the time limit, or sooner if it
    `is_hurried`.
    """

    solver: Solver
    options: pb.SolveOptions
    base: pb.Result
    forcing: Forcing | None
    least: float
    is_hurried: bool
    _has_given_up: bool = False
    _gaps: list[tuple[float, float]] = field(default_factory=list)  # Work, and money.

    def solve(self, problem: Problem, start: pb.Plan | None) -> pb.Result:
        result = self.solver.solve(
            problem,
            self._own_options(),
            start=start,
            on_progress=self._on_progress,
            on_plan=self._on_plan,
            stop=self.solver.stop,
            until=self._is_enough if self.base.HasField("plan") else None,
        )
        if result.HasField("plan"):
            self._add_bound(result, result.plan.cost)
            if result.HasField("gap") and result.gap <= self.options.gap:
                result.outcome = pb.OUTCOME_OPTIMAL
            if result.outcome == pb.OUTCOME_OPTIMAL:
                result.stop_reason, result.limit = pb.STOP_REASON_SOLVED, pb.LIMIT_UNSPECIFIED
            elif self._has_given_up:
                result.stop_reason, result.limit = pb.STOP_REASON_TIME_LIMIT, pb.LIMIT_STALL
        return result

    def _on_plan(self, result: pb.Result) -> None:
        self._add_bound(result, result.plan.cost)
        self.solver.on_plan(result)

    def _on_progress(self, progress: pb.Progress) -> None:
        shown = pb.Progress()
        shown.CopyFrom(progress)
        if shown.HasField("cost"):
            self._add_bound(shown, shown.cost)
        self.solver.on_progress(shown)

    def _is_enough(self, progress: pb.Progress) -> bool:
        """The search asks this at points that every run reaches, so it must not read the clock."""
        base, figures, cost = self.base, pb.Progress(), progress.cost
        figures.CopyFrom(progress)
        self._add_bound(figures, cost)
        gap = figures.gap if figures.HasField("gap") else math.inf
        if not self._gaps or self._gaps[-1][1] != cost - figures.bound:
            self._gaps.append((figures.work, cost - figures.bound))
        difference = Difference.between(cost, figures.bound, base.plan.cost, base.bound)
        is_known = gap <= self.options.gap and difference.is_known
        if self._takes_any_plan or is_known or is_within(figures, self.options):
            return True
        is_near = gap <= self.options.gap * (_WIDER if self.forcing and self.is_hurried else 1.0)
        self._has_given_up = is_near and self._is_out_of_reach(difference, figures.work)
        return self._has_given_up

    @cached_property
    def _takes_any_plan(self) -> bool:
        return bool(self.is_hurried and self.forcing and is_ruled_out(self.base, self.forcing))

    def _is_out_of_reach(self, difference: Difference, work: int) -> bool:
        """Whether the gap, at the pace at which it closes, leaves the difference open in time."""
        base, left = self.base, self._gaps[-1][1]
        needed = difference.gap_needed(base_gap := base.plan.cost - base.bound)
        if needed <= 0 and left < base_gap:
            return True
        if work <= max(_LEAST_SHARE * base.work, _LEAST_WORK):
            return False
        allowed = min(WORK_A_SECOND * self.options.time_limit, self.options.work_limit or math.inf)
        if self.is_hurried:
            allowed = min(allowed, max(_MOST_TIMES * base.work, _USUAL_WORK))
        halfway = bisect_right(self._gaps, (work / 2, math.inf))
        earlier = self._gaps[halfway - 1][1] if halfway else left
        pace = min(left / earlier, _SLOWEST_PACE) if earlier > 0 else 0.0
        return bool(left * pace ** max(0.0, math.log2(allowed / work)) > needed)

    def _own_options(self) -> pb.SolveOptions:
        """The solver would give up an avoidable gap that closes slowly. Here that is our choice."""
        own, base = pb.SolveOptions(), self.base
        own.CopyFrom(self.options)
        if own.HasField("avoidable_gap") and base.plan.cost:
            share = max(0.0, 1 - base.unavoidable_cost / base.plan.cost)
            own.gap = min(own.gap, own.avoidable_gap * share)
            own.ClearField("avoidable_gap")
        return own

    def _add_bound(self, figures: Figures, cost: float) -> None:
        if is_refuted(self.least, cost):
            log.error("The base's bound of %r is false, as a plan costs %r.", self.least, cost)
            self.least = 0.0
        if self.least > figures.bound:
            figures.bound = bound = min(self.least, cost)
            figures.gap = relative_gap(cost, bound)
            if figures.HasField("unavoidable_cost"):
                floor = figures.unavoidable_cost
                figures.avoidable_gap = relative_gap(cost - floor, bound - floor)

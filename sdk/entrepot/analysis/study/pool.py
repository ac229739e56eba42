"""Every plan of a study, offered to each question that it satisfies.

Each plan has passed the audit of its own job's problem. Those problems differ only in their rules
on which sites are open, so a plan's design alone decides which other questions it answers.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from entrepot.analysis.study.choices import Choices, Design, Forcing, design_of
from entrepot.audit.network import ByPeriod
from entrepot.bounds import subtract
from entrepot.v1.job_pb2 import Job
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE, Problem


class Found(NamedTuple):
    """A plan, and the job that has it."""

    job: Job
    result: Result
    design: Design

    @property
    def cost(self) -> float:
        return self.result.plan.cost


class Pool:
    """Each method gives the cheapest plan that fits, and of equals that of the job `own`."""

    def __init__(
        self, problem: Problem, choices: Choices, entries: Iterable[tuple[Job, Result]]
    ) -> None:
        self._choices = choices
        self._limits = ByPeriod(problem.open_limits, lambda row: row.group)
        self._plans = [
            Found(job, result, design_of(result.plan))
            for job, result in entries
            if result.HasField("plan") and not result.broken_rules
            # Typed shipments keep the rules only to within their rounding.
            if job.question.at_best or not job.question.HasField("today")
        ]

    def with_count(self, count: int, own: Job) -> Found | None:
        """With exactly so many warehouses open in every period, whatever the limits on that."""
        return self._cheapest(lambda design: set(self._counts(design).values()) == {count}, own)

    def with_site(self, forcing: Forcing, own: Job) -> Found | None:
        """With a site held open or closed."""
        return self._cheapest(lambda it: forcing.is_kept_by(it) and self._is_in_limits(it), own)

    def with_design(self, design: Design, own: Job) -> Found | None:
        """With the same sites, in the same periods and sizes."""
        sites = list(filter(self._choices.is_decision, self._choices.sites))
        return self._cheapest(lambda it: all(it.get(s) == design.get(s) for s in sites), own)

    def _cheapest(self, fits: Callable[[Design], bool], own: Job) -> Found | None:
        plans = [found for found in self._plans if fits(found.design)]
        least = min((found.cost for found in plans), default=0.0)
        return min(
            plans, key=lambda it: (subtract(it.cost, least), it.job is not own), default=None
        )

    def _counts(self, design: Design) -> dict[str, int]:
        counts = Counter(
            t for site in design if site[0] == SITE_TYPE_WAREHOUSE for t in design[site]
        )
        return {period: counts[period] for period in self._choices.periods}

    def _is_in_limits(self, design: Design) -> bool:
        return all(
            limit.min_open <= count and (not limit.HasField("max_open") or count <= limit.max_open)
            for period, count in self._counts(design).items()
            if (limit := self._limits.at("", period))
        )

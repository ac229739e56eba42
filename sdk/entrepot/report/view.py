"""One result, with all that its page, its workbook and its tables share worked out once."""

from collections.abc import Sequence
from functools import cached_property

from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.breakdown import break_down
from entrepot.analysis.study.choices import Choices, Design, design_of
from entrepot.analysis.study.saving import site_changes
from entrepot.analysis.study.service import HORIZON
from entrepot.problem.sites import Site
from entrepot.report.wording import Units, round_distances
from entrepot.v1.breakdown_pb2 import Breakdown
from entrepot.v1.plan_pb2 import Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import SiteChange, Study


class View:
    """A result to show. Without its problem, only what the result itself says can be."""

    def __init__(
        self,
        problem: Problem | None,
        result: Result,
        *,
        title: str = "",
        within: Sequence[float] = (),
        study: Study | None = None,
    ) -> None:
        self.problem, self.result, self.plan = problem, result, result.plan
        self.title, self.within = title or "Network design", within
        self.study = study or Study()
        self.units = Units.of(problem)
        self.has_accounts = problem is not None and result.HasField("plan")
        self.has_accounts &= not self.plan.scenarios  # A hedge's flows are its scenarios'.

    @cached_property
    def accounts(self) -> Accounts:
        """Only if `has_accounts`."""
        assert self.problem is not None
        return Accounts(self.problem, self.plan)

    @cached_property
    def breakdown(self) -> Breakdown:
        """Empty unless `has_accounts`."""
        return break_down(self.accounts, self.within) if self.has_accounts else Breakdown()

    @cached_property
    def choices(self) -> Choices | None:
        """The sites that there were to choose from."""
        return None if self.problem is None else Choices(self.problem)

    @cached_property
    def design(self) -> Design:
        """When each site is open."""
        return design_of(self.plan)

    @cached_property
    def changes(self) -> dict[Site, SiteChange]:
        """What becomes of each site: beside today's network if it is priced, or by `open_for`."""
        rows = list(self.study.saving.site_changes)
        if not self.study.saving.HasField("saving") and self.choices is not None:
            existing = self.choices.existing() if self.choices.periods else {}
            rows = site_changes(self.choices, existing, self.design) if existing else []
        return {(row.site_type, row.site): row for row in rows}

    @cached_property
    def open_today(self) -> set[str]:
        """The names of the sites that a plan keeps or closes, rather than opens or does without."""
        return {row.site for row in self.changes.values() if row.today_periods}

    @cached_property
    def periods(self) -> list[str]:
        """The horizon."""
        if self.choices is not None:
            return self.choices.periods
        return list(dict.fromkeys(row.period for row in self.plan.warehouses or self.plan.plants))

    @cached_property
    def distances(self) -> list[float]:
        """Those to quote shares within: as asked, or the service rules', or else round ones."""
        if not self.has_accounts or not self.accounts.service.spreads[HORIZON].measured:
            return []
        rules = [row.distance for row in self.accounts.problem.service_rules if row.min_share]
        spread = self.accounts.service.spreads[HORIZON]
        usual = round_distances(spread.distances[0], spread.reach(0.98) or 0.0)
        return sorted(set(self.within or rules[:4] or usual))

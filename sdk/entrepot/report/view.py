"""One result, with all that its page, its workbook and its tables share worked out once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.breakdown import break_down
from entrepot.analysis.study.cash import Investment, appraise
from entrepot.analysis.study.choices import Choices, Design, Resizing, design_of
from entrepot.analysis.study.pricing import price
from entrepot.analysis.study.saving import site_changes
from entrepot.analysis.study.service import HORIZON
from entrepot.analysis.study.today import today_of_history
from entrepot.bounds import subtract
from entrepot.problem.sites import Site
from entrepot.report.evidence import Evidence
from entrepot.report.wording import Units, round_distances
from entrepot.v1.breakdown_pb2 import Breakdown
from entrepot.v1.plan_pb2 import Result, SolveOptions
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.study_pb2 import SiteChange, Study

if TYPE_CHECKING:
    from entrepot.report.baseline_check import BaselineCheck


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
        evidence: Evidence | None = None,
    ) -> None:
        self.problem, self.result, self.plan = problem, result, result.plan
        self.title, self.within = title or "Network design", within
        self.study, self.evidence = study or Study(), evidence or Evidence()
        self.units = Units.of(problem)
        # A study is read by those who decide, so its headline and key figures are rounded.
        self.headline_units = replace(self.units, is_abridged=bool(self.study.job_id))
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
    def resizings(self) -> dict[Site, list[Resizing]]:
        """The changes of size that open sites make."""
        if (choices := self.choices) is None:
            return {}
        found = {site: choices.resizings(site, sizes) for site, sizes in self.design.items()}
        return {site: its for site, its in found.items() if its}

    @cached_property
    def today(self) -> "View | None":
        """Today's network, if the saving is measured against this very plan of it."""
        today, saving = self.evidence.today, self.study.saving
        if today is None or not (self.has_accounts and saving.HasField("saving")):
            return None
        is_same = today.HasField("plan") and not subtract(today.plan.cost, saving.today_cost)
        return View(self.problem, today, within=self.within) if is_same else None

    @cached_property
    def investment(self) -> Investment | None:
        """The plan beside today's network, in cash."""
        return appraise(self.today.accounts, self.accounts) if self.today else None

    @cached_property
    def baseline(self) -> "BaselineCheck | None":
        """Today's network as it is modelled, beside its bills."""
        if self.evidence.history is None or self.today is None:
            return None
        from entrepot.report.baseline_check import BaselineCheck  # NumPy is slow to import.

        history, accounts = self.evidence.history, self.today.accounts
        if self.leaves_out_transfers:
            whole, _ = price(accounts.problem, SolveOptions(), self.today.design, history.today)
            accounts = Accounts(accounts.problem, whole)
        return BaselineCheck(history, accounts, self.units)

    @cached_property
    def leaves_out_transfers(self) -> bool:
        """Whether the history has transfers that neither today's cost nor the plan's counts."""
        if (history := self.evidence.history) is None or self.problem is None:
            return False
        return len(today_of_history(self.problem, history.today).flows) < len(history.today.flows)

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
        ends = (km / self.units.km_each for km in (spread.distances[0], spread.reach(0.98) or 0.0))
        usual = self.units.in_km(round_distances(*ends))
        return sorted(set(self.within or rules[:4] or usual))

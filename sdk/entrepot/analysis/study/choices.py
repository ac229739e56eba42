"""Which decisions on plants and warehouses the rules leave to the design."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from entrepot.audit.network import Candidates
from entrepot.problem.expansion.names import list_names
from entrepot.problem.expansion.sizes import place_sizes
from entrepot.problem.periods import horizon
from entrepot.problem.sites import Site
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.plan_pb2 import Plan
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

KINDS = {SITE_TYPE_WAREHOUSE: "warehouse", SITE_TYPE_PLANT: "plant"}

# For each site that is ever open, its size in each open period: "" where it takes none.
Design = dict[Site, dict[str, str]]


def design_of(plan: Plan) -> Design:
    """When a plan has each warehouse and plant open."""
    design: Design = defaultdict(dict)
    for site_type, kind in KINDS.items():
        for row in getattr(plan, f"{kind}s"):
            if row.open:
                design[site_type, getattr(row, kind)][row.period] = row.size
    return dict(design)


class Forcing(NamedTuple):
    """A site held open, or closed, in some periods: in all of them if `is_throughout`."""

    site: Site
    is_open: bool
    periods: list[str]
    is_throughout: bool

    def is_kept_by(self, design: Design) -> bool:
        """Whether a design has the site that way."""
        return all((t in design.get(self.site, {})) == self.is_open for t in self.periods)


class Resizing(NamedTuple):
    """A change of size, with the first period in the new one."""

    period: str
    before: str
    after: str


class Choices:
    """The plants and warehouses of a valid problem, without the cost of reading its lanes."""

    def __init__(self, problem: pb.Problem) -> None:
        self.periods = horizon(problem)
        tables = "plants", "production", "warehouses", "warehouse_sizes", "plant_sizes"
        named = pb.Problem(**{table: getattr(problem, table) for table in tables})
        list_names(named, ("plants", "warehouses"))
        place_sizes(named)
        self.candidates: dict[pb.SiteType.ValueType, Candidates[Any]] = {
            SITE_TYPE_WAREHOUSE: Candidates("warehouse", named.warehouses, named.warehouse_sizes),
            SITE_TYPE_PLANT: Candidates("plant", named.plants, named.plant_sizes),
        }
        self.sites = [(kind, name) for kind, of in self.candidates.items() for name in of.names]
        self._fixed: dict[Site, dict[str, bool]] = defaultdict(dict)
        for stock in problem.initial_stock:
            if stock.quantity:
                site = SITE_TYPE_WAREHOUSE, stock.warehouse
                self._fixed[site][stock.period or self.periods[0]] = True
        for row in problem.fixed_contracts:
            site = (
                (SITE_TYPE_PLANT, row.plant) if row.plant else (SITE_TYPE_WAREHOUSE, row.warehouse)
            )
            self._fixed[site][row.period] = row.open

    def terms(self, site: Site, period: str = "", size: str = "") -> Any:
        """A site's row in a period, by default the first."""
        return self.candidates[site[0]].terms(site[1], period or self.periods[0], size)

    def sizes(self, site: Site) -> list[str]:
        """The sizes that a site offers."""
        return list(self.candidates[site[0]].sizes[site[1]])

    def is_there(self, site: Site) -> bool:
        """Whether a site is under contract when the horizon starts."""
        return bool(self.terms(site).HasField("open_for"))

    def existing(self) -> Design:
        """The design that keeps every site that is under contract at the start, and no other."""
        there = filter(self.is_there, self.sites)
        return {s: dict.fromkeys(self.periods, self.terms(s).initial_size) for s in there}

    def resizings(self, site: Site, sizes: dict[str, str]) -> list[Resizing]:
        """The changes of size that a site makes while it stays open, given its size by period."""
        held = [self.terms(site).initial_size, *(sizes.get(period) for period in self.periods)]
        return [
            Resizing(period, before, after)
            for period, (before, after) in zip(self.periods, pairwise(held), strict=True)
            if before and after and before != after
        ]

    def is_decision(self, site: Site) -> bool:
        """Whether it matters that a site is open: it does not for a plant that is free to have."""
        if site[0] == SITE_TYPE_WAREHOUSE or self.sizes(site):
            return True
        rows = (self.terms(site, period) for period in self.periods)
        return any(r.fixed_cost or r.opening_cost or r.closing_cost or r.group for r in rows)

    def decided(self, site: Site) -> dict[str, bool]:
        """The periods in which the rules alone say whether a site is open."""
        states = dict(self._fixed.get(site, {}))
        start = self.terms(site)
        if start.HasField("open_for"):
            left = start.min_contract - start.open_for
            states |= dict.fromkeys(self.periods[: max(0, left)], True)
        elif start.HasField("closed_for"):
            left = start.min_wait - start.closed_for
            states |= dict.fromkeys(self.periods[: max(0, left)], False)
        for period in self.periods:
            status = self.terms(site, period).status
            if status in (pb.WAREHOUSE_STATUS_OPEN, pb.WAREHOUSE_STATUS_CLOSED):
                states[period] = status == pb.WAREHOUSE_STATUS_OPEN
        # A contract that has to start runs for its least length.
        was_open = start.HasField("open_for")
        for t, period in enumerate(self.periods):
            if states.get(period) and not was_open:
                run = self.periods[t : t + self.terms(site, period).min_contract]
                states = dict.fromkeys(run, True) | states
            was_open = states.get(period, False)
        return states

    def free_periods(self, site: Site) -> list[str]:
        """The periods in which the design decides."""
        decided = self.decided(site)
        return [period for period in self.periods if period not in decided]

    def other_way(self, site: Site, design: Design) -> Forcing:
        """Closed wherever there is a choice, if the design chose to open it, and otherwise open."""
        free = self.free_periods(site)
        is_used = any(period in design.get(site, {}) for period in free)
        return Forcing(site, not is_used, free, len(free) == len(self.periods))

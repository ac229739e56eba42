"""Today's network as people state it, and what they leave to be understood."""

import math
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from entrepot.analysis.study.broken_rules import is_rounding
from entrepot.analysis.study.choices import KINDS, Choices, Design
from entrepot.audit.network import IndexedProblem
from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.implied import implied_names, period_names
from entrepot.problem.schema import listed
from entrepot.problem.sites import Site, Sites, has_free_sources
from entrepot.problem.wording import quote, suggest
from entrepot.v1.plan_pb2 import Flow, Plan
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    WAREHOUSE_STATUS_CLOSED,
    WAREHOUSE_STATUS_OPEN,
    Lane,
    Problem,
    WarehouseState,
)

_MOST_FAULTS = 50
_MOST_NAMED = 8


def check_today(problem: Problem, today: Plan) -> None:
    """Raise InvalidInputError if today's tables name what the problem lacks, or make no sense.

    Breaking a rule is no error.
    """
    if faults := list(islice(_faults(problem, today), _MOST_FAULTS)):
        raise InvalidInputError(faults)


def today_of_history(problem: Problem, history: Plan) -> Plan:
    """The warehouses and the flows of a history, whose flows have their site types.

    Where every warehouse is a free source no plan has a transfer, so today's would pass for a
    saving, and are left out.
    """
    flows = list(history.flows)
    names = {row.origin for row in flows if row.origin_type == SITE_TYPE_WAREHOUSE}
    names |= {row.destination for row in flows if row.destination_type == SITE_TYPE_WAREHOUSE}
    if has_free_sources(problem):
        flows = [row for row in flows if row.destination_type == SITE_TYPE_CUSTOMER]
    return Plan(flows=flows, warehouses=[WarehouseState(warehouse=it) for it in sorted(names)])


def _faults(problem: Problem, today: Plan) -> Iterator[Finding]:
    if not today.warehouses and not today.flows and not today.plants:
        yield Finding("EMPTY_TABLE", "it lists no sites and no shipments", "today")
    sites = Sites(problem)
    known: dict[str, Collection[str]] = {
        "warehouse": sites.warehouses,
        "plant": sites.plants,
        "origin": sites.plants | sites.warehouses,
        "destination": sites.plants | sites.warehouses | sites.customers,
        "product": dict.fromkeys(implied_names(problem, "product")),
        "period": period_names(problem),
        "mode": {row.mode for row in problem.modes},
    }
    for table in ("warehouses", "plants", "flows", "vehicles", "production"):
        seen: set[str] = set()
        for index, row in enumerate(getattr(today, table)):
            for column, code, message in _row_faults(problem, sites, known, table, row):
                if message not in seen:
                    seen.add(message)
                    yield Finding(code, message, f"today.{table}", index, column)


def _row_faults(
    problem: Problem, sites: Sites, known: dict[str, Collection[str]], table: str, row: Any
) -> Iterator[tuple[str, str, str]]:
    is_state, is_named = table in ("warehouses", "plants"), True
    for column in (
        (table[:-1], "period")
        if is_state
        else filter(row.DESCRIPTOR.fields_by_name.__contains__, known)
    ):
        name, names = getattr(row, column), known[column]
        may_be_empty = column in ("product", "period") and (is_state or len(names) == 1)
        if not name and not may_be_empty:
            is_named = False
            yield column, "MISSING_VALUE", f"the {column} must be given"
        elif name and name not in names:
            is_named = False
            hint = suggest(name, names)
            yield column, "UNKNOWN_NAME", f"the network has no {column} {quote(name)}{hint}"
    if is_state and is_named and row.size:
        kind = table[:-1]
        rows = getattr(problem, f"{kind}_sizes")
        own = {it.size for it in rows if getattr(it, kind) == getattr(row, kind)}
        if row.size not in (own or {it.size for it in rows if not getattr(it, kind)}):
            yield (
                "size",
                "UNKNOWN_NAME",
                f"{quote(getattr(row, kind))} has no size {quote(row.size)}",
            )
    if table in ("flows", "vehicles") and is_named and not sites.kinds(_as_lane(row)):
        message = f"{quote(row.origin)} to {quote(row.destination)} does not name a pair of sites"
        yield "destination", "UNKNOWN_NAME", message
    for column in ("quantity", "count"):
        if not 0 <= (amount := getattr(row, column, 0)) < math.inf:
            yield column, "OUT_OF_RANGE", f"{amount:g} is not an amount"


def _as_lane(row: Any) -> Lane:
    ends = ("origin", "destination", "origin_type", "destination_type")
    return Lane(**{end: getattr(row, end) for end in ends})


class Today:
    """Today's network, checked already, with nothing left implicit.

    `design` has the sites that are open, `undecided` the plants of which nothing is known, and
    `shipments` the flows, vehicles and production that are.
    """

    def __init__(self, network: IndexedProblem, stated: Plan) -> None:
        self.network, self.choices = network, Choices(network.problem)
        self.notes: list[str] = []
        self.design: Design = {}
        self.undecided: list[Site] = []
        self._stated_shortages = {(r.customer, r.product, r.period) for r in stated.shortages}
        self._read_states(stated)
        self.shipments = Plan(vehicles=stated.vehicles, production=stated.production)
        self.shipments.flows.extend(flow for flow in stated.flows if flow.quantity)
        self.shipments.stock.extend(stated.stock)
        self._spell_out_rows()
        self._round_up_deliveries()
        self._open_sites_in_use(bool(stated.plants))
        if not stated.plants:
            self._assume_plants()
        self._note_opening_costs()
        self._note_needless_transfers()

    def _read_states(self, stated: Plan) -> None:
        for site_type, kind in KINDS.items():
            for row in sorted(getattr(stated, f"{kind}s"), key=lambda row: bool(row.period)):
                sizes = self.design.setdefault((site_type, getattr(row, kind)), {})
                for period in [row.period] if row.period else self.choices.periods:
                    if row.open or not row.HasField("open"):
                        sizes[period] = row.size or sizes.get(period, "")
                    else:
                        sizes.pop(period, None)

    def _spell_out_rows(self) -> None:
        network, shipments = self.network, self.shipments
        sites, kinds = Sites(network.problem), dict[tuple[Any, ...], Any]()
        flows: list[Any] = list(shipments.flows)
        for row in [*flows, *shipments.production]:
            row.product = row.product or next(iter(network.weight))
        for row in [*flows, *shipments.vehicles, *shipments.production]:
            row.period = row.period or network.periods[0]
        for row in [*flows, *shipments.vehicles]:
            key = row.origin, row.destination, row.origin_type, row.destination_type
            if key not in kinds:
                kinds[key] = self._likeliest_kinds(sites, _as_lane(row))
            row.origin_type, row.destination_type = kinds[key]

    def _round_up_deliveries(self) -> None:
        """A typed delivery that falls short only by its rounding must not pay for a shortage."""
        network, delivered = self.network, dict[tuple[str, str, str], list[Flow]]()
        for row in self.shipments.flows if network.shortage_cost else ():
            lane = network.lanes.find(
                row.origin, row.destination, row.origin_type, row.destination_type
            )
            arrival = network.position[row.period] + (lane.lead_time if lane else 0)
            if row.destination_type == SITE_TYPE_CUSTOMER and arrival < len(network.periods):
                cell = row.destination, row.product, network.periods[arrival]
                delivered.setdefault(cell, []).append(row)
        # A plan that lists its shortages means them.
        for cell in delivered.keys() & network.shortage_cost.keys() - self._stated_shortages:
            got, wanted = sum(row.quantity for row in delivered[cell]), network.demand[cell]
            if got < wanted and is_rounding(got, wanted):
                max(delivered[cell], key=lambda row: row.quantity).quantity += wanted - got

    def _likeliest_kinds(self, sites: Sites, lane: Lane) -> Any:
        """Where a name is shared: a lane that exists between open sites, and warehouses first."""

        def doubts(kinds: Any) -> tuple[bool, int, bool, bool]:
            ends = zip(kinds, (lane.origin, lane.destination), strict=True)
            closed = sum(end[0] == SITE_TYPE_WAREHOUSE and not self.design.get(end) for end in ends)
            is_missing = self.network.lanes.find(lane.origin, lane.destination, *kinds) is None
            start, end = (kind != SITE_TYPE_WAREHOUSE for kind in kinds)
            return is_missing, closed, start, end

        return min(sites.kinds(lane), key=doubts)

    def _open_sites_in_use(self, lists_plants: bool) -> None:
        used = {(row.origin_type, row.origin) for row in self.shipments.flows}
        used |= {(row.destination_type, row.destination) for row in self.shipments.flows}
        unlisted = [site for site in self.choices.sites if site in used and site not in self.design]
        for site in unlisted:
            self._open_throughout(site)
        doubtful = [site for site in unlisted if lists_plants or self.choices.is_decision(site)]
        self._note("Taken to be open in every period today, as they ship or receive", doubtful)

    def _assume_plants(self) -> None:
        choices = self.choices
        plants = [site for site in choices.sites if site[0] == SITE_TYPE_PLANT]
        any_is_there, unbuilt = any(map(choices.is_there, plants)), []
        for site in [site for site in plants if site not in self.design]:
            statuses = {t: choices.terms(site, t).status for t in choices.periods}
            if WAREHOUSE_STATUS_OPEN in statuses.values() or not choices.is_decision(site):
                self.design[site] = {
                    t: "" for t in statuses if statuses[t] != WAREHOUSE_STATUS_CLOSED
                }
            elif choices.is_there(site):
                self._open_throughout(site)
            elif any_is_there and self._opening_cost(site):
                unbuilt.append(site)
            else:
                self.undecided.append(site)
        self._note("Today lists no plants, so those that have yet to be opened are closed", unbuilt)

    def _note_opening_costs(self) -> None:
        first = self.choices.periods[0]
        paying = [
            site
            for site, sizes in self.design.items()
            if first in sizes and not self.choices.is_there(site) and self._opening_cost(site)
        ]
        what = "Open today but with no open_for in the network, so any plan pays to open them"
        self._note(what, paying)

    def _note_needless_transfers(self) -> None:
        if not self.network.has_free_sources:
            return
        flows = self.shipments.flows
        senders = {row.origin for row in flows if row.destination_type == SITE_TYPE_WAREHOUSE}
        what = (
            "With no plants, no plan needs a transfer, so the freight of today's is no real "
            "saving; list plants, or leave out the transfers from"
        )
        self._note(what, [(SITE_TYPE_WAREHOUSE, name) for name in sorted(senders)])

    def _opening_cost(self, site: Site) -> float:
        sizes = self.choices.sizes(site) or [""]
        return float(min(self.choices.terms(site, size=size).opening_cost for size in sizes))

    def _open_throughout(self, site: Site) -> None:
        self.design[site] = dict.fromkeys(self.choices.periods, "")

    def _note(self, what: str, sites: list[Site]) -> None:
        names = [name for _, name in sites]
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
        if names:
            self.notes.append(f"{what}: {listed(names, 'and')}.")

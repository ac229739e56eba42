"""Candidate warehouses at real towns, proposed from the demand."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from entrepot.analysis.study import siting
from entrepot.analysis.study.estimates import estimate_lanes
from entrepot.analysis.study.towns import Town, on_sphere, towns_around
from entrepot.errors import Finding, InvalidInputError, TooLargeError
from entrepot.problem.expansion.distances import Place, places
from entrepot.problem.expansion.lanes import has_tariff
from entrepot.problem.rate_cards import needs_distance
from entrepot.problem.sites import Site, Sites
from entrepot.problem.validation import check
from entrepot.problem.wording import quote, suggest
from entrepot.v1.problem_pb2 import (
    SITE_TYPE_CUSTOMER,
    SITE_TYPE_PLANT,
    SITE_TYPE_WAREHOUSE,
    Problem,
    Warehouse,
)
from entrepot.v1.study_pb2 import Proposal

DEFAULT_COUNT, MOST_SITES = 20, 200
_NOT_COPIED = ("status", "open_for", "closed_for", "initial_size", "group")


def propose(
    problem: Problem, count: int = DEFAULT_COUNT, like: str = "", *, with_lanes: bool = True
) -> Proposal:
    """Sites for a problem that need have no warehouses and no lanes. Raises InvalidInputError."""
    _check(problem, count, like)
    located, proposal = places(problem), Proposal()
    products, demand = _demand(problem, located, proposal)
    supply = _supply(problem, located, products)
    towns = towns_around(np.concatenate([demand.points, supply.points[:1000]]), count)
    points = on_sphere([(town.latitude, town.longitude) for town in towns])
    taken = on_sphere([place for site, place in located.items() if site[0] == SITE_TYPE_WAREHOUSE])
    chosen = [towns[n] for n in siting.choose(points, taken, demand, supply, count)]
    if len(chosen) < count:
        proposal.notes.append(f"Only {len(chosen)} towns lie near the demand and are not taken.")

    model = _model(problem, like)
    for name, town in zip(_names(problem, chosen), chosen, strict=True):
        row = proposal.warehouses.add()
        row.CopyFrom(model or Warehouse())
        row.warehouse, row.latitude, row.longitude = name, town.latitude, town.longitude
        for column in _NOT_COPIED:
            row.ClearField(column)  # type: ignore[arg-type]
        if model:
            _copy_terms(problem, model, row, proposal)
    proposal.notes.append(
        f"The sites have the costs and terms of {model.warehouse}; replace them with quotes."
        if model
        else "The sites have no costs yet: fill in their rents before solving."
    )
    if with_lanes:
        _add_lanes(problem, proposal)
    return proposal


def with_proposal(problem: Problem, proposal: Proposal) -> Problem:
    """A copy of the problem with the proposed sites added."""
    tables = ("warehouses", "warehouse_sizes", "lanes", "size_changes", "rate_cards")
    larger = Problem()
    larger.CopyFrom(problem)
    larger.MergeFrom(Problem(**{table: getattr(proposal, table) for table in tables}))
    return larger


def _copy_terms(problem: Problem, model: Warehouse, site: Warehouse, proposal: Proposal) -> None:
    """The model's own rows of other tables. Those that name no site apply to a new one anyway."""
    customers = Sites(problem).customers
    # A price to a single customer says nothing of what another origin would be charged.
    cards = [
        row
        for row in problem.rate_cards
        if row.destination not in customers and (needs_distance(row) or not row.destination)
    ]
    for table, column, rows in (
        ("warehouse_sizes", "warehouse", problem.warehouse_sizes),
        ("size_changes", "warehouse", problem.size_changes),
        ("rate_cards", "origin", cards),
        ("rate_cards", "destination", cards),
    ):
        for row in rows:
            if getattr(row, column) == model.warehouse:
                getattr(proposal, table).append(row)
                setattr(getattr(proposal, table)[-1], column, site.warehouse)
    if any(model.group in (row.origin, row.destination) for row in problem.rate_cards):
        site.group = model.group


def _add_lanes(problem: Problem, proposal: Proposal) -> None:
    try:
        proposal.lanes.extend(estimate_lanes(problem, proposal.warehouses))
    except TooLargeError as error:
        proposal.notes.append(str(error))
        return
    if proposal.lanes:
        proposal.notes.append("Their lanes are priced like the listed ones, by length.")
    elif problem.rate_cards:
        proposal.notes.append("The rate cards and tariffs that match their lanes price them.")
    elif not any(map(has_tariff, problem.modes)):
        proposal.notes.append("They have no lanes yet: list some, or give a mode a tariff.")


def _check(problem: Problem, count: int, like: str) -> None:
    faults = []
    try:
        check(problem)
    except InvalidInputError as error:
        faults = [f for f in error.findings if (f.code, f.table) != ("EMPTY_TABLE", "lanes")]
    if not 1 <= count <= MOST_SITES:
        faults.append(Finding("OUT_OF_RANGE", f"{count} is not from 1 to {MOST_SITES}", "count"))
    if like and like not in (names := [r.warehouse for r in problem.warehouses if not r.period]):
        message = f"there is no warehouse {quote(like)}{suggest(like, names)}"
        faults.append(Finding("UNKNOWN_NAME", message, "like"))
    if faults:
        raise InvalidInputError(faults)


def _demand(
    problem: Problem, located: dict[Site, Place], proposal: Proposal
) -> tuple[dict[str, int], siting.Demand]:
    """Each product's column, and the markets."""
    weight = {row.product: row.weight or 1.0 for row in problem.products}
    products: dict[str, int] = {}
    wanted: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for row in problem.demand:
        if row.quantity > 0:
            column = products.setdefault(row.product, len(products))
            wanted[row.customer][column] += row.quantity * weight.get(row.product, 1.0)
    known = [name for name in wanted if (SITE_TYPE_CUSTOMER, name) in located]
    if not known:
        message = "sites can be proposed only for demand whose customers have coordinates or cities"
        raise InvalidInputError([Finding("MISSING_VALUE", message, "customers")])
    if lacking := len(wanted) - len(known):
        proposal.notes.append(f"Left out, for want of coordinates: {lacking:,} of the customers.")
    weights = np.zeros((len(known), len(products)))
    for n, name in enumerate(known):
        weights[n, list(wanted[name])] = list(wanted[name].values())
    points = on_sphere([located[SITE_TYPE_CUSTOMER, name] for name in known])
    return products, siting.markets(siting.Demand(points, weights))


def _supply(
    problem: Problem, located: dict[Site, Place], products: dict[str, int]
) -> siting.Supply:
    plants = {site[1]: n for n, site in enumerate(s for s in located if s[0] == SITE_TYPE_PLANT)}
    room = np.zeros((len(plants), len(products)))
    for row in problem.production:
        column = products.get(row.product, products.get(""))
        if row.plant in plants and column is not None:
            most = row.capacity if row.HasField("capacity") else np.inf
            room[plants[row.plant], column] = max(room[plants[row.plant], column], most)
    room = np.where(np.isinf(room).any(0), np.isinf(room), room)
    totals = room.sum(0)
    points = on_sphere([located[SITE_TYPE_PLANT, name] for name in plants])
    return siting.Supply(points, room / np.where(totals > 0, totals, 1))


def _model(problem: Problem, like: str) -> Warehouse | None:
    """The one named, or else the one of median rent among those that have yet to be opened."""
    rows = [row for row in problem.warehouses if not row.period and like in ("", row.warehouse)]
    rows = [row for row in rows if not row.HasField("open_for")] or rows
    return sorted(rows, key=lambda row: row.fixed_cost)[len(rows) // 2] if rows else None


def _names(problem: Problem, towns: list[Town]) -> Iterator[str]:
    sites = Sites(problem)
    taken = {name.casefold() for name in (*sites.plants, *sites.warehouses, *sites.customers)}
    for town in towns:
        name = stem = f"DC {town.name} {town.region}"
        number = 1
        while name.casefold() in taken:
            name = f"{stem} {(number := number + 1)}"
        taken.add(name.casefold())
        yield name

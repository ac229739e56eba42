"""Where a plan's money goes, and how well it serves, as tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from entrepot.analysis.study.accounts import Accounts
from entrepot.analysis.study.allocation import Money, allocate, costs_of_no_site
from entrepot.analysis.study.cash import paid_by_year
from entrepot.audit.lanes import Lane
from entrepot.audit.ledger import Ledger
from entrepot.errors import Finding, InvalidInputError
from entrepot.problem.sites import Site
from entrepot.v1.breakdown_pb2 import Breakdown, CustomerCost, LaneCost, ProductCost, SiteCost
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_UNSPECIFIED

MOST_DISTANCES = 100
# What is left in a cycle of transfers is rounding, and gets no row.
_ROUNDING = 1e-10


def break_down(accounts: Accounts, within: Sequence[float] = ()) -> Breakdown:
    """The tables of cost and service. `within` are the distances to give the shares for."""
    check_distances(within)
    shares, lanes = allocate(accounts.network, accounts.ledger), _lanes(accounts)
    return Breakdown(
        cost_by_lane=_by_falling_cost(lanes),
        cost_by_site=_by_falling_cost(_sites(accounts, lanes)),
        cost_by_customer=_customers(accounts, _totals(accounts.ledger, shares, 0)),
        cost_by_product=_products(accounts, _totals(accounts.ledger, shares, 1)),
        service_by_period=accounts.service.by_period(),
        service_by_distance=accounts.service.by_distance(within),
        paid_by_year=paid_by_year(accounts),
    )


def check_distances(within: Sequence[float]) -> None:
    """Raise InvalidInputError unless these are distances, and not too many."""
    faults = [f"{km:g} is not a distance" for km in within if not 0 <= km < math.inf]
    if len(within) > MOST_DISTANCES:
        faults = [f"at most {MOST_DISTANCES} distances can be asked for"]
    if faults:
        raise InvalidInputError(Finding("OUT_OF_RANGE", fault, "within") for fault in faults)


def _lanes(accounts: Accounts) -> list[LaneCost]:
    ledger, rows = accounts.ledger, dict[Lane, LaneCost]()
    for (lane, period), paid in ledger.freight.items():
        if lane not in rows:
            row = rows[lane] = LaneCost(
                distance=accounts.service.distance(lane.origin, lane.destination)
            )
            row.origin_type, row.origin = lane.origin
            row.destination_type, row.destination = lane.destination
        row = rows[lane]
        row.cost += sum(paid.values())
        row.weight += accounts.network.load(ledger.cargo.get((lane, period), {}))
        row.trips += sum(ledger.vehicles.get((lane, period), {}).values())
    shipments: dict[tuple[Site, Site], float] = defaultdict(float)
    for it in ledger.shipments:
        shipments[(it.origin_type, it.origin), (it.destination_type, it.destination)] += it.count
    for lane, row in rows.items():
        row.shipments = shipments[lane.origin, lane.destination]
        if row.weight:
            row.cost_per_weight = row.cost / row.weight
    return list(rows.values())


def _sites(accounts: Accounts, lanes: list[LaneCost]) -> Iterable[SiteCost]:
    spent: dict[Site, Money] = defaultdict(lambda: defaultdict(float))
    shipped: dict[Site, float] = defaultdict(float)
    for (site, kind, _, _), amount in accounts.ledger.spent.items():
        spent[site][kind] += amount
    for lane in lanes:
        spent[lane.origin_type, lane.origin]["freight"] += lane.cost
        shipped[lane.origin_type, lane.origin] += lane.weight
    for (leg, _), carbon in accounts.ledger.carbon.items():
        spent[leg.origin]["carbon"] += sum(carbon.values())
    for (customer, _), kind, amount in costs_of_no_site(accounts.network, accounts.ledger):
        spent[SITE_TYPE_CUSTOMER if customer else SITE_TYPE_UNSPECIFIED, customer][kind] += amount
    for site, money in spent.items():
        if shipped[site] or any(money.values()):
            yield SiteCost(site=site[1], site_type=site[0], **_figures(money, shipped[site]))


def _customers(accounts: Accounts, costs: dict[str, Money]) -> list[CustomerCost]:
    service, rows = accounts.service, []
    ordering = (cell[0] for cell, quantity in accounts.network.demand.items() if quantity)
    for name in dict.fromkeys([*ordering, *service.sources, *costs]):
        spread, source = service.of_customer(name), service.main_source(name)
        rows.append(
            CustomerCost(
                customer=name,
                source=source[1] if source else "",
                mean_distance=spread.mean,
                **_figures(costs.get(name, {}), spread.weight),
            )
        )
    return sorted(rows, key=lambda row: (not row.customer, -row.cost_per_weight))


def _products(accounts: Accounts, costs: dict[str, Money]) -> list[ProductCost]:
    units: dict[str, float] = defaultdict(float)
    for (_, product, _), quantity in accounts.ledger.received[SITE_TYPE_CUSTOMER].items():
        units[product] += quantity
    rows = []
    for name in dict.fromkeys([*units, *costs]):
        money, quantity = costs.get(name, {}), units[name]
        cost = sum(money.values())
        rows.append(
            ProductCost(
                product=name,
                quantity=quantity,
                weight=quantity * accounts.network.weight.get(name, 0.0),
                cost=cost,
                cost_per_unit=cost / quantity if quantity else None,
                **money,
            )
        )
    return sorted(rows, key=lambda row: (not row.product, -row.cost))


def _totals(ledger: Ledger, shares: dict[tuple[str, str], Money], by: int) -> dict[str, Money]:
    totals: dict[str, Money] = defaultdict(lambda: defaultdict(float))
    for key, money in shares.items():
        for kind, amount in money.items():
            totals[key[by]][kind] += amount
    rounding = _ROUNDING * sum(ledger.costs.values())
    return {
        name: money
        for name, money in totals.items()
        if sum(money.values()) > (0.0 if name else rounding)
    }


def _figures(money: Money, weight: float) -> dict[str, Any]:
    cost = sum(money.values())
    per_weight = cost / weight if weight else None
    return {"weight": weight, "cost": cost, "cost_per_weight": per_weight, **money}


def _by_falling_cost(rows: Iterable[Any]) -> list[Any]:
    return sorted(rows, key=lambda row: -row.cost)

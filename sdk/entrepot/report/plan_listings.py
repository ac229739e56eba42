"""The tables that tell a reader what a plan does, what it costs and how well it serves."""

from collections import defaultdict
from itertools import groupby

from entrepot.analysis.stochastic.outcomes import known
from entrepot.analysis.study.choices import KINDS
from entrepot.audit.ledger import COST_KINDS
from entrepot.bounds import subtract
from entrepot.problem.sites import Site
from entrepot.report.listing import Cell, Listing, Style
from entrepot.report.recommendation import decision
from entrepot.report.view import View
from entrepot.report.wording import kind_name, number, some, span
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

TEXT, AMOUNT, ROUGH, SHARE = Style.TEXT, Style.AMOUNT, Style.ROUGH, Style.SHARE


def when_open(view: View, site: Site) -> str:
    """A site's contracts in words."""
    runs = []
    for size, run in groupby(view.periods, view.design.get(site, {}).get):
        if size is not None:
            periods = list(run)
            when = "throughout" if len(periods) == len(view.periods) else span(periods)
            runs.append(f"{when} ({size})" if size else when)
    return ", ".join(runs) or "never"


def warehouses(view: View) -> Listing:
    """Each warehouse that the plan uses or gives up."""
    changed, units = view.changes, view.units
    customers = defaultdict(list)
    for row in view.breakdown.cost_by_customer:
        customers[row.source].append(row.customer)
    contracts = defaultdict(list)
    for contract in view.plan.contracts:
        contracts[contract.warehouse].append(contract)
    rows: list[list[Cell]] = [
        [
            name,
            decision(view, (kind, name)),
            when_open(view, (kind, name)),
            len(customers[name]) if view.has_accounts and contracts[name] else None,
            max((contract.peak_throughput for contract in contracts[name]), default=None),
            max((contract.peak_storage for contract in contracts[name]), default=None),
        ]
        for kind, name in dict.fromkeys([*view.design, *changed])
        if kind == SITE_TYPE_WAREHOUSE
    ]
    columns = [
        ("Warehouse", TEXT),
        ("Decision", TEXT),
        ("Open", TEXT),
        ("Customers", ROUGH),
        (units.in_weight("Peak shipped"), AMOUNT),
        (units.in_weight("Peak stored"), AMOUNT),
    ]
    note = "Customers are counted at their main source. Peaks are the most in one period."
    return Listing("warehouses", "Warehouses", columns, rows, note)


def plants(view: View) -> Listing:
    """When each plant is open, and what it makes."""
    made: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for output in view.plan.production:
        made[output.plant][output.product] += output.quantity
    rows = []
    for name in dict.fromkeys(row.plant for row in view.plan.plants):
        site, products = (SITE_TYPE_PLANT, name), made[name]
        most_first = sorted(products, key=products.__getitem__, reverse=True)
        what = some((f"{number(products[product])} {product}" for product in most_first), 4)
        action = decision(view, site)
        rows.append([name, action, when_open(view, site), what or "nothing"])
    columns = [("Plant", TEXT), ("Decision", TEXT), ("Open", TEXT), ("Units made", TEXT)]
    return Listing("plants", "Plants", columns, rows)


def kinds(view: View) -> Listing:
    """The cost by kind, the largest first."""
    cost, costs = view.plan.cost, {kind: getattr(view.plan.costs, kind) for kind in COST_KINDS}
    rows: list[list[Cell]] = [
        [kind_name(kind), costs[kind], costs[kind] / cost]
        for kind in sorted(costs, key=costs.__getitem__, reverse=True)
        if subtract(costs[kind], 0.0, cost) and cost
    ]
    columns = [("Kind", TEXT), (view.units.in_money("Cost"), AMOUNT), ("Share", SHARE)]
    return Listing("kinds", "Cost by kind", columns, rows, total=["Total", cost, 1.0])


def service(view: View) -> Listing:
    """Demand met and distances, by period. It is empty where that would say nothing."""
    distances, rows = view.distances, list[list[Cell]]()
    periods = view.breakdown.service_by_period
    is_short = any(row.delivered < row.wanted * (1 - 1e-9) for row in periods)
    for row in periods if is_short or any(row.measured for row in periods) else ():
        spread = view.accounts.service.spreads[row.period]
        shares = [spread.within(km) / row.wanted if row.wanted else None for km in distances]
        mean = view.units.far(spread.mean)
        met = row.delivered / row.wanted if row.wanted and is_short else None
        rows.append([row.period or "All periods", row.wanted, met, mean, *shares])
    columns = [
        ("Period", TEXT),
        (view.units.in_weight("Demand"), AMOUNT),
        ("Met", SHARE),
        (view.units.in_distance("Mean distance"), ROUGH),
        *((f"Within {view.units.far(km):,g} {view.units.distance}", SHARE) for km in distances),
    ]
    note = "Distances are those of the last lane, and shares are of the demand's weight."
    if periods and periods[0].measured < periods[0].delivered * (1 - 1e-9):
        unknown = view.units.weighed(periods[0].delivered - periods[0].measured)
        note += f" Deliveries weighing {unknown} have no known distance, and are within none."
    total = rows[0] if len(rows) > 2 else ()
    return Listing("service", "How well do we serve?", columns, rows[1:], note, total)


def money(view: View) -> list[Listing]:
    """The cost by site, lane, product and customer."""
    tables, units, total = view.breakdown, view.units, view.plan.cost or 1.0
    cost, weight = (units.in_money("Cost"), AMOUNT), (units.in_weight("Weight"), AMOUNT)
    rate, share = (units.by_weight, AMOUNT), ("Share of cost", SHARE)

    def per_weight(row: object) -> Cell:
        return getattr(row, "cost_per_weight", None) or None

    by_site: list[list[Cell]] = [
        [
            r.site or "(no site)",
            KINDS.get(r.site_type, "shortage" if r.site else "limits on flow"),
            *(r.weight, r.freight, r.cost, r.cost / total),
        ]
        for r in tables.cost_by_site
    ]
    by_lane: list[list[Cell]] = [
        [
            f"{r.origin} → {r.destination}",
            units.far(known(r, "distance")),
            r.weight,
            r.trips or None,
            r.shipments or None,
            r.cost,
            per_weight(r),
        ]
        for r in tables.cost_by_lane
    ]
    by_product: list[list[Cell]] = [
        [r.product or "(no product)", r.quantity, r.cost, r.cost_per_unit or None, r.cost / total]
        for r in tables.cost_by_product
    ]
    by_customer: list[list[Cell]] = [
        [
            r.customer or "(no customer)",
            r.source,
            units.far(known(r, "mean_distance")),
            r.weight,
            r.cost,
            per_weight(r),
        ]
        for r in tables.cost_by_customer
    ]
    distance = units.in_distance("Distance"), ROUGH
    freight = units.in_money("Freight out"), AMOUNT
    per_unit = (units.in_money("Cost / unit"), AMOUNT)
    return [
        Listing(
            "by-site",
            "By site",
            [("Site", TEXT), ("Kind", TEXT), weight, freight, cost, share],
            by_site,
            "Each site's own costs, and the freight of all that it ships.",
        ),
        Listing(
            "by-lane",
            "By lane",
            [("Lane", TEXT), distance, weight, ("Trips", ROUGH), ("Shipments", ROUGH), cost, rate],
            by_lane,
            "Freight alone.",
        ),
        Listing(
            "by-product",
            "By product",
            [("Product", TEXT), ("Units delivered", AMOUNT), cost, per_unit, share],
            by_product,
            "Components count towards the products that they go into.",
        ),
        Listing(
            "by-customer",
            "By customer",
            [("Customer", TEXT), ("Main source", TEXT), distance, weight, cost, rate],
            by_customer,
            "The most expensive to serve come first.",
        ),
    ]

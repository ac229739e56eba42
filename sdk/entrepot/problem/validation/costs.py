"""Checks of groups, rate cards, shipments, discounting, changes of size, overtime and carbon."""

from collections import defaultdict
from statistics import median

from entrepot.problem.expansion.distances import Distances
from entrepot.problem.expansion.money import settings_of
from entrepot.problem.expansion.sizes import KINDS, sizes_by_site
from entrepot.problem.groups import Groups
from entrepot.problem.periods import horizon, years_from_start
from entrepot.problem.rate_cards import needs_distance
from entrepot.problem.schema import TABLES, listed
from entrepot.problem.sites import Pair
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import quote
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE

_TYPES = {
    "plant": SITE_TYPE_PLANT,
    "warehouse": SITE_TYPE_WAREHOUSE,
    "customer": SITE_TYPE_CUSTOMER,
}
# Orders are said to be merged if so many customers usually take less than this share of a vehicle.
_MANY_CUSTOMERS, _SMALL_ORDER = 20, 0.25


def check_costs(inspection: Inspection) -> None:
    """Each row is sound by itself, and names what exists."""
    _check_sites_or_groups(inspection)
    _check_cards(inspection)
    _check_size_changes(inspection)
    _check_overtime(inspection)
    for index, unit in enumerate(inspection.column("labels", "distance_unit")):
        if unit not in ("", "km", "mi"):
            message = f"{quote(unit)} is not km or mi"
            inspection.error("INVALID_VALUE", "labels", index, "distance_unit", message)
    for table in "modes", "rate_cards":
        for index, kind in enumerate(inspection.column(table, "origin_type")):
            if kind == SITE_TYPE_CUSTOMER:
                inspection.error(
                    "CONTRADICTION", table, index, "origin_type", "a customer ships nothing"
                )


def check_discounting(inspection: Inspection) -> None:
    """A discount rate has periods with dates, and no listed factors. The periods are valid."""
    if not settings_of(inspection.problem).HasField("discount_rate"):
        return
    if inspection.count("periods", "discount_factor"):
        message = "periods lists discount factors too; give the rate or the factors, not both"
    elif years_from_start(labels := horizon(inspection.problem)) is None:
        message = (
            f"the periods, such as {quote(labels[0])}, are not all dates, months, quarters or "
            "years; give each a discount_factor instead"
        )
    else:
        return
    inspection.error("CONTRADICTION", "settings", 0, "discount_rate", message)


def check_lane_distances(inspection: Inspection) -> None:
    """Each lane has the distance that its rate cards or its emissions need."""
    problem = inspection.problem
    emits = {row.mode for row in problem.modes if row.km_co2}
    emits_anywhere = settings_of(problem).weight_km_co2 > 0
    if not (problem.rate_cards or emits or emits_anywhere):
        return
    full, unused = inspection.written_out, set(range(len(problem.rate_cards)))
    distances, reported = Distances(full.problem), set[Pair]()
    unused.difference_update(*set(full.cards.values()))
    pairs = zip(zip(*full.ends, strict=True), full.column("lanes", "mode"), strict=True)
    for index, (pair, mode) in enumerate(pairs):
        if pair in reported or distances.between(*pair) is not None:
            continue
        lane = f"the lane from {quote(pair[0][1])} to {quote(pair[1][1])}"
        cure = "give it in lanes, or give coordinates for both ends"
        if rows := [i for i in full.cards.get(pair, ()) if needs_distance(problem.rate_cards[i])]:
            message = f"the row needs the distance of {lane}: {cure}"
            inspection.error("MISSING_VALUE", "rate_cards", rows[0], "", message)
        elif emits_anywhere or mode in emits:
            message = f"emissions by the kilometre need the distance of {lane}: {cure}"
            row = index if index < len(problem.lanes) else None
            inspection.error("MISSING_VALUE", "lanes", row, "distance", message)
        else:
            continue
        reported.add(pair)
    for index in sorted(unused) if len(unused) == len(problem.rate_cards) else ():
        inspection.warn("UNUSED", "rate_cards", index, "", "the row matches no lane")


def check_merged_orders(inspection: Inspection) -> None:
    """Say so if many small orders will be merged into loads, for want of shipment sizes."""
    full = inspection.written_out.problem
    capacity = max((row.capacity for row in full.modes), default=0.0)
    has_sizes = full.shipment_sizes or inspection.count("customers", "deliveries")
    if has_sizes or not capacity or len(inspection.sites.customers) < _MANY_CUSTOMERS:
        return
    weight = {row.product: row.weight or 1.0 for row in full.products}
    orders = defaultdict(list)
    rows = inspection.written_out.rows("demand", "customer", "product", "quantity")
    for customer, product, quantity in rows:
        if quantity:
            orders[customer].append(quantity * weight.get(product, 1.0))
    small = sum(median(sizes) < _SMALL_ORDER * capacity for sizes in orders.values())
    if small >= max(_MANY_CUSTOMERS, len(orders) / 2):
        message = (
            f"{small:,} customers order far less than a vehicle holds, and all that each takes in "
            "a period is merged into one load, which can understate freight several times over; if "
            "orders travel apart, give shipment_sizes or the customers' deliveries"
        )
        inspection.warn("ORDERS_MERGED", "demand", None, "", message)


def _check_sites_or_groups(inspection: Inspection) -> None:
    cells = [
        (table.name, column)
        for table in TABLES.values()
        for column in table.columns.values()
        if "group" in column.names[1:] and inspection.count(table.name, column.name)
    ]
    members = Groups(inspection.problem).members if cells else {}
    sites = inspection.sites.destinations
    for table, column in cells:
        kinds = [_TYPES[kind] for kind in column.names[:-1]]
        known = dict.fromkeys(name for kind in kinds for name in sites[kind])
        groups = [name for name, its in members.items() if any(kind in kinds for kind, _ in its)]
        wanted = listed(list(column.names))
        for index, name in enumerate(inspection.column(table, column.name)):
            is_site = any(name in names for names in sites.values())
            # Before groups could be named here, such a name in flow_limits meant the site.
            if is_site and name in members and (table != "flow_limits" or inspection.version > 2):
                code, message = (
                    "AMBIGUOUS_NAME",
                    f"{quote(name)} is both a site and a group; rename one",
                )
            elif not name or name in known or name in groups:
                continue
            elif name in sites[SITE_TYPE_CUSTOMER] or (name in members and "plant" in column.names):
                what = "a customer" if is_site else "a group of customers"
                code, message = "CONTRADICTION", f"{quote(name)} is {what}, and ships nothing"
            else:
                hint = inspection.suggest(wanted, name, [*known, *groups])
                what = (
                    "site or group" if "plant" in column.names else "customer or group of customers"
                )
                code, message = "UNKNOWN_NAME", f"there is no {what} {quote(name)}{hint}"
            inspection.error(code, table, index, column.name, message)


def _check_cards(inspection: Inspection) -> None:
    prices = inspection.rows(
        "rate_cards", "shipment_cost", "weight_cost", "weight_km_cost", "min_charge"
    )
    for index, cells in enumerate(prices):
        if cells == (None,) * len(cells):
            message = (
                "the row needs a shipment_cost, a weight_cost, a weight_km_cost or a min_charge"
            )
            inspection.error("MISSING_VALUE", "rate_cards", index, "weight_cost", message)
    for measure in "distance", "weight":
        rows = inspection.rows("rate_cards", f"min_{measure}", f"max_{measure}")
        for index, (low, high) in enumerate(rows):
            if None not in (low, high) and (low >= high if measure == "distance" else low > high):
                message = (
                    f"min_{measure} is {low:.12g}, which is not below max_{measure}, {high:.12g}"
                )
                inspection.error("CONTRADICTION", "rate_cards", index, f"min_{measure}", message)


def _check_size_changes(inspection: Inspection) -> None:
    problem = inspection.problem
    sizes = {kind: sizes_by_site(problem, kind) for kind in KINDS if problem.size_changes}
    for index, row in enumerate(problem.size_changes):
        named = [(kind, getattr(row, kind)) for kind in KINDS if getattr(row, kind)]
        offers = [sizes[kind].get(name, {}) for kind, name in named]
        offers = offers or [own for kind in KINDS for own in sizes[kind].values()]
        if len(named) > 1:
            fault = "CONTRADICTION", "plant", "a row names a warehouse or a plant, not both"
        elif row.from_size == row.to_size:
            fault = "CONTRADICTION", "to_size", "the size is the same before and after"
        elif not any(row.from_size in own and row.to_size in own for own in offers):
            column = "to_size" if any(row.from_size in own for own in offers) else "from_size"
            hint = inspection.suggest("size", getattr(row, column), {s for o in offers for s in o})
            who = f"{quote(named[0][1])} does not have" if named else "no site has"
            both = f"{quote(row.from_size)} and {quote(row.to_size)}"
            fault = "UNKNOWN_NAME", column, f"{who} both the sizes {both}{hint}"
        else:
            continue
        inspection.error(fault[0], "size_changes", index, *fault[1:])


def _check_overtime(inspection: Inspection) -> None:
    for table, key in ("plants", ("plant",)), ("production", ("plant", "product")):
        if inspection.count(table, "overtime_capacity"):
            rows = list(inspection.rows(table, *key, "overtime_premium", "overtime_capacity"))
            priced = {row[:-2] for row in rows if row[-2] is not None}
            for index, row in enumerate(rows):
                if row[-1] is not None and row[:-2] not in priced:
                    message = "an overtime_capacity needs an overtime_premium, which may be 0"
                    inspection.error("MISSING_VALUE", table, index, "overtime_premium", message)

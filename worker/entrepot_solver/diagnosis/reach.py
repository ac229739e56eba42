"""Demand that nothing can bring, whatever the capacities.

A new lane or product needs a price that only the planner knows. The remedy is therefore to let the
demand fall short, at no cost, which keeps it in sight among the plan's shortages.
"""

from collections import defaultdict

import numpy as np

from entrepot.problem.shipments import ShipmentSizes
from entrepot.v1 import edit_pb2
from entrepot_solver.diagnosis.remedies import Remedy, edit, figure, listed, when
from entrepot_solver.network.arrays import Ints, Mask, count_by, take
from entrepot_solver.network.network import Network

_WAIVE = "or let this demand fall short by giving it a shortage_cost"


def sourcing_rule(net: Network) -> str:
    """Such as "one source for each customer and product"."""
    return f"one source for each {listed(net.demand.group_dims)}"


def unreachable(net: Network) -> Mask:
    """By demand, whether it must be met and has no arc."""
    return (count_by(net.arcs.demand, len(net.demand)) < 1) & net.demand.is_firm


def describe(net: Network, rows: Ints) -> str:
    """Such as "Oats and Rye to Ames in 2027-01"."""
    products = listed(net.tables.names["product"][net.demand.product[rows]])
    customers = listed(net.tables.names["customer"][net.demand.customer[rows]])
    return f"{products} to {customers} in {when(net, net.demand.period[rows])}"


def waive_unreachable(net: Network, lost: Mask) -> list[Remedy]:
    """One remedy for each product that is not made, and for each customer that is cut off."""
    exists = np.asarray(
        net.max_production.any(axis=(0, 2))
        | net.nodes.supply.any(axis=(0, 2))
        | net.production.is_free
    )
    is_unmade, remedies = lost & ~exists[net.demand.product], []
    for product, rows in _split(net.demand.product, is_unmade):
        reason = f"No plant makes {net.tables.names['product'][product]}, so nothing can bring"
        change = f"add it to production, {_WAIVE}"
        remedies.append(Remedy(f"{reason} {describe(net, rows)}", change, _waive(net, rows)))
    for customer, rows in _split(net.demand.customer, lost & ~is_unmade):
        name = net.tables.names["customer"][customer]
        if too_heavy := _too_heavy(net, customer, rows):
            reason, change = too_heavy
        elif customer in net.lanes.customer:
            reason = f"No chain of lanes from a source can bring {describe(net, rows)}"
            if net.lanes.lead_time.any():
                reason += ", in time"
            if np.isin(net.demand.product[rows], net.production.bills.product).any():
                reason += ", or the components to make it"
            change = f"add the lane or the production that is missing, {_WAIVE}"
        else:
            products = listed(net.tables.names["product"][net.demand.product[rows]])
            reason, change = f"No lane reaches {name}, which wants {products}", f"add one, {_WAIVE}"
        remedies.append(Remedy(reason, change, _waive(net, rows)))
    return remedies


def waive_unmet(net: Network, lost: Mask) -> list[Remedy]:
    """Remedies for demand that has arcs, yet falls short in a network with no limits at all."""
    is_split, remedies = _lacks_common_lane(net), []
    for _, rows in _split(net.demand.customer, lost & is_split):
        reason = (
            f"Single sourcing asks for {sourcing_rule(net)}, and the site that can "
            f"bring the rest cannot bring {describe(net, rows)}"
        )
        change = f"add the lanes that it lacks, use multi sourcing, {_WAIVE}"
        remedies.append(Remedy(reason, change, _waive(net, rows)))
    for _, rows in _split(net.demand.product, lost & ~is_split):
        rule = f"With {sourcing_rule(net)}, too" if net.demand.is_single_sourced else "Too"
        reason = f"{rule} little initial stock is in reach to bring {describe(net, rows)}"
        change = f"add stock, or production that gets there in time, {_WAIVE}"
        remedies.append(Remedy(reason, change, _waive(net, rows)))
    return remedies


def _too_heavy(net: Network, customer: int, rows: Ints) -> tuple[str, str] | None:
    """The reason and the change, if only rate cards reach a customer and none takes its size."""
    lanes, names, demand = net.lanes, net.tables.names, net.demand
    its = np.flatnonzero(lanes.customer == customer)
    cards = lanes.cards.position[its]
    has_more = (
        np.isfinite(lanes.vehicle_cost[its]).any() or np.isfinite(lanes.weight_cost[its]).any()
    )
    if not len(its) or has_more or (cards < 0).any():
        return None
    sizes, name = ShipmentSizes(net.tables.problem), names["customer"][customer]
    cells = zip(
        names["product"][demand.product[rows]], names["period"][demand.period[rows]], strict=True
    )
    heaviest = max((size for cell in cells for size, _ in sizes.mix(name, *cell)), default=0.0)
    source = np.unique(lanes.cards.source[cards])
    limits = net.tables.numbers("rate_cards", "max_weight", np.inf)
    row = max(source[source >= 0].tolist(), key=limits.__getitem__)
    if heaviest <= limits[row]:
        return None
    reason = (
        f"No lane to {name} can carry its shipments of {figure(heaviest)}: the most that a rate "
        f"card takes is {figure(limits[row])}"
    )
    raised = f"raise the max_weight of row {row + 1} of rate_cards to {figure(heaviest)}"
    return reason, f"{raised}, offer a vehicle, give smaller sizes, {_WAIVE}"


def _lacks_common_lane(net: Network) -> Mask:
    """By demand, whether no one lane has an arc for all that must be met of its group."""
    demand, arcs = net.demand, net.arcs
    group = np.where(demand.is_firm, demand.group, -1)
    choice, example = net.choices_of(arcs)
    covered = count_by(choice[take(demand.is_firm, arcs.demand)], len(example))
    of_choice = demand.group[arcs.demand[example]]
    whole = of_choice[covered == count_by(group, len(demand))[of_choice]]
    return (group >= 0) & ~np.isin(group, whole)


def _split(key: Ints, chosen: Mask) -> list[tuple[int, Ints]]:
    return [(value, np.flatnonzero(chosen & (key == value))) for value in np.unique(key[chosen])]


def _waive(net: Network, rows: Ints) -> list[edit_pb2.Edit]:
    """Few edits whose filters, crossed, match these rows and no others."""
    columns = net.demand.customer[rows], net.demand.product[rows], net.demand.period[rows]
    periods, products, customers = defaultdict(list), defaultdict(list), defaultdict(list)
    for k, p, t in zip(*(column.tolist() for column in columns), strict=True):
        periods[k, p].append(t)
    for (k, p), ts in periods.items():
        products[k, tuple(ts)].append(p)
    for (k, span), ps in products.items():
        customers[tuple(ps), span].append(k)
    return [
        edit(
            "demand",
            "shortage_cost",
            "0",
            customer=net.tables.names["customer"][ks].tolist(),
            product=net.tables.names["product"][list(wanted)].tolist(),
            period=net.tables.names["period"][list(span)].tolist(),
        )
        for (wanted, span), ks in customers.items()
    ]

"""Demand that nothing can bring, whatever the capacities.

A new lane or product needs a price that only the planner knows. The remedy is therefore to let the
demand fall short, at no cost, which keeps it in sight among the plan's shortages.
"""

from collections import defaultdict

import numpy as np

from entrepot.v1 import edit_pb2, plan_pb2
from entrepot_solver.data.arrays import Ints, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis.mends import Mend, edit, listed, when

_WAIVE = "or let this demand fall short by giving it a shortage_cost"
SOURCING_RULES: dict[int, str] = {
    plan_pb2.SOURCING_JKP: "one source for each customer and product",
    plan_pb2.SOURCING_JK: "one source for each customer",
    plan_pb2.SOURCING_JKPT: "one source for each customer, product and period",
    plan_pb2.SOURCING_JKT: "one source for each customer and period",
}


def unreachable(net: Network) -> Mask:
    """By demand, whether it must be met and has no arc."""
    is_served = np.bincount(net.arcs.demand + 1, minlength=net.demands + 1)[1:] > 0
    return ~is_served & np.isinf(net.shortage_cost)


def describe(net: Network, rows: Ints) -> str:
    """Such as "Oats and Rye to Ames in 2027-01"."""
    products = listed(net.names("product")[net.demand_product[rows]])
    customers = listed(net.names("customer")[net.demand_customer[rows]])
    return f"{products} to {customers} in {when(net, net.demand_period[rows])}"


def waive_unreachable(net: Network, lost: Mask) -> list[Mend]:
    """One mend for each product that is not made, and for each customer that is cut off."""
    exists = net.production_capacity.sum(axis=(0, 2)) + net.initial_stock.sum(axis=0) > 0
    is_unmade, mends = lost & ~exists[net.demand_product], []
    for product, rows in _split(net.demand_product, is_unmade):
        reason = f"No plant makes {net.names('product')[product]}, so nothing can bring"
        change = f"add it to production, {_WAIVE}"
        mends.append(Mend(f"{reason} {describe(net, rows)}", change, _waive(net, rows)))
    for customer, rows in _split(net.demand_customer, lost & ~is_unmade):
        name = net.names("customer")[customer]
        if customer in net.lane_customer:
            reason = f"No chain of lanes from a source can bring {describe(net, rows)}"
            change = f"add the lane or the production that is missing, {_WAIVE}"
        else:
            products = listed(net.names("product")[net.demand_product[rows]])
            reason, change = f"No lane reaches {name}, which wants {products}", f"add one, {_WAIVE}"
        mends.append(Mend(reason, change, _waive(net, rows)))
    return mends


def waive_unmet(net: Network, lost: Mask) -> list[Mend]:
    """Mends for demand that has arcs, yet falls short in a network with no limits at all."""
    is_split, mends = _lacks_common_lane(net), []
    for _, rows in _split(net.demand_customer, lost & is_split):
        reason = (
            f"Single sourcing asks for {SOURCING_RULES[net.sourcing]}, and the site that can "
            f"bring the rest cannot bring {describe(net, rows)}"
        )
        change = f"add the lanes that it lacks, use multi sourcing, {_WAIVE}"
        mends.append(Mend(reason, change, _waive(net, rows)))
    for _, rows in _split(net.demand_product, lost & ~is_split):
        rule = (
            f"With {SOURCING_RULES[net.sourcing]}, too" if net.sourcing in SOURCING_RULES else "Too"
        )
        reason = f"{rule} little initial stock is in reach to bring {describe(net, rows)}"
        change = f"add stock, or production that gets there in time, {_WAIVE}"
        mends.append(Mend(reason, change, _waive(net, rows)))
    return mends


def _lacks_common_lane(net: Network) -> Mask:
    """By demand, whether no one lane has an arc for all that must be met of its group."""
    group = np.where(np.isinf(net.shortage_cost), net.demand_group, -1)
    arc_group = np.append(group, -1)[net.arcs.demand]
    pairs, covered = np.unique(
        (arc_group * net.lanes + net.arcs.lane)[arc_group >= 0], return_counts=True
    )
    sizes = np.bincount(group[group >= 0], minlength=net.demands)
    whole = (pairs // net.lanes)[covered == sizes[pairs // net.lanes]]
    return (group >= 0) & ~np.isin(group, whole)


def _split(key: Ints, chosen: Mask) -> list[tuple[int, Ints]]:
    return [(value, np.flatnonzero(chosen & (key == value))) for value in np.unique(key[chosen])]


def _waive(net: Network, rows: Ints) -> list[edit_pb2.Edit]:
    """Few edits whose filters, crossed, match these rows and no others."""
    columns = net.demand_customer[rows], net.demand_product[rows], net.demand_period[rows]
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
            customer=net.names("customer")[ks].tolist(),
            product=net.names("product")[list(wanted)].tolist(),
            period=net.names("period")[list(span)].tolist(),
        )
        for (wanted, span), ks in customers.items()
    ]

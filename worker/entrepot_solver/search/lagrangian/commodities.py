"""Makes the relaxation pay for the sites that goods pass through on their way.

A delivery is at most its demand × open, but a hub, a plant or a production line is held only by its
capacity. So the demands of one product and period are clustered into *commodities*, and each gets
its own copy of the nodes of its last few periods. What reaches a copy is at most the commodity's
weight × open, since no goods need pass a node twice. Older goods come from the shared nodes.
"""

from dataclasses import replace

import numpy as np

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import (
    Floats,
    Ints,
    count_by,
    finite,
    min_by,
    number,
    spread,
    sum_by,
    take,
)
from entrepot_solver.network.limits import Entries
from entrepot_solver.network.network import Network
from entrepot_solver.network.paths import cheapest_prices
from entrepot_solver.search.lagrangian.network_form import Links, NetworkForm
from entrepot_solver.search.lagrangian.point import Point

MAX_LINKS = 1_200_000
LONGEST_WINDOW = 3  # periods


def unpaid_rent(net: Network, rate: Floats, point: Point) -> float:
    """The extra cost of a fractional plan if its goods paid the rent of the sites that they pass.

    They may take other ways instead. This only judges whether commodities are worth their cost.
    """
    arcs, sites = net.arcs[net.arcs.head >= 0], net.sites
    used, is_open = net.arcs[point.arcs], sites.total(point.size_share).ravel()
    passes = np.where((used.head >= 0) & (used.kind != Kind.HOLD), used.slot, -1)
    through = sum_by(point.flow, passes, sites.slots)
    rent = (sites.fixed_cost + sites.opening_cost / net.periods).ravel()
    unpaid = min_by(rent, sites.size_slot, sites.slots) * np.maximum(1 - is_open, 0)
    if not unpaid[through > 0].any():
        return 0.0
    rent_by_weight = unpaid / np.maximum(through, np.average(through, weights=through))
    priced = net.limits.flow[:, arcs.id].T @ point.limit_prices
    cost = np.maximum(arcs.cost + take(rate, arcs.leg) + priced, 0.0)
    drawn = sum_by(point.flow, np.where(used.demand >= 0, used.tail, -1), len(net.nodes))
    before, after = (
        finite(cheapest_prices(net.nodes, arcs, cost + extra, net.inputs)) @ drawn
        for extra in (0.0, take(rent_by_weight, arcs.slot) * (arcs.kind != Kind.HOLD))
    )
    return float(after - before)


def split_commodities(net: Network, form: NetworkForm, cost: Floats) -> NetworkForm:
    """`cost` is by delivery, and says which customers are alike."""
    supply, periods, demand = form.supply, net.periods, net.demand
    cells, window = net.products * periods, min(LONGEST_WINDOW, periods)
    while window > 1 and window * len(supply) > MAX_LINKS / 3:
        window -= 1
    clusters = max(MAX_LINKS // (window * len(supply) + 1), 1)
    window += int(net.lanes.lead_time.max(initial=0))
    key = (demand.product * periods + demand.period) * clusters + _cluster(
        net, form, cost, clusters
    )
    keys, of_demand = np.unique(key, return_inverse=True)
    weight, (product, last) = (
        np.bincount(of_demand, demand.weight),
        np.divmod(keys // clusters, periods),
    )

    # Pair each commodity with the supply arcs that end in its product and window.
    by_cell = np.argsort(supply.head % cells, kind="stable")
    start = np.append(0, np.cumsum(count_by(supply.head % cells, cells)))
    first = start[product * periods + np.maximum(last - window + 1, 0)]
    commodity, offset = spread(start[product * periods + last + 1] - first)
    copies = supply[by_cell[first[commodity] + offset]]
    nodes = len(form.node)
    copied, head = np.unique(commodity * nodes + copies.head, return_inverse=True)

    def own_node(its_commodity: Ints, node: Ints) -> Ints:
        wanted = its_commodity * nodes + node
        at = np.minimum(np.searchsorted(copied, wanted), len(copied) - 1)
        return np.where((copied[at] == wanted) & (node >= 0), nodes + at, node)

    copies = replace(copies, head=nodes + head, tail=own_node(commodity, copies.tail))
    served = of_demand[net.arcs.demand[form.deliveries.arc]]
    form = replace(
        form,
        supply=Links.join(supply, copies),
        deliveries=replace(form.deliveries, tail=own_node(served, form.deliveries.tail)),
        node=np.append(form.node, copied % nodes),
    )
    return _pay_when_open(net, form, np.append(net.amounts.through, weight[copied // nodes]))


def _pay_when_open(net: Network, form: NetworkForm, upper_bound: Floats) -> NetworkForm:
    """Add the rows: all that reaches a node ≤ its `upper_bound` × open, and likewise for a line."""
    supply, sites = form.supply, net.sites
    is_made = take(net.arcs.kind, supply.arc, -1) == Kind.MAKE
    on_line = np.flatnonzero(is_made & (supply.slot >= 0))
    max_production = np.minimum(
        upper_bound[supply.head[on_line]], net.arcs.upper_bound[supply.arc[on_line]]
    )
    slot = np.append(net.nodes.slot[form.node], supply.slot[on_line])
    upper_bound = np.append(upper_bound, max_production)
    is_row = ~sites.must_open.ravel()[slot] & (upper_bound > 0)
    row, slot, upper_bound = number(is_row), slot[is_row], upper_bound[is_row]
    entries = [Entries.of(row[supply.head]), Entries.of(row[len(form.node) :], column=on_line)]
    position, contract = sites.contracts_of(slot)
    rows = form.rows.extended(
        np.zeros(len(upper_bound)), upper_bound, Entries(position, contract, -upper_bound[position])
    )
    return replace(form.with_rows(rows, Entries.join(entries)), site_rows=len(upper_bound))


def _cluster(net: Network, form: NetworkForm, cost: Floats, clusters: int) -> Ints:
    """By demand, its customer's cluster: of those that find the same sites cheap, if need be."""
    customers, demand = net.tables.count("customer"), net.demand
    if clusters >= customers:
        return demand.customer
    arcs, places = net.arcs, net.nodes.shape[0]
    arc = form.deliveries.arc
    is_known = np.isfinite(cost) & (arcs.lane[arc] >= 0)
    arc, cost = arc[is_known], cost[is_known]
    excess = cost - min_by(cost, arcs.demand[arc], len(demand))[arcs.demand[arc]]
    pair = demand.customer[arcs.demand[arc]] * places + net.lanes.origin[arcs.lane[arc]]
    count = count_by(pair, customers * places)
    far = np.quantile(excess, 0.7) if len(excess) else 0.0
    mean = sum_by(np.minimum(excess, far), pair, len(count)) / np.maximum(count, 1)
    profile = np.where(count > 0, mean, far).reshape(customers, places)

    # Each new centre is the customer that is furthest from all earlier ones.
    distance, cluster, centre = np.full(customers, np.inf), np.zeros(customers, dtype=np.int64), 0
    for index in range(clusters):
        to_centre = np.square(profile - profile[centre]).sum(axis=1)
        cluster[to_centre < distance] = index
        distance = np.minimum(distance, to_centre)
        centre = int(distance.argmax())
    return cluster[demand.customer]

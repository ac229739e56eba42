"""Lays a network out as the arrays that the Lagrangian kernels read."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, vstack

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import (
    Floats,
    Ints,
    max_by,
    sum_by,
    take,
)
from entrepot_solver.network.capacity import group_capacities
from entrepot_solver.network.network import Network
from entrepot_solver.search.lagrangian.columns import Columns
from entrepot_solver.search.lagrangian.contract_graph import make_contract_graph
from entrepot_solver.search.lagrangian.deliveries import Deliveries
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.groups import (
    committed_periods,
    group_by_source,
    list_choices,
)
from entrepot_solver.search.lagrangian.network_form import Links, NetworkForm, rank_nodes
from entrepot_solver.search.lagrangian.orders import SmallOrders, group_by_order, list_orders
from entrepot_solver.search.lagrangian.rates import PartLoads
from entrepot_solver.search.lagrangian.serving import Knapsacks, Pools, Service
from entrepot_solver.search.lagrangian.splits import Table
from entrepot_solver.search.lagrangian.subproblems import Relaxation, Workspace
from entrepot_solver.search.lagrangian.supply import Supply


@dataclass(frozen=True)
class Layout:
    """The relaxation of all designs, and what Python needs to know of it."""

    whole: Relaxation
    form: NetworkForm
    supply_arc: Ints  # the network's arc, or −1
    cycle: Ints  # by supply arc: the rank of its cycle of transfers, or −1
    delivery_link: Ints  # position among the form's deliveries, or −1 for a part load
    delivery_arc: Ints
    delivery_leg: Ints
    knapsack_row: Ints  # the limit row that each stands for
    stride: Floats  # by multiplier: one over the root of its curvature
    mass: Floats  # its largest coefficient
    reach: Floats  # by row: how far its multiplier must move to change some arc's cost by 1
    ceiling: Floats  # by row: the greatest multiplier

    @property
    def own(self) -> int:
        """The multipliers that precede those of the rows."""
        return len(self.stride) - len(self.form.rows)

    @property
    def has_groups(self) -> bool:
        """Whether each delivery has a multiplier, rather than each demand."""
        return bool(len(self.whole.choices.forgone))

    def workspace(self) -> Workspace:
        r, prices = self.whole, len(self.form.rows) + len(self.form.node) + 1
        price = np.full(prices, np.inf)
        price[-1] = 0.0
        sizes, deliveries = r.knapsacks.capacity.shape[1], len(r.deliveries.weight)
        by_size = len(r.contracts.cost) // r.allowed.shape[1], r.allowed.shape[1]
        return Workspace(
            price=price,
            use=np.zeros(prices),
            depth=np.zeros(prices, dtype=np.int64),
            landed=np.zeros(len(r.supply.head)),
            flow=np.zeros(len(r.supply.head)),
            cost=np.zeros(deliveries),
            gain=np.zeros(deliveries),
            wanted=np.zeros(deliveries),
            choice_cost=np.zeros(len(r.choices.left_out)),
            choice_odds=np.zeros(len(r.choices.left_out)),
            offered=np.zeros(len(r.demand_weight)),
            worth=np.zeros(len(r.may_open)),
            contract_price=np.zeros(by_size),
            contract_cost=np.zeros(by_size),
            size_share=np.zeros(by_size),
            serving=np.zeros(by_size),
            site_cost=np.zeros(len(r.site_weight)),
            reduced_costs=np.zeros(r.allowed.shape),
            table=Table.of(r.orders),
            service=Service(
                share=np.zeros((sizes, deliveries)),
                safety_stock=np.zeros((sizes, len(r.pools.slot))),
                capacity_price=np.zeros(r.knapsacks.capacity.shape),
                odds=np.zeros(r.pools.slope.shape[1]),
            ),
        )


def usual_weights(net: Network) -> Floats:
    """By site, the weight that passes through it in a period in which it is open."""
    sites, per_period = net.sites, net.demand.weight.sum() / net.periods
    kind = np.unique(sites.kind, return_inverse=True)[1]
    weight = per_period / np.sqrt(np.bincount(kind))[kind]
    capacity = net.site_capacity.max(axis=1)
    weight = np.where(capacity > 0, np.minimum(weight, capacity), weight)
    product = np.nonzero(net.production.line >= 0)[1]
    by_product = net.amounts.through.max(axis=0)[:, 0] / net.periods
    weight[sites.kind == "line"] = by_product[product] / 2
    return np.asarray(np.maximum(weight, 1e-9 * per_period))


def lay_out(
    net: Network,
    form: NetworkForm,
    rate: Floats,
    parts: PartLoads,
    site_weight: Floats,
    small: SmallOrders,
) -> Layout:
    sites, rows = net.sites, form.rows
    supply, cycle = _in_order(net, form)
    demand_weight = np.append(net.demand.weight, parts.weight)
    demands = len(demand_weight)
    group = group_by_order(small, demands) if small.orders else group_by_source(net, demands)
    deliveries, pools, link, lane, leg = _deliveries(
        net, form, parts, demand_weight, len(group) > 0
    )
    choices, choice = list_choices(net, group, deliveries, lane, demand_weight)
    deliveries = deliveries._replace(choice=choice)
    knapsacks, knapsack_row = _knapsacks(net, pools)
    pools.is_limited[pools.is_limited] = np.isin(pools.slot[pools.is_limited], knapsacks.slot)
    is_made = take(net.arcs.kind, supply.arc, -1) == Kind.MAKE
    committed = committed_periods(net) & (net.limits.flow.nnz > 0)  # else it gains nothing
    whole = Relaxation(
        supply=Supply(
            columns=_columns(net, form, supply),
            head=len(rows) + supply.head,
            slot=net.nodes.slot[form.node[supply.head]],
            line=np.where(is_made & (supply.slot >= 0), supply.slot, sites.slots),
        ),
        deliveries=deliveries,
        pools=pools,
        knapsacks=knapsacks,
        choices=choices,
        orders=list_orders(small, rate, group, demand_weight, choices, deliveries, leg),
        leftovers=_columns(net, form, form.leftovers),
        leftover_weight=net.arcs.upper_bound[form.leftovers.arc],
        contracts=Columns.of(
            sites.fixed_cost.ravel(), -1, _by_price(form, rows.size_chosen.tocsc())
        ),
        contract_graph=make_contract_graph(sites),
        first_size=np.append(sites.first_size, sites.sizes),
        site_weight=site_weight,
        demand_weight=demand_weight,
        rows=np.arange(len(rows)),
        upper=rows.upper,
        allowed=DesignSet.all(sites).allowed,
        committed=committed if committed.any() else committed[:0],
        idle_rent_change=np.zeros(sites.fixed_cost.shape),
        may_open=np.append(~sites.must_close, True),
        anchor=np.full(len(demand_weight), -1),
    )

    # A row's multiplier moves both its flows and its sites' probabilities of being open.
    size_chosen = rows.size_chosen.tocoo()
    slot = sites.size_slot[size_chosen.col]
    is_decided = ~sites.must_open.ravel()[slot] | (sites.size_count[slot // net.periods] > 1)
    stiffness = size_chosen.data**2 / site_weight[slot // net.periods] * is_decided
    curvature = rows.weight + max_by(stiffness, size_chosen.row, len(rows))
    largest = np.zeros(len(rows))
    for links in form.supply, form.deliveries, form.leftovers:
        np.maximum.at(largest, links.rows.indices, np.abs(links.rows.data))
    own = deliveries.weight if len(choices.forgone) else demand_weight
    return Layout(
        whole=whole,
        form=form,
        supply_arc=supply.arc,
        cycle=cycle,
        knapsack_row=knapsack_row,
        delivery_link=link,
        delivery_leg=leg,
        delivery_arc=take(form.deliveries.arc, link, -1),
        stride=1
        / np.sqrt(np.append(own, np.where(curvature > 0, curvature, 1 / site_weight.mean()))),
        mass=np.append(
            own, np.abs(rows.upper) + sum_by(np.abs(size_chosen.data), size_chosen.row, len(rows))
        ),
        reach=np.divide(1, largest, out=np.full(len(rows), np.inf), where=largest > 0),
        ceiling=np.append(net.limits.price, np.full(len(rows) - len(net.limits), np.inf)),
    )


def _in_order(net: Network, form: NetworkForm) -> tuple[Links, Ints]:
    """The supply arcs by the rank of their heads, with those in a cycle last of each rank."""
    rank, supply = rank_nodes(net)[form.node], form.supply
    at_head = rank[supply.head]
    is_in_cycle = take(rank, supply.tail, -1) == at_head
    order = np.argsort(2 * at_head + is_in_cycle, kind="stable")
    return supply[order], np.where(is_in_cycle, at_head, -1)[order]


def _by_price(form: NetworkForm, by_row: csc_array) -> csc_array:
    shape = len(form.rows) + len(form.node) + 1, by_row.shape[1]
    return csc_array((by_row.data, by_row.indices, by_row.indptr), shape=shape)


def _columns(net: Network, form: NetworkForm, links: Links) -> Columns:
    entries = links.rows
    if net.inputs.nnz:
        drawn = net.inputs[:, np.maximum(links.arc, 0)].multiply(links.arc >= 0)
        drawn.eliminate_zeros()
        entries = vstack([entries, drawn], "csc")
    tail = np.where(links.tail >= 0, len(form.rows) + links.tail, -1)
    return Columns.of(links.cost, tail, _by_price(form, entries))


def _deliveries(
    net: Network, form: NetworkForm, parts: PartLoads, demand_weight: Floats, has_groups: bool
) -> tuple[Deliveries, Pools, Ints, Ints, Ints]:
    """Also returns each one's position among the form's deliveries, its lane and its leg."""
    arcs, nodes, loads, links = net.arcs, net.nodes, net.loads, form.deliveries
    part_slot = net.lanes.origin[loads.lane[parts.legs]] * net.periods + loads.period[parts.legs]
    none = np.full(len(part_slot), -1)
    links = Links.join(
        links,
        Links(none, none, none, parts.cost, part_slot, csc_array((len(form.rows), len(none)))),
    )
    demand = np.append(arcs.demand[form.deliveries.arc], len(net.demand) + parts.part)
    lane = np.append(arcs.lane[form.deliveries.arc], loads.lane[parts.legs])
    leg = np.append(arcs.leg[form.deliveries.arc], parts.legs)

    # Pools go by product and period, as the demands do. Part loads and shortages follow by slot.
    node, cells, places = take(arcs.tail, links.arc, -1), net.products * net.periods, nodes.shape[0]
    slot = np.where(links.slot >= 0, links.slot, net.sites.slots)
    key = np.where(node >= 0, node % cells * places + node // cells, len(nodes) + slot)
    kept = np.argsort(key, kind="stable")
    if has_groups:  # a group prices its shortages itself
        kept = kept[lane[kept] >= 0]
    is_first = np.diff(key[kept], prepend=-1) > 0
    pool_node, pool_slot = node[kept[is_first]], slot[kept[is_first]]
    pool_node[pool_node >= nodes.pools] = -1

    lines, pool, weight = net.curves.below, np.cumsum(is_first) - 1, demand_weight[demand[kept]]
    intercept, slope = (
        np.vstack([side.reshape(-1, side.shape[2]), np.zeros(side.shape[2])])[
            pool_node // net.periods
        ]
        for side in (lines.intercept, lines.slope)
    )
    rows = net.limits.safety_stock
    padded = csc_array(
        (rows.data, rows.indices, np.append(rows.indptr, rows.nnz)),
        (len(form.rows), nodes.pools + 1),
    )
    safety_stock = Columns.of(
        take(nodes.holding_cost, pool_node), -1, _by_price(form, padded[:, pool_node])
    )
    pool_weight = sum_by(weight, pool, len(pool_slot))
    pools = Pools(safety_stock, pool_slot, pool_weight, intercept, slope, pool_node >= 0)
    start = np.append(np.flatnonzero(is_first), len(kept))
    deliveries = Deliveries(_columns(net, form, links[kept]), demand[kept], weight, pool, start)
    return deliveries, pools, np.where(kept < len(form.deliveries), kept, -1), lane[kept], leg[kept]


def _knapsacks(net: Network, pools: Pools) -> tuple[Knapsacks, Ints]:
    """One for each warehouse and period that has a capacity in some size; also its limit row."""
    arcs = np.flatnonzero(net.pool_of(net.arcs) >= 0)
    slot, slots = net.arcs.slot[arcs], np.arange(net.sites.slots)
    upper_bound = sum_by(net.arcs.upper_bound[arcs], slot, len(slots))
    capacity, row = group_capacities(net, arcs, slot, slots)
    slots = slots[capacity.min(axis=1) < upper_bound]
    members = np.flatnonzero(pools.is_limited & np.isin(pools.slot, slots))
    members = members[np.argsort(pools.slot[members], kind="stable")]
    start = np.searchsorted(pools.slot[members], np.append(slots, net.sites.slots))
    capacity = np.minimum(capacity[slots], 2 * upper_bound[slots, None])[
        :, : None if len(slots) else 1
    ]
    return Knapsacks(slots, np.ascontiguousarray(capacity), start, members), row[slots]

"""The network's graph: the arcs that join its parts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from entrepot_solver.network.amounts import Amounts, greatest_amounts
from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, number, sum_by, take
from entrepot_solver.network.costs import charges
from entrepot_solver.network.loads import Loads
from entrepot_solver.network.parts import Parts
from entrepot_solver.network.paths import cheapest_prices


@dataclass(frozen=True)
class Graph(Parts):
    """The parts, with every arc that some optimal plan might use."""

    amounts: Amounts
    arcs: Arcs
    inputs: csc_array  # node, arc: the weight of components that each weight made draws
    loads: Loads

    @property
    def has_steps(self) -> bool:
        """Whether vehicles or safety stock make the cost of a design's flows other than linear."""
        return bool(len(self.loads) or self.curves.stock.any())

    @property
    def is_linear(self) -> bool:
        """Whether the flows of a design are an LP."""
        return not (self.has_steps or self.demand.is_single_sourced)

    def end_of(self, arcs: Arcs) -> Ints:
        """Each arc's head, or its demand numbered on from the nodes; −1 if it has neither."""
        return np.where(arcs.demand >= 0, len(self.nodes) + arcs.demand, arcs.head)

    def pool_of(self, arcs: Arcs) -> Ints:
        """The node whose safety stock each arc adds to: that of a delivery from a warehouse."""
        return np.where((arcs.demand >= 0) & (arcs.tail < self.nodes.pools), arcs.tail, -1)

    def group_of(self, arcs: Arcs) -> Ints:
        """The group of demands whose one source each arc's lane would be."""
        return np.where(arcs.ships, take(self.demand.group, arcs.demand, -1), -1)

    def choices_of(self, arcs: Arcs) -> tuple[Ints, Ints]:
        """Number the (group, lane) pairs in that order. Return each arc's, and an arc of each."""
        group, choice = self.group_of(arcs), np.full(len(arcs), -1)
        sourced = np.flatnonzero(group >= 0)
        key = group[sourced] * len(self.lanes) + arcs.lane[sourced]
        _, first, choice[sourced] = np.unique(key, return_index=True, return_inverse=True)
        return choice, sourced[first]

    def usable(self, is_open: Mask, arcs: Arcs) -> Mask:
        """Whether the sites that each arc needs are open, given by site and period."""
        at_head = take(is_open.ravel()[self.nodes.slot], arcs.head, True)
        return take(is_open, arcs.slot, True) & at_head

    @cached_property
    def max_delivered(self) -> Floats:
        """By warehouse, product and period."""
        upper_bound = sum_by(self.arcs.upper_bound, self.pool_of(self.arcs), self.nodes.pools)
        return upper_bound.reshape(self.nodes.holding_cost.shape)


def build_graph(parts: Parts) -> Graph:
    """Keep the arcs on which a product can be at the tail and is of some use at the head."""
    nodes, lanes = parts.nodes, parts.lanes
    amounts = greatest_amounts(parts.tables, nodes, lanes, parts.demand, parts.production)
    upper_bound = np.where(parts.sites.must_close[nodes.site, None], 0.0, amounts.through)
    is_wanted = upper_bound > 0
    outputs = nodes.output_of(np.arange(nodes.plants))
    upper_bound[outputs] = np.minimum(upper_bound[outputs], parts.max_production)
    is_wanted[nodes.input_of(np.arange(nodes.plants))] &= _is_component(parts)[..., None]

    leg, to_sites = number(lanes.has_load), np.flatnonzero(lanes.customer < 0)
    supplying = Arcs.join(
        _making(parts, upper_bound),
        _using(parts, upper_bound, is_wanted),
        _holding(parts, upper_bound, amounts.left_over),
        _shipping(parts, to_sites, leg, upper_bound, np.where(is_wanted, upper_bound, 0.0)),
    )
    drawn = _inputs(parts, supplying)
    price = cheapest_prices(nodes, supplying, np.zeros(len(supplying)), drawn)
    can_have = np.isfinite(price).reshape(nodes.shape)
    is_kept = take(can_have, supplying.tail, True) & np.isfinite(drawn.T @ price)

    demand, soft = parts.demand, np.flatnonzero(~parts.demand.is_firm)
    arcs = Arcs.join(
        supplying[is_kept],
        _delivering(parts, leg, np.where(can_have, upper_bound, 0.0)),
        _priced(
            parts,
            Kind.FALL_SHORT,
            demand.product[soft],
            period=demand.period[soft],
            demand=soft,
            upper_bound=demand.weight[soft],
        ),
    )
    fields = {name: getattr(parts, name) for name in Parts.__dataclass_fields__}
    return Graph(
        **fields, amounts=amounts, arcs=arcs, inputs=_inputs(parts, arcs), loads=_loads(parts, arcs)
    )


def _priced(parts: Parts, kind: Kind, product: Ints, **columns: Any) -> Arcs:
    """Arcs of one kind, each at the sum of its charges."""
    arcs = Arcs.of(kind, product, **columns)
    return replace(arcs, cost=sum((cost for _, cost in charges(parts, kind, arcs)), arcs.cost))


def _is_component(parts: Parts) -> Mask:
    """By plant and product."""
    found = np.zeros((parts.nodes.plants, parts.products), dtype=bool)
    found[parts.production.bills.plant, parts.production.bills.component] = True
    return found


def _making(parts: Parts, upper_bound: Floats) -> Arcs:
    nodes, production = parts.nodes, parts.production
    if production.is_free:
        at = np.nonzero(upper_bound)
        return _priced(
            parts, Kind.MAKE, at[1], period=at[2], head=nodes.at(*at), upper_bound=upper_bound[at]
        )
    plant, product, period = np.nonzero(upper_bound[nodes.output_of(np.arange(nodes.plants))])
    head, line = nodes.at(nodes.output_of(plant), product, period), production.line[plant, product]
    slot = (nodes.warehouses + nodes.plants + line) * parts.periods + period
    return _priced(
        parts,
        Kind.MAKE,
        product,
        period=period,
        head=head,
        slot=np.where(line >= 0, slot, -1),
        upper_bound=upper_bound.ravel()[head],
    )


def _using(parts: Parts, upper_bound: Floats, is_wanted: Mask) -> Arcs:
    nodes, plants = parts.nodes, np.arange(parts.nodes.plants)
    both = np.minimum(upper_bound[nodes.output_of(plants)], upper_bound[nodes.input_of(plants)])
    plant, product, period = at = np.nonzero(both * is_wanted[nodes.input_of(plants)])
    tail = nodes.at(nodes.output_of(plant), product, period)
    head = nodes.at(nodes.input_of(plant), product, period)
    return _priced(
        parts,
        Kind.USE,
        product,
        period=period,
        tail=tail,
        head=head,
        slot=nodes.slot[tail],
        upper_bound=both[at],
    )


def _holding(parts: Parts, upper_bound: Floats, left_over: Floats) -> Arcs:
    nodes, here = parts.nodes, upper_bound[: parts.nodes.warehouses]
    at_end = np.broadcast_to(left_over[:, None], (*here.shape[:2], 1))
    kept = np.minimum(here, np.concatenate([here[..., 1:], at_end], axis=2))
    _, product, period = at = np.nonzero(kept)
    tail = nodes.at(*at)
    return _priced(
        parts,
        Kind.HOLD,
        product,
        period=period,
        tail=tail,
        head=np.where(period + 1 < parts.periods, tail + 1, -1),
        slot=nodes.slot[tail],
        upper_bound=kept[at],
    )


def _shipping(parts: Parts, chosen: Ints, leg: Ints, can_leave: Floats, wanted: Floats) -> Arcs:
    """The arcs of some lanes. `wanted` is by place or by customer, then by product and period."""
    nodes, lanes, periods = parts.nodes, parts.lanes, parts.periods
    end = np.maximum(lanes.destination, lanes.customer)
    is_possible = (can_leave > 0)[lanes.origin[chosen]] & np.isfinite(lanes.linear_cost)[chosen]
    for lead in np.unique(lanes.lead_time[chosen]):
        on_arrival = np.zeros(wanted.shape, dtype=bool)
        on_arrival[..., : max(periods - lead, 0)] = wanted[..., lead:] > 0
        these = lanes.lead_time[chosen] == lead
        is_possible[these] &= on_arrival[end[chosen[these]]]
    position, product, period = np.nonzero(is_possible)
    lane = chosen[position]
    tail = nodes.at(lanes.origin[lane], product, period)
    head = nodes.at(end[lane], product, period + lanes.lead_time[lane])
    return _priced(
        parts,
        Kind.SHIP,
        product,
        period=period,
        tail=tail,
        head=head,
        slot=nodes.slot[tail],
        lane=lane,
        leg=leg[lane, period],
        upper_bound=np.minimum(can_leave.ravel()[tail], wanted.ravel()[head]),
    )


def _delivering(parts: Parts, leg: Ints, can_leave: Floats) -> Arcs:
    demand = parts.demand
    position = np.full((parts.tables.count("customer"), parts.products, parts.periods), -1)
    position[demand.customer, demand.product, demand.period] = np.arange(len(demand))
    chosen = np.flatnonzero(parts.lanes.customer >= 0)
    arcs = _shipping(parts, chosen, leg, can_leave, take(demand.weight, position))
    served = position.ravel()[arcs.head]
    leg = np.where(parts.is_shipped_apart[served], -1, arcs.leg)
    return replace(arcs, head=np.full(len(arcs), -1), demand=served, leg=leg)


def _inputs(parts: Parts, arcs: Arcs) -> csc_array:
    nodes, bills, period = parts.nodes, parts.production.bills, np.arange(parts.periods)
    makes = np.flatnonzero(arcs.kind == Kind.MAKE)
    making = np.full(len(nodes), -1)
    making[arcs.head[makes]] = makes
    arc = making[nodes.at(nodes.output_of(bills.plant)[:, None], bills.product[:, None], period)]
    node = nodes.at(nodes.input_of(bills.plant)[:, None], bills.component[:, None], period)
    weight = np.broadcast_to(bills.weight[:, None], arc.shape)
    entries = weight[arc >= 0], (node[arc >= 0], arc[arc >= 0])
    return csc_array(entries, shape=(len(nodes), len(arcs)))


def _loads(parts: Parts, arcs: Arcs) -> Loads:
    lanes, nodes = parts.lanes, parts.nodes
    lane, period = np.nonzero(lanes.has_load)
    limit = parts.site_capacity[: nodes.warehouses + nodes.plants].copy()
    uses_its_weight = (parts.production.capacity_use >= 1).all(axis=1)
    limit[nodes.warehouses :][~uses_its_weight] = np.inf
    site_limit = limit[lanes.origin[lane], period]
    return Loads(
        lane=lane,
        period=period,
        lanes=lanes,
        discount=parts.tables.discount[period],
        site_limit=site_limit,
        upper_bound=np.minimum(sum_by(arcs.upper_bound, arcs.leg, len(lane)), site_limit),
    )

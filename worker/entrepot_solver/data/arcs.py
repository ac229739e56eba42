"""Arcs: the (lane, product, period) triples that can carry a flow."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask, sum_by, take

if TYPE_CHECKING:
    from entrepot_solver.data.network import Network


@dataclass(frozen=True)
class Arcs:
    """Parallel arrays, ordered by lane, product and period. An end that an arc lacks is −1."""

    id: Ints  # position among all the network's arcs
    lane: Ints
    product: Ints
    period: Ints
    leg: Ints
    source: Ints  # the (plant, product, period) it leaves, or
    tail: Ints  # the node it leaves
    head: Ints  # the node it reaches, or
    demand: Ints  # the demand it serves
    cost: Floats  # production or handling, by weight; freight is not included
    most: Floats  # a flow that some optimal plan does not exceed

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, chosen: Mask | Ints) -> Arcs:
        return Arcs(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def delivered_from(self) -> Ints:
        """The node from which an arc delivers to a customer, which is what safety stock counts."""
        return np.where(self.demand >= 0, self.tail, -1)


def find_arcs(net: Network) -> Arcs:
    """List the arcs on which a product can be at the origin and is wanted at the destination."""
    demand_at = np.full((net.customers, net.products, net.periods), -1)
    demand_at[net.demand_customer, net.demand_product, net.demand_period] = np.arange(net.demands)
    is_priced = np.isfinite(net.best_rate).reshape(net.lanes, 1, net.periods)
    can_make = (net.production_capacity > 0) & (net.plant_capacity > 0)[:, None]
    can_have = _reachable_nodes(net, can_make, is_priced)
    can_leave = _by_lane(can_make, net.lane_plant) | _by_lane(can_have, net.lane_origin)
    can_keep = can_have & (net.greatest_supply > 0)
    is_wanted = _by_lane(can_keep, net.lane_destination)
    is_wanted |= _by_lane(demand_at >= 0, net.lane_customer)
    lane, product, period = np.nonzero(is_priced & can_leave & is_wanted)

    def place(site: Ints) -> Ints:
        at = site[lane]
        return np.where(at >= 0, (at * net.products + product) * net.periods + period, -1)

    source, tail, head = place(net.lane_plant), place(net.lane_origin), place(net.lane_destination)
    demand = np.append(demand_at, -1)[place(net.lane_customer)]
    handling = np.broadcast_to(net.handling_cost[:, None], net.node_shape)
    can_be_made = np.minimum(net.production_capacity, net.plant_capacity[:, None])
    most = np.minimum.reduce(
        [
            net.greatest_supply[product, period],
            take(np.minimum(can_be_made, net.demand_ahead), source, np.inf),
            take(net.demand_weight, demand, np.inf),
        ]
    )
    cost = take(net.production_cost, source) + take(handling, tail)
    leg = lane * net.periods + period
    return Arcs(
        np.arange(len(lane)), lane, product, period, leg, source, tail, head, demand, cost, most
    )


def greatest_loads(net: Network, arcs: Arcs) -> Floats:
    """By leg, the most that the arcs can carry together."""
    load = sum_by(arcs.most, arcs.leg, net.legs).reshape(net.lanes, net.periods)
    unlimited = np.full((1, net.periods), np.inf)
    throughput = net.largest(net.throughput_capacity)
    load = np.minimum(load, np.vstack([net.plant_capacity, unlimited])[net.lane_plant])
    return np.ravel(np.minimum(load, np.vstack([throughput, unlimited])[net.lane_origin]))


def _by_lane(at_site: Mask, site: Ints) -> Mask:
    nowhere = np.zeros((1, *at_site.shape[1:]), dtype=bool)
    return np.concatenate([at_site, nowhere])[site]


def _reachable_nodes(net: Network, can_make: Mask, is_priced: Mask) -> Mask:
    """By warehouse, product and period, whether the product can get there at all."""
    inbound = np.flatnonzero(net.lane_destination >= 0)
    made = _by_lane(can_make, net.lane_plant[inbound])
    reached = np.zeros(net.node_shape, dtype=bool)
    reached[:, :, :1] = net.initial_stock[:, :, None] > 0
    while True:
        sent = is_priced[inbound] & (made | _by_lane(reached, net.lane_origin[inbound]))
        wider = reached.copy()
        for lane, destination in enumerate(net.lane_destination[inbound]):
            wider[destination] |= sent[lane]
        wider = np.logical_or.accumulate(wider & ~net.must_close[:, None], axis=2)
        wider &= ~net.must_close[:, None]
        if (wider == reached).all():
            return reached
        reached = wider

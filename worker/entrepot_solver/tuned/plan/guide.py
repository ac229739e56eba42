"""Which arcs a design is likely to use, judged by prices."""

from dataclasses import dataclass

import numpy as np

from entrepot_solver.data.arcs import Arcs
from entrepot_solver.data.arrays import Floats, Mask, min_by, take
from entrepot_solver.data.network import Network


@dataclass(frozen=True)
class Guide:
    """A design, the arcs that it leaves usable, and for each of those an estimate."""

    takes: Mask
    arcs: Arcs
    rate: Floats  # by leg, the price by weight to plan with
    detour: Floats  # by weight, over the cheapest way to the arc's end
    flow: Floats  # to customers; it need not be feasible
    usual_cost: float  # by weight delivered


def guide_from_prices(
    net: Network, takes: Mask, rate: Floats, price: Floats, toll: Floats, flow: Floats | None = None
) -> Guide:
    """`price` is by node, `toll` by source and `flow` by arc; without one, the cheapest ways."""
    arcs = _usable_arcs(net, takes)
    landed = arcs.cost + rate[arcs.leg] + take(price, arcs.tail) + take(toll, arcs.source)
    arcs, landed = arcs[np.isfinite(landed)], landed[np.isfinite(landed)]
    cheapest = min_by(landed, arcs.demand, net.demands)
    detour = np.maximum(landed - take(price, arcs.head) - take(cheapest, arcs.demand), 0.0)
    wanted = take(net.demand_weight, arcs.demand) * (detour == 0) if flow is None else flow[arcs.id]
    served = np.isfinite(cheapest)
    usual = (
        np.average(np.abs(cheapest[served]), weights=net.demand_weight[served])
        if served.any()
        else 0
    )
    return Guide(takes, arcs, rate, detour, wanted, float(usual) or 1.0)


def rough_guide(net: Network, takes: Mask) -> Guide:
    """Price goods by their cheapest path, as if no capacity were scarce. Needs no compiled code."""
    arcs = _usable_arcs(net, takes)
    arcs = arcs[arcs.head >= 0]
    cost = arcs.cost + net.best_rate[arcs.leg]
    is_open = net.any_offer(takes)
    price = np.full(net.node_shape, np.inf)
    price[:, :, 0] = np.where(net.initial_stock > 0, 0.0, np.inf)
    for _ in range(net.warehouses + 1):
        reached = np.isfinite(price).sum()
        arriving = min_by(cost + take(price, arcs.tail), arcs.head, net.nodes)
        price = np.minimum(price, arriving.reshape(net.node_shape))
        for t in range(1, net.periods):
            kept = (
                price[:, :, t - 1]
                + np.where(is_open[:, t], net.holding_cost[:, t - 1], np.inf)[:, None]
            )
            price[:, :, t] = np.minimum(price[:, :, t], kept)
        if np.isfinite(price).sum() == reached:
            break
    return guide_from_prices(net, takes, net.best_rate, price, np.zeros(net.production_cost.size))


def _usable_arcs(net: Network, takes: Mask) -> Arcs:
    is_open = np.vstack([net.any_offer(takes), np.ones((1, net.periods), dtype=bool)])
    return net.arcs[
        (is_open[net.lane_origin] & is_open[net.lane_destination]).ravel()[net.arcs.leg]
    ]

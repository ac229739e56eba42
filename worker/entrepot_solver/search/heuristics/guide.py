"""Which arcs a design is likely to use, judged by prices."""

from dataclasses import dataclass

import numpy as np

from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Mask, min_by, take
from entrepot_solver.network.network import Network
from entrepot_solver.network.paths import cheapest_prices


@dataclass(frozen=True)
class Guide:
    """A design, the arcs that it leaves usable, and for each of those an estimate."""

    takes: Mask
    arcs: Arcs
    rate: Floats  # by leg, the price by weight to plan with
    landed: Floats  # by weight: the cost of the goods at the arc's end, with no limit's price on it
    detour: Floats  # by weight, over the cheapest way to the arc's end
    flow: Floats  # it need not be feasible
    usual_cost: float  # by weight delivered, of what decisions can change


def make_guide(
    net: Network,
    takes: Mask,
    rate: Floats | None = None,
    limit_prices: Floats | None = None,
    flow: Floats | None = None,
) -> Guide:
    """`flow` is by arc of the network; without it, each demand takes its cheapest arc."""
    rate = net.loads.best_rate if rate is None else rate
    arcs = net.arcs[net.usable(net.sites.any_size(takes), net.arcs) & ~net.is_ruled_out]
    own = arcs.cost + take(rate, arcs.leg)
    priced = 0.0 if limit_prices is None else net.limits.flow[:, arcs.id].T @ limit_prices
    cost = np.where(arcs.demand >= 0, own + priced, np.maximum(own + priced, 0.0))
    price = cheapest_prices(net.nodes, arcs, cost, net.inputs)
    goods = take(price, arcs.tail) + net.inputs[:, arcs.id].T @ price
    is_reached = np.isfinite(goods)
    arcs, landed, total = arcs[is_reached], (goods + own)[is_reached], (goods + cost)[is_reached]

    cheapest = min_by(total, arcs.demand, len(net.demand))
    detour = np.maximum(total - take(price, arcs.head) - take(cheapest, arcs.demand), 0.0)
    detour[(arcs.head < 0) & (arcs.demand < 0)] = 0.0
    wanted = take(net.demand.weight, arcs.demand) * (detour == 0) if flow is None else flow[arcs.id]
    served, weight = np.isfinite(cheapest), net.demand.weight
    paid = np.abs(cheapest[served]) @ weight[served]
    usual = max(paid - net.unavoidable_cost, 1e-6 * paid) / weight.sum()
    return Guide(takes, arcs, rate, landed, detour, wanted, float(usual) or 1.0)

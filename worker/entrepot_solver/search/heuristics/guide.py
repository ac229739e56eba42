"""The arcs that a design leaves usable, with reduced costs to guide routing and annealing."""

from dataclasses import dataclass

import numpy as np

from entrepot_solver import work
from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Mask, min_by, sum_by, take
from entrepot_solver.network.network import Network
from entrepot_solver.network.paths import cheapest_prices


@dataclass(frozen=True)
class Guide:
    """A design, the arcs that it leaves usable, and for each of those an estimate."""

    size_chosen: Mask
    arcs: Arcs
    rate: Floats  # by leg, the price by weight to plan with
    limit_prices: Floats  # by limit row
    landed: Floats  # by weight: the cost of the goods at the arc's end, with no limit's price on it
    detour: Floats  # by weight, over the cheapest way to the arc's end
    flow: Floats  # it need not be feasible
    usual_cost: float  # by weight delivered, of what decisions can change


def make_guide(
    net: Network,
    size_chosen: Mask,
    rate: Floats | None = None,
    limit_prices: Floats | None = None,
    flow: Floats | None = None,
) -> Guide:
    """`flow` is by arc of the network; without it, each demand takes its cheapest arc."""
    work.GUIDE.count(len(net.arcs))
    rate = net.loads.best_rate if rate is None else rate
    arcs = net.arcs[net.usable(net.sites.any_size(size_chosen), net.arcs) & ~net.is_ruled_out]
    own = arcs.cost + take(rate, arcs.leg)
    limit_prices = np.zeros(len(net.limits)) if limit_prices is None else limit_prices
    priced = net.limits.flow[:, arcs.id].T @ limit_prices
    cost = np.where(arcs.demand >= 0, own + priced, np.maximum(own + priced, 0.0))
    price = cheapest_prices(net.nodes, arcs, cost, net.inputs)
    goods = take(price, arcs.tail) + net.inputs[:, arcs.id].T @ price
    is_reached = np.isfinite(goods)
    arcs, landed, total = arcs[is_reached], (goods + own)[is_reached], (goods + cost)[is_reached]

    cheapest = min_by(total, arcs.demand, len(net.demand))
    detour = np.maximum(total - take(price, arcs.head) - take(cheapest, arcs.demand), 0.0)
    detour[(arcs.head < 0) & (arcs.demand < 0)] = 0.0
    wanted = np.zeros(len(arcs)) if flow is None else flow[arcs.id]
    if flow is None:
        best = np.flatnonzero((arcs.demand >= 0) & (detour == 0))
        served, first = np.unique(arcs.demand[best], return_index=True)
        wanted[best[first]] = net.demand.weight[served]
    is_served, weight = np.isfinite(cheapest), net.demand.weight
    paid = np.abs(cheapest[is_served]) @ weight[is_served]
    usual = max(paid - net.unavoidable_cost, 1e-6 * paid) / weight.sum()
    return Guide(size_chosen, arcs, rate, limit_prices, landed, detour, wanted, float(usual) or 1.0)


def safety_stock_costs(net: Network, guide: Guide, size_share: Floats) -> tuple[Floats, Floats]:
    """By pool the cost for each weight delivered, and by slot the rest: a line of each curve.

    `size_share` is the design, perhaps fractional, that the guide's flows go with.
    """
    nodes, lines = net.nodes, net.curves.below
    shape, is_open = nodes.holding_cost.shape, net.sites.total(size_share)
    delivered = sum_by(guide.flow, net.pool_of(guide.arcs), nodes.pools).reshape(shape)
    probability = is_open[: nodes.warehouses, None] + 0.1
    usual = delivered.sum(axis=0) / np.maximum((probability - 0.1).sum(axis=0), 1.0)
    guess = ((delivered + 0.1 * usual) / probability)[..., None]
    line = (lines.intercept[:, :, None] + lines.slope[:, :, None] * guess).argmin(axis=-1)
    holding = nodes.holding_cost + (net.limits.safety_stock.T @ guide.limit_prices).reshape(shape)
    intercept, slope = (np.take_along_axis(a, line, 2) for a in (lines.intercept, lines.slope))
    standing = np.zeros(is_open.shape)
    standing[: nodes.warehouses] = (holding * intercept).sum(axis=1)
    return holding * slope, standing

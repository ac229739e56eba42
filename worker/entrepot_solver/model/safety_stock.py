"""Safety stock as a piecewise-linear function of what a warehouse delivers."""

import numpy as np

from entrepot_solver.model.flows import POOL
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Floats, number, sum_by, take
from entrepot_solver.plan.solution import Solution


def follow_curves(m: Formulation) -> None:
    """Interpolate between two neighbouring breakpoints; the last is the most the node can deliver.

    curve_weights: Σ curve_weight = 1.
    curve_delivered: Σ curve_weight × throughput = Σ flow to customers.
    curve_stock: Σ curve_weight × the curve's stock = safety stock.
    curve_segment: Σ on_segment = 1.
    curve_neighbours: curve_weight(n) ≤ on_segment(n − 1) + on_segment(n) (SOS2 in binaries).
    """
    net, of_arc, shape = m.net, m.net.pool_of(m.arcs), m.net.nodes.holding_cost.shape
    upper_bound = sum_by(m.arcs.upper_bound, of_arc, net.nodes.pools).reshape(shape)
    is_pool = net.curves.at(upper_bound).ravel() > 0
    m.safety_stock = m.variable("safety_stock", *POOL, where=is_pool, amount=True)
    m.pay(m.safety_stock * net.nodes.holding_cost)
    pools = np.flatnonzero(is_pool)
    if not len(pools):
        return
    warehouse, product, period = np.unravel_index(pools, shape)
    m.define("pool", warehouse=warehouse, product=product, period=period)

    breaks = net.curves.delivered.copy()
    breaks[..., -1] = np.inf
    count = breaks.shape[-1]
    delivered = np.minimum(breaks[:, :, None], upper_bound[..., None])
    stock = net.curves.at(delivered.reshape(*shape[:2], -1)).reshape(-1, count)[pools]
    delivered = delivered.reshape(-1, count)[pools]
    exists = np.diff(delivered, prepend=-1.0) > 0
    ends_segment = exists & (np.arange(count) > 0) & exists[:, 2:3].any(axis=1, keepdims=True)

    def segment_used(solution: Solution) -> np.ndarray:
        passed = (solution.delivered.ravel()[pools, None] > delivered[:, 1:]).sum(axis=1)
        return np.asarray(np.arange(count) == np.minimum(passed + 1, exists.sum(1) - 1)[:, None])

    dims = "pool", "breakpoint"
    curve_weight = m.variable("curve_weight", *dims, upper=1, where=exists)
    on_segment = m.variable(
        "on_segment", *dims, upper=1, where=ends_segment, integer=True, guess=segment_used
    )
    each, pool = m.rows("pool"), np.repeat(np.arange(len(pools)), count)
    shipped = each.sum(m.flow, by=take(number(is_pool), of_arc, -1))
    has_choice = np.asarray(ends_segment.any(axis=1))
    m.require("curve_weights", each.sum(curve_weight, by=pool) == 1)
    m.require("curve_delivered", each.sum(curve_weight * delivered, by=pool) - shipped == 0)
    m.require(
        "curve_stock", each.sum(curve_weight * stock, pool) - each.one(m.safety_stock[pools]) == 0
    )
    m.require("curve_segment", each.sum(on_segment, by=pool) == each.constant(1, has_choice))

    each = m.rows(*dims)
    point = np.arange(each.size)
    following = on_segment[np.where(point % count < count - 1, point + 1, -1)]
    excess = each.one(curve_weight) - each.one(on_segment) - each.one(following)
    m.require("curve_neighbours", excess <= each.constant(0, exists & has_choice[:, None]))


def follow_tangents(m: Formulation, delivered: Floats) -> None:
    """curve_tangent: safety stock = the line over the curve that is lowest at `delivered`.

    This overstates safety stock, so it serves to find plans and never to bound them.
    """
    net, lines, each = m.net, m.net.curves.above, m.rows(*POOL)
    guess = delivered.reshape(*net.nodes.holding_cost.shape, 1)
    line = (lines.intercept[:, :, None] + lines.slope[:, :, None] * guess).argmin(axis=-1)
    intercept, slope = (
        np.take_along_axis(a, line, 2).ravel() for a in (lines.intercept, lines.slope)
    )
    node = net.pool_of(m.arcs)
    is_pool = (sum_by(m.arcs.upper_bound, node, net.nodes.pools) > 0) & (intercept + slope > 0)
    m.safety_stock = m.variable("safety_stock", *POOL, where=is_pool, amount=True)
    m.pay(m.safety_stock * net.nodes.holding_cost)
    needed = each.sum(m.flow * take(slope, node), by=node)
    m.require(
        "curve_tangent", each.one(m.safety_stock) - needed == each.constant(intercept, is_pool)
    )

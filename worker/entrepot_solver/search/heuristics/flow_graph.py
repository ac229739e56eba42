"""A solution as a flow on one graph, in which any change that keeps the balances is a cycle."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution


class Uses(NamedTuple):
    """The limit rows that each of some columns counts in."""

    start: Ints
    row: Ints
    value: Floats

    @staticmethod
    def of(matrix: csc_array) -> "Uses":
        return Uses(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


class FlowGraph(NamedTuple):
    """Vertex 0 supplies all; then come the nodes and the demands. An index an edge lacks is −1."""

    tail: Ints
    head: Ints
    cost: Floats  # by weight, without the load's price and safety stock
    upper_bound: Floats
    leg: Ints  # a position in
    legs: Ints
    pool: Ints  # the node whose safety stock it adds to
    uses: Uses
    into: Ints  # edges by head, the least detour first
    into_start: Ints
    out: Ints  # edges by tail
    out_start: Ints
    room: Floats  # by limit row
    pool_uses: Uses
    holding_cost: Floats  # by pool
    periods: int
    curve_delivered: Floats  # (warehouse, product), breakpoint
    curve_intercept: Floats
    curve_slope: Floats


class Flows(NamedTuple):
    """The flow on a graph, and its sums."""

    flow: Floats  # edge
    load: Floats  # leg
    delivered: Floats  # pool
    used: Floats  # limit row


def can_move(net: Network, arcs: Arcs) -> Mask:
    """An arc that draws components or leaves the horizon is in no cycle, and keeps its flow."""
    draws = np.diff(net.inputs.indptr)[arcs.id] > 0
    return np.asarray(~draws & ((arcs.head >= 0) | (arcs.demand >= 0)))


def make_graph(
    net: Network, solution: Solution, arcs: Arcs, detour: Floats
) -> tuple[FlowGraph, Flows]:
    """`arcs` must all be able to move, and include those that the solution uses and that can.

    Those of one leg are side by side.
    """
    limits, curves, nodes = net.limits, net.curves, len(net.nodes)
    tail, head = 1 + arcs.tail, 1 + net.end_of(arcs)
    rank = np.select([arcs.kind == Kind.HOLD, arcs.kind == Kind.FALL_SHORT], [-1.0, np.inf], detour)
    vertices = np.arange(nodes + len(net.demand) + 2)
    into, out = np.lexsort((rank, head)), np.lexsort((rank, tail))
    used = limits.flow[:, solution.arcs.id] @ solution.amounts
    used += limits.safety_stock @ solution.safety_stock.ravel()
    room, points = np.maximum(limits.room(solution.size_chosen), used), curves.delivered.shape[2]
    has_curve = np.repeat(curves.stock.any(axis=2).ravel(), net.periods)
    pool, is_on_leg = net.pool_of(arcs), arcs.leg >= 0
    is_first = is_on_leg & (np.diff(arcs.leg, prepend=-1) != 0)
    graph = FlowGraph(
        tail=tail,
        head=head,
        cost=arcs.cost,
        upper_bound=np.where(arcs.kind == Kind.MAKE, arcs.upper_bound, np.inf),
        leg=np.where(is_on_leg, np.cumsum(is_first) - 1, -1),
        legs=arcs.leg[is_first],
        pool=np.where(np.append(has_curve, False)[pool], pool, -1),
        uses=Uses.of(limits.flow[:, arcs.id]),
        into=into,
        into_start=np.searchsorted(head[into], vertices),
        out=out,
        out_start=np.searchsorted(tail[out], vertices),
        room=room + 1e-12 * np.abs(room) + 1e-11,
        pool_uses=Uses.of(limits.safety_stock),
        holding_cost=net.nodes.holding_cost.ravel(),
        periods=net.periods,
        curve_delivered=curves.delivered.reshape(-1, points),
        curve_intercept=curves.segments.intercept.reshape(-1, points - 1),
        curve_slope=curves.segments.slope.reshape(-1, points - 1),
    )
    return graph, Flows(
        solution.flow_on(arcs), solution.load[graph.legs], solution.delivered.flatten(), used
    )

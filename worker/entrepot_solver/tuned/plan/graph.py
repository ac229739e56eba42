"""A solution as a flow on one graph, in which any change that keeps the balances is a cycle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from entrepot_solver.data.arcs import Arcs
from entrepot_solver.data.arrays import Floats, Ints, sum_by
from entrepot_solver.solution import Solution


class Graph(NamedTuple):
    """Vertex 0 supplies all; then come the sources, the nodes and the demands.

    The edges are the given arcs, then production, stock and shortage. An index an edge lacks is −1.
    """

    tail: Ints
    head: Ints
    cost: Floats  # by weight, without freight and safety stock
    most: Floats
    leg: Ints
    pool: Ints  # the node whose safety stock it adds to
    limit: Ints  # the shared capacity that it uses
    into: Ints  # edges by head, the least detour first
    into_start: Ints
    out: Ints  # edges by tail
    out_start: Ints
    capacity: Floats  # by limit: storage by slot, throughput by slot, plants by period
    holding_cost: Floats  # by slot
    curve_delivered: Floats  # warehouse, product, breakpoint
    curve_intercept: Floats
    curve_slope: Floats


class Loads(NamedTuple):
    """The flow on a graph, and its sums."""

    flow: Floats  # edge
    load: Floats  # leg
    delivered: Floats  # node
    used: Floats  # limit


def make_graph(solution: Solution, arcs: Arcs, detour: Floats) -> tuple[Graph, Loads]:
    """`arcs` must include those that the solution uses."""
    net, periods = solution.net, solution.net.periods
    sources = net.production_cost.size
    node_vertex, demand_vertex = 1 + sources, 1 + sources + net.nodes
    flow = solution.flow[arcs.id]

    made = np.unique(arcs.source[arcs.source >= 0])
    is_open = solution.is_open.ravel()[net.node_slot]
    kept = np.flatnonzero(is_open[:-1] & is_open[1:] & (np.arange(1, net.nodes) % periods > 0))
    soft = np.flatnonzero(np.isfinite(net.shortage_cost))
    # Each kind of edge: tail, head, cost, most, leg, pool, limit, detour and flow.
    blocks: list[tuple[ArrayLike, ...]] = [
        (
            np.where(arcs.source >= 0, 1 + arcs.source, node_vertex + arcs.tail),
            np.where(arcs.demand >= 0, demand_vertex + arcs.demand, node_vertex + arcs.head),
            arcs.cost, np.inf, arcs.leg, arcs.delivered_from,
            np.where(arcs.tail >= 0, net.slots + np.append(net.node_slot, 0)[arcs.tail], -1),
            detour, flow,
        ),
        (
            0, 1 + made, 0.0, net.production_capacity.ravel()[made], -1, -1,
            2 * net.slots + made // (net.products * periods) * periods + made % periods,
            0.0, sum_by(flow, arcs.source, sources)[made],
        ),
        (
            node_vertex + kept, node_vertex + kept + 1,
            net.holding_cost.ravel()[net.node_slot[kept]], np.inf, -1, -1, net.node_slot[kept],
            -1.0, solution.stock.ravel()[kept],
        ),
        (
            0, demand_vertex + soft, net.shortage_cost[soft], np.inf, -1, -1, -1,
            np.inf, solution.shortage[soft],
        ),
    ]  # fmt: skip
    columns = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
    tail, head, cost, most, leg, pool, limit, detours, flows = map(np.concatenate, columns)

    vertices = np.arange(demand_vertex + net.demands + 1)
    into, out = np.lexsort((detours, head)), np.lexsort((detours, tail))
    storage, throughput = (
        sum_by(np.where(solution.takes, capacity, 0.0).ravel(), net.offer_slot, net.slots)
        for capacity in (net.storage_capacity, net.throughput_capacity)
    )
    capacity = np.concatenate([storage, throughput, net.plant_capacity.ravel()])
    used = sum_by(flows, limit, len(capacity))
    used[: net.slots] = (solution.stock + solution.safety_stock).sum(axis=1).ravel()
    graph = Graph(
        tail, head, cost, most, leg, pool, limit,
        into, np.searchsorted(head[into], vertices), out, np.searchsorted(tail[out], vertices),
        np.maximum(capacity, used) * (1 + 1e-12), net.holding_cost,
        net.curve_delivered, net.curves.segments.intercept, net.curves.segments.slope,
    )  # fmt: skip
    return graph, Loads(flows, solution.load.copy(), solution.delivered.flatten(), used)

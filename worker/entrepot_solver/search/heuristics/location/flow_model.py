"""The likely sites and arcs of a network, as a minimum-cost flow.

Capacities of single sites are kept, and all other limits are paid for at their multipliers. Where
goods pass few sites that may close, each site just buys them at their price, and its products
share one vertex. Otherwise every node is a pair of vertices, with its capacity between them.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, max_by, rank_by, sum_by, take
from entrepot_solver.network.capacity import group_capacities
from entrepot_solver.network.network import Network
from entrepot_solver.search.heuristics.guide import Guide, safety_stock_costs
from entrepot_solver.search.heuristics.location.min_cost_flow import Digraph
from entrepot_solver.search.heuristics.location.moves import Gates
from entrepot_solver.search.lagrangian.point import Point

UPSTREAM = 0.1  # of the demand: with more through sites that may close, all nodes are modelled


class FlowModel(NamedTuple):
    graph: Digraph
    gates: Gates
    capacity: Floats  # by arc, before any gate has been set
    contract_price: Floats  # size, period: its fixed cost, and what it earns of the priced limits
    constant: float  # the rest of a design's cost
    is_modelled: Mask  # by site, whether all that it is for is in the graph


class _Edges(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Floats


def model_flows(net: Network, guide: Guide, point: Point, breadth: int) -> FlowModel:
    """`guide` has the likely sites open. Each node and demand keeps its `breadth` cheapest arcs."""
    nodes, sites, arcs = net.nodes, net.sites, guide.arcs
    end = net.end_of(arcs)
    is_kept = (end >= 0) & ((rank_by(guide.detour, end) < breadth) | (guide.flow > 0))
    at_input = arcs.head >= nodes.at(nodes.warehouses + nodes.plants, 0, 0)
    is_whole = has_tiers(net, point)
    is_kept &= (arcs.kind != Kind.FALL_SHORT) & (~at_input if is_whole else arcs.delivers)
    arcs, landed = arcs[is_kept], guide.landed[is_kept]

    # A gate limits all that is shipped from a node or a slot. Each arc that makes is one too.
    ships, makes = np.flatnonzero(arcs.ships), np.flatnonzero(arcs.kind == Kind.MAKE)
    keys, gate = np.unique((arcs.tail if is_whole else arcs.slot)[ships], return_inverse=True)
    slot = np.append(nodes.slot[keys] if is_whole else keys, nodes.slot[arcs.head[makes]])
    members, group = np.append(ships, makes), np.append(gate, len(keys) + np.arange(len(makes)))
    capacity, rows = group_capacities(net, arcs.id[members], group, slot)
    upper_bound = np.minimum(
        sum_by(arcs.upper_bound[members], group, len(slot)), net.demand.weight.sum()
    )
    capacity = np.minimum(capacity, upper_bound[:, None] * 1.001)
    is_shared = np.bincount(rows + 1)[rows + 1] > 1
    limit_prices = point.limit_prices * ~net.limits.is_count
    limit_prices[rows[(rows >= 0) & ~is_shared]] = 0.0

    slope, standing = safety_stock_costs(net, guide, point.size_share)
    own = arcs.cost + take(guide.rate, arcs.leg)
    cost = np.where(is_whole & (arcs.tail >= 0), own, landed) + take(slope, net.pool_of(arcs))
    cost += net.limits.flow[:, arcs.id].T @ limit_prices
    cost = np.where(arcs.demand >= 0, cost, np.maximum(cost, 0.0))

    # The vertices are the sources, an overflow for each, the nodes, the gates' ends, the demands.
    sources = 1 if is_whole or net.lanes.lead_time[arcs.lane].any() else net.periods
    first_gate = 2 * sources + len(nodes) * is_whole
    first_demand, gate_end = first_gate + len(keys), first_gate + np.arange(len(keys))
    tail = np.where(arcs.tail >= 0, 2 + arcs.tail, 0)
    tail[ships] = gate_end[gate]
    head = np.where(arcs.demand >= 0, first_demand + arcs.demand, 2 + arcs.head)
    feeds = 2 + keys if is_whole else keys % sources
    edges = [
        _Edges(tail, head, cost, np.where(arcs.demand >= 0, np.inf, arcs.upper_bound)),
        _Edges(feeds, gate_end, np.zeros(len(keys)), capacity[: len(keys)].max(axis=1)),
        _overflow(net, guide, sources, first_demand, max_by(cost, arcs.demand, len(net.demand))),
    ]
    if is_whole:
        stocked = np.flatnonzero(nodes.supply)
        edges.append(_Edges(0 * stocked, 2 + stocked, 0.0 * stocked, nodes.supply.ravel()[stocked]))
    graph, position, limit = _digraph(edges, first_demand, net.demand.weight)

    # A plant's line, if it has one, opens the far end of its gate, and leaves the capacity alone.
    vertex = np.append(gate_end, 2 + arcs.head[makes])
    arc = position[np.append(len(arcs) + np.arange(len(keys)), makes)]
    if is_whole:
        line = max_by(arcs.slot[makes] * 1.0, arcs.head[makes], len(nodes), -1)[keys].astype(int)
        slot[: len(keys)], arc[: len(keys)][line >= 0] = np.maximum(line, slot[: len(keys)]), -1
        others = np.setdiff1d(np.append(keys, arcs.head[arcs.head >= 0]), arcs.head[makes])
        vertex, slot = np.append(2 + others, vertex), np.append(nodes.slot[others], slot)
        arc = np.append(np.full(len(others), -1), arc)
        capacity = np.vstack([np.zeros((len(others), capacity.shape[1])), capacity])
    order, site = np.lexsort((vertex, slot)), np.full(len(graph.weight), -1)
    site[vertex] = slot // net.periods
    start = np.searchsorted(slot[order], np.arange(sites.slots + 1))
    earned = (net.limits.size_chosen.T @ limit_prices).reshape(sites.fixed_cost.shape)
    is_modelled = np.isin(np.arange(len(sites)), site)
    is_modelled[_component_sites(net, guide)] = False
    return FlowModel(
        graph,
        Gates(start, vertex[order], arc[order], capacity[order], site),
        limit,
        sites.fixed_cost + earned + standing[sites.site],
        -float(limit_prices @ net.limits.upper),
        is_modelled,
    )


def has_tiers(net: Network, point: Point) -> bool:
    """Whether much of a fractional plan passes sites that may close, before its last."""
    arcs = net.arcs[point.arcs]
    is_upstream = (arcs.demand < 0) & (arcs.kind != Kind.HOLD)
    is_decided = ~take(net.sites.must_open, arcs.slot, True)
    return bool(point.flow[is_upstream & is_decided].sum() > UPSTREAM * net.demand.weight.sum())


def _component_sites(net: Network, guide: Guide) -> Ints:
    arcs = guide.arcs
    has_them = np.isin(arcs.product, net.production.bills.component) & (guide.flow > 0)
    return np.asarray(arcs.slot[has_them & (arcs.slot >= 0)] // net.periods)


def _overflow(
    net: Network, guide: Guide, sources: int, first_demand: int, highest_cost: Floats
) -> _Edges:
    """Every demand can fall short. For a firm one that costs more than any site's rent would."""
    demand, sites = net.demand, net.sites
    rent = (sites.fixed_cost.sum(axis=1) + sites.opening_cost.max(axis=1))[
        guide.size_chosen.any(axis=1)
    ]
    penalty = (
        highest_cost + 30 * guide.usual_cost + 20 * np.quantile(rent, 0.9) / demand.weight.mean()
    )
    source = np.arange(sources)
    return _Edges(
        np.append(source, sources + demand.period % sources),
        np.append(sources + source, first_demand + np.arange(len(demand))),
        np.append(np.zeros(sources), np.minimum(penalty, demand.shortage_cost)),
        np.full(sources + len(demand), np.inf),
    )


def _digraph(
    parts: list[_Edges], first_demand: int, weight: Floats
) -> tuple[Digraph, Ints, Floats]:
    """Also returns where each edge went, and the capacities. Cheap arcs come first in each list."""
    tail, head, cost, capacity = (np.concatenate(side) for side in zip(*parts, strict=True))
    order = np.lexsort((cost, head))
    tail, head, cost = tail[order], head[order], cost[order]
    vertices = np.arange(first_demand + len(weight) + 1)
    into_start = np.searchsorted(head, vertices)
    out = np.lexsort((np.arange(len(head)) - into_start[head], tail))
    out_start = np.searchsorted(tail[out], vertices)
    weight = np.append(np.zeros(first_demand), weight)
    graph = Digraph(tail, head, cost, into_start, out, out_start, int(first_demand), weight)
    return graph, np.argsort(order), capacity[order]

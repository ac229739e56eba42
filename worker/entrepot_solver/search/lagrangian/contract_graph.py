"""The contract rules as a graph whose paths are exactly the feasible open/closed sequences.

In each period a site is in one *state*: one of its sizes, or closed. The states are numbered as the
sizes are, and then as the sites. A mask by state and period describes a set of designs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.network.sites import Sites
from entrepot_solver.search.jit import kernel
from entrepot_solver.search.lagrangian.smoothing import relative_odds, soft_min


class ContractGraph(NamedTuple):
    """A vertex is a site between two periods, in a state and free to change it.

    An edge either stays one period, or changes and spans the least contract or wait. Edges are
    ordered by their first period. A site that may change size during a contract has, instead, a
    further layer of vertices for each number of periods that its contract must still run.
    """

    tail: Ints
    head: Ints
    state: Ints
    first: Ints
    end: Ints  # one past its last period
    cost: Floats  # of opening or closing
    start: Ints  # by site, the vertex before the first period
    site: Ints  # by state


class ShortestPaths(NamedTuple):
    """What `shortest_paths` finds. Above a temperature of 0, the costs are soft minima."""

    cost: Floats  # site: of its cheapest sequence
    reduced_costs: Floats  # state, period: the extra cost of the shortest path through that state
    size_share: Floats  # size, period: the probability of that contract


def make_contract_graph(sites: Sites) -> ContractGraph:
    periods, site, changes = sites.periods, sites.site, sites.changes
    size, closed = np.arange(sites.sizes), sites.sizes + np.arange(len(sites))
    least, can_change = sites.least_contract[site], sites.can_change[:, None]
    # Each kind has its states before and after, its length, its cost, and its layers at both ends.
    kinds: list[tuple[Ints, Ints, ArrayLike, ArrayLike, int, ArrayLike]] = [
        (closed, closed, 1, 0.0, 0, 0),
        (size, size, 1, 0.0, 0, 0),
        (
            closed[site],
            size,
            np.where(can_change, 1, least),
            sites.opening_cost,
            0,
            (least - 1) * can_change,
        ),
        (size, closed[site], sites.least_wait[site], sites.closing_cost[site], 0, 0),
        (changes.before, changes.after, 1, changes.cost, 0, 0),
    ]
    for owed in range(1, least[sites.can_change].max(initial=1)):
        is_bound = sites.can_change & (least.max(axis=1) > owed)
        kinds.append((size[is_bound], size[is_bound], 1, 0.0, owed, owed - 1))
        at = is_bound[changes.before]
        kinds.append((changes.before[at], changes.after[at], 1, changes.cost[at], owed, owed - 1))
    blocks = [
        np.broadcast_arrays(before[:, None], after[:, None], np.arange(periods), *rest)
        for before, after, *rest in kinds
    ]
    before, state, first, length, cost, layer_before, layer_after = (
        np.concatenate(column).T.ravel() for column in zip(*blocks, strict=True)
    )
    end, start = np.minimum(first + length, periods), closed.copy()
    start[site[sites.was_chosen]] = size[sites.was_chosen]
    states = sites.sizes + len(sites)
    return ContractGraph(
        tail=(layer_before * states + before) * (periods + 1) + first,
        head=(layer_after * (end < periods) * states + state) * (periods + 1) + end,
        state=state,
        first=first,
        end=end,
        cost=cost,
        start=start * (periods + 1),
        site=np.concatenate([site, np.arange(len(sites))]),
    )


@kernel
def shortest_paths(
    contract_graph: ContractGraph, allowed: Mask, price: Floats, temperature: Floats
) -> ShortestPaths:
    """Find each site's cheapest sequence, given a price by size and period.

    `temperature` is by site.
    """
    (sizes, periods), states = price.shape, len(contract_graph.site)
    barred = np.zeros((states, periods + 1))
    for s in range(states):
        for t in range(periods):
            barred[s, t + 1] = barred[s, t] + (not allowed[s, t])

    edges, vertices = len(contract_graph.state), states * (periods + 1)
    for e in range(edges):
        vertices = max(vertices, contract_graph.tail[e] + 1, contract_graph.head[e] + 1)
    cost, before, after = (
        np.full(edges, np.inf),
        np.full(vertices, np.inf),
        np.full(vertices, np.inf),
    )
    for vertex in contract_graph.start:
        before[vertex] = 0.0
    for s in range(states):
        after[s * (periods + 1) + periods] = 0.0
    for e in range(edges):
        s, first, end, head = (
            contract_graph.state[e],
            contract_graph.first[e],
            contract_graph.end[e],
            contract_graph.head[e],
        )
        if barred[s, end] == barred[s, first] and before[contract_graph.tail[e]] < np.inf:
            cost[e] = contract_graph.cost[e]
            for t in range(first, end if s < sizes else first):
                cost[e] += price[s, t]
            arrival = before[contract_graph.tail[e]] + cost[e]
            before[head] = soft_min(before[head], arrival, temperature[contract_graph.site[s]])
    for e in range(edges - 1, -1, -1):
        if cost[e] < np.inf:
            tail, site = contract_graph.tail[e], contract_graph.site[contract_graph.state[e]]
            after[tail] = soft_min(
                after[tail], cost[e] + after[contract_graph.head[e]], temperature[site]
            )

    best = np.empty(len(contract_graph.start))
    for site in range(len(best)):
        best[site] = after[contract_graph.start[site]]
    reduced_costs, size_share = np.full((states, periods), np.inf), np.zeros((sizes, periods))
    for e in range(edges):
        s = contract_graph.state[e]
        through = before[contract_graph.tail[e]] + cost[e] + after[contract_graph.head[e]]
        if through < np.inf:
            excess = through - best[contract_graph.site[s]]
            probability = (
                relative_odds(excess, temperature[contract_graph.site[s]]) if s < sizes else 0.0
            )
            for t in range(contract_graph.first[e], contract_graph.end[e]):
                reduced_costs[s, t] = min(reduced_costs[s, t], excess)
                if probability:
                    size_share[s, t] += probability
    return ShortestPaths(best, reduced_costs, size_share)

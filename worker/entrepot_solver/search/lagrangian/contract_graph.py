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
    ordered by their first period.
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
    periods, site = sites.periods, sites.site
    size, closed = np.arange(sites.sizes), sites.sizes + np.arange(len(sites))
    kinds: list[tuple[Ints, Ints, ArrayLike, ArrayLike]] = [  # from, to, length, cost
        (closed, closed, 1, 0.0),
        (size, size, 1, 0.0),
        (closed[site], size, sites.least_contract[site], sites.opening_cost),
        (size, closed[site], sites.least_wait[site], sites.closing_cost[site]),
    ]
    blocks = [
        np.broadcast_arrays(before[:, None], after[:, None], np.arange(periods), length, cost)
        for before, after, length, cost in kinds
    ]
    before, state, first, length, cost = (
        np.concatenate(column).T.ravel() for column in zip(*blocks, strict=True)
    )
    end, start = np.minimum(first + length, periods), closed.copy()
    start[site[sites.was_chosen]] = size[sites.was_chosen]
    return ContractGraph(
        tail=before * (periods + 1) + first,
        head=state * (periods + 1) + end,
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

"""The contract rules as a graph whose paths are exactly the lawful open/closed sequences.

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


class Calendar(NamedTuple):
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


class Walk(NamedTuple):
    """What `walk` finds. Above a temperature of 0, the costs are soft minima."""

    cost: Floats  # site: of its cheapest sequence
    regret: Floats  # state, period: how much dearer the best sequence is that is in that state then
    taken: Floats  # size, period: the chance of that contract


def make_calendar(sites: Sites) -> Calendar:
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
    start[site[sites.was_taken]] = size[sites.was_taken]
    return Calendar(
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
def walk(calendar: Calendar, allowed: Mask, price: Floats, temperature: Floats) -> Walk:
    """Find each site's cheapest sequence, given a price by size and period.

    `temperature` is by site.
    """
    (sizes, periods), states = price.shape, len(calendar.site)
    barred = np.zeros((states, periods + 1))
    for s in range(states):
        for t in range(periods):
            barred[s, t + 1] = barred[s, t] + (not allowed[s, t])

    edges, vertices = len(calendar.state), states * (periods + 1)
    cost, before, after = (
        np.full(edges, np.inf),
        np.full(vertices, np.inf),
        np.full(vertices, np.inf),
    )
    for vertex in calendar.start:
        before[vertex] = 0.0
    for s in range(states):
        after[s * (periods + 1) + periods] = 0.0
    for e in range(edges):
        s, first, end, head = (
            calendar.state[e],
            calendar.first[e],
            calendar.end[e],
            calendar.head[e],
        )
        if barred[s, end] == barred[s, first] and before[calendar.tail[e]] < np.inf:
            cost[e] = calendar.cost[e]
            for t in range(first, end if s < sizes else first):
                cost[e] += price[s, t]
            arrival = before[calendar.tail[e]] + cost[e]
            before[head] = soft_min(before[head], arrival, temperature[calendar.site[s]])
    for e in range(edges - 1, -1, -1):
        if cost[e] < np.inf:
            tail, site = calendar.tail[e], calendar.site[calendar.state[e]]
            after[tail] = soft_min(
                after[tail], cost[e] + after[calendar.head[e]], temperature[site]
            )

    best = np.empty(len(calendar.start))
    for site in range(len(best)):
        best[site] = after[calendar.start[site]]
    regret, taken = np.full((states, periods), np.inf), np.zeros((sizes, periods))
    for e in range(edges):
        s = calendar.state[e]
        through = before[calendar.tail[e]] + cost[e] + after[calendar.head[e]]
        if through < np.inf:
            excess = through - best[calendar.site[s]]
            chance = relative_odds(excess, temperature[calendar.site[s]]) if s < sizes else 0.0
            for t in range(calendar.first[e], calendar.end[e]):
                regret[s, t] = min(regret[s, t], excess)
                if chance:
                    taken[s, t] += chance
    return Walk(best, regret, taken)

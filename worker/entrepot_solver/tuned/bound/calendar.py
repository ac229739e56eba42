"""The contract rules as a graph whose paths are exactly the lawful open/closed sequences.

In each period a warehouse is in one *row*: one of its offers, or after all the offers, its row for
being closed. A mask by row and period, `allowed`, describes a set of designs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from entrepot_solver.data.arrays import Floats, Ints, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.tuned.bound.blending import relative_odds, soft_min
from entrepot_solver.tuned.jit import inner, kernel


class Calendar(NamedTuple):
    """A state is a warehouse between two periods, closed or in a size, and free to change.

    An edge either stays one period, or changes and spans the least contract or wait. Edges are
    ordered by their first period.
    """

    tail: Ints
    head: Ints
    row: Ints
    first: Ints
    end: Ints  # one past its last period
    cost: Floats  # of opening or closing
    start: Ints  # by warehouse, the state before the first period
    row_warehouse: Ints


def make_calendar(net: Network) -> Calendar:
    periods, house = net.periods, net.offer_warehouse
    offer, closed = np.arange(net.offers), net.offers + np.arange(net.warehouses)
    kinds: list[tuple[Ints, Ints, ArrayLike, ArrayLike]] = [  # from, to, length, cost
        (closed, closed, 1, 0.0),
        (offer, offer, 1, 0.0),
        (closed[house], offer, net.min_contract[house], net.opening_cost),
        (offer, closed[house], net.min_wait[house], net.closing_cost[house]),
    ]
    blocks = [
        np.broadcast_arrays(before[:, None], after[:, None], np.arange(periods), length, cost)
        for before, after, length, cost in kinds
    ]
    before, row, first, length, cost = (
        np.concatenate(column).T.ravel() for column in zip(*blocks, strict=True)
    )
    end, start = np.minimum(first + length, periods), closed.copy()
    start[house[net.was_taken]] = offer[net.was_taken]
    stride = periods + 1
    row_warehouse = np.concatenate([house, np.arange(net.warehouses)])
    return Calendar(
        before * stride + first, row * stride + end, row, first, end, cost, start * stride,
        row_warehouse,
    )  # fmt: skip


@kernel
def walk(calendar: Calendar, allowed: Mask, price: Floats, heat: float) -> tuple[Floats, Floats]:
    """Find each warehouse's cheapest sequence, given a price by offer and period.

    Returns its cost by warehouse, and by edge the regret: how much dearer the best path through the
    edge is. Above heat 0 both are soft minima, and exp(−regret / heat) is the edge's probability.
    """
    offers, periods = price.shape
    rows = len(calendar.row_warehouse)
    paid, barred = np.zeros((rows, periods + 1)), np.zeros((rows, periods + 1))
    for r in range(rows):
        for t in range(periods):
            paid[r, t + 1] = paid[r, t] + (price[r, t] if r < offers else 0.0)
            barred[r, t + 1] = barred[r, t] + (not allowed[r, t])

    edges = len(calendar.row)
    cost = np.full(edges, np.inf)
    before, after = np.full(rows * (periods + 1), np.inf), np.full(rows * (periods + 1), np.inf)
    for state in calendar.start:
        before[state] = 0.0
    for r in range(rows):
        after[r * (periods + 1) + periods] = 0.0
    for e in range(edges):
        r, first, end = calendar.row[e], calendar.first[e], calendar.end[e]
        if barred[r, end] == barred[r, first]:
            cost[e] = calendar.cost[e] + paid[r, end] - paid[r, first]
            head = calendar.head[e]
            before[head] = soft_min(before[head], before[calendar.tail[e]] + cost[e], heat)
    for e in range(edges - 1, -1, -1):
        tail = calendar.tail[e]
        after[tail] = soft_min(after[tail], cost[e] + after[calendar.head[e]], heat)

    best = np.empty(len(calendar.start))
    for j in range(len(best)):
        best[j] = after[calendar.start[j]]
    for e in range(edges):
        through = before[calendar.tail[e]] + cost[e] + after[calendar.head[e]]
        cost[e] = through - best[calendar.row_warehouse[calendar.row[e]]]
    return best, cost


@inner
def occupancy(calendar: Calendar, regret: Floats, heat: float, taken: Floats) -> None:
    """Write into `taken`, by offer and period, the probability of that contract."""
    offers = len(taken)
    taken[:] = 0.0
    for e in range(len(regret)):
        chance = relative_odds(regret[e], heat)
        if calendar.row[e] < offers and chance > 0:
            for t in range(calendar.first[e], calendar.end[e]):
                taken[calendar.row[e], t] += chance


def regrets(calendar: Calendar, regret: Floats, periods: int) -> Floats:
    """By row and period, how much dearer the best sequence is that is in that row then."""
    least = np.full((len(calendar.row_warehouse), periods), np.inf)
    length = calendar.end - calendar.first
    for offset in range(length.max(initial=0)):
        spans = length > offset
        np.minimum.at(least, (calendar.row[spans], calendar.first[spans] + offset), regret[spans])
    return least


def all_designs(net: Network) -> Mask:
    return np.vstack([net.may_take, ~net.must_open])


def only_design(net: Network, takes: Mask) -> Mask:
    return np.vstack([takes, ~net.any_offer(takes)])

"""Columns of the relaxation, and their reduced costs.

One vector of *prices* holds the multipliers of the rows, then the prices of goods at the nodes, and
last a zero. A like vector of *use* sums what the columns take of each.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.jit import inner


class Columns(NamedTuple):
    """Each draws on its `tail` one for one, and on other prices by its span of the entries."""

    cost: Floats
    tail: Ints
    first: Ints
    end: Ints
    entry_price: Ints
    entry_value: Floats

    @staticmethod
    def of(cost: Floats, tail: Ints | int, entries: csc_array) -> "Columns":
        """`entries` is by price and column. A `tail` of −1 is the zero."""
        tails = np.broadcast_to(tail, len(cost))
        start = entries.indptr.astype(np.int64)
        return Columns(
            np.ascontiguousarray(cost, dtype=np.float64),
            np.where(tails >= 0, tails, entries.shape[0] - 1),
            start[:-1],
            start[1:],
            entries.indices.astype(np.int64),
            entries.data.astype(np.float64),
        )

    def subset(self, kept: Ints) -> "Columns":
        own = self.cost[kept], self.tail[kept], self.first[kept], self.end[kept]
        return Columns(*own, self.entry_price, self.entry_value)


@inner
def reduced_cost(columns: Columns, column: int, price: Floats) -> float:
    cost = columns.cost[column] + price[columns.tail[column]]
    for entry in range(columns.first[column], columns.end[column]):
        cost += columns.entry_value[entry] * price[columns.entry_price[entry]]
    return float(cost)


@inner
def add_use(columns: Columns, column: int, amount: float, use: Floats) -> None:
    use[columns.tail[column]] += amount
    for entry in range(columns.first[column], columns.end[column]):
        use[columns.entry_price[entry]] += amount * columns.entry_value[entry]

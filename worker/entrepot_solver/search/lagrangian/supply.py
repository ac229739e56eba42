"""A product's price at each node: its cheapest path from where it is made, or is in stock."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.jit import inner, kernel
from entrepot_solver.search.lagrangian.columns import Columns, add_use, reduced_cost
from entrepot_solver.search.lagrangian.smoothing import relative_odds, soft_min


class Supply(NamedTuple):
    """The arcs into nodes. Those into one precede those out of it, but in cycles of transfers."""

    columns: Columns
    head: Ints
    slot: Ints  # the head's, and
    line: Ints  # the production line's; one past the last slot stands for none

    def subset(self, kept: Ints) -> "Supply":
        return Supply(self.columns.subset(kept), self.head[kept], self.slot[kept], self.line[kept])


@inner
def price_exactly(
    supply: Supply, may_open: Mask, price: Floats, landed: Floats, depth: Ints
) -> bool:
    """Run the Bellman-Ford algorithm. Writes each arc's cost at its head, and each node's depth.

    Returns False if a cycle has a negative cost, in which case the prices mean nothing. A valid
    problem has no such cycle, since no minimum flow may match a transfer.
    """
    for a in range(len(supply.head)):
        price[supply.head[a]] = np.inf
    # A product has at most four nodes in a slot: a plant's input and output, and their copies.
    longest_path = 4 * len(may_open)
    for _ in range(len(price) + 1):
        has_changed = False
        for a in range(len(supply.head)):
            head, landed[a] = supply.head[a], np.inf
            if may_open[supply.slot[a]] and may_open[supply.line[a]]:
                landed[a] = reduced_cost(supply.columns, a, price)
                if landed[a] < price[head]:
                    price[head], depth[head] = landed[a], depth[supply.columns.tail[a]] + 1
                    has_changed = True
                    if depth[head] > longest_path:
                        return False
        if not has_changed:
            return True
    return False


@inner
def price_smoothly(
    supply: Supply, temperature: float, price: Floats, landed: Floats, use: Floats
) -> None:
    """One pass of soft minima, over arcs that have no cycle. It also clears the nodes' use."""
    for a in range(len(supply.head)):
        price[supply.head[a]], use[supply.head[a]] = np.inf, 0.0
    for a in range(len(supply.head)):
        landed[a] = reduced_cost(supply.columns, a, price)
        price[supply.head[a]] = soft_min(price[supply.head[a]], landed[a], temperature)


@inner
def trace_back(
    supply: Supply, temperature: float, price: Floats, landed: Floats, use: Floats, flow: Floats
) -> None:
    """Send what is drawn at each node back along its paths. Writes each arc's flow."""
    for a in range(len(supply.head) - 1, -1, -1):
        head, flow[a] = supply.head[a], 0.0
        if use[head] != 0:
            flow[a] = use[head] * relative_odds(landed[a] - price[head], temperature)
            if flow[a] != 0:
                add_use(supply.columns, a, flow[a], use)


@kernel
def keep_near_paths(
    columns: Columns, arcs: Ints, head: Ints, excess: Floats, margin: float, detour: Floats
) -> Mask:
    """Which of some arcs, in order, are on a path that costs at most `margin` too much.

    `excess` is each one's cost over its head's price. `detour` is by price: the least excess from
    there on to a customer. It is brought up to date, and stays infinite for the rows left unused.
    """
    is_kept = np.zeros(len(arcs), np.bool_)
    for i in range(len(arcs) - 1, -1, -1):
        a, total = arcs[i], excess[i] + detour[head[i]]
        if total <= margin:
            is_kept[i] = True
            detour[columns.tail[a]] = min(detour[columns.tail[a]], total)
            for entry in range(columns.first[a], columns.end[a]):
                drawn = columns.entry_price[entry]
                detour[drawn] = min(detour[drawn], total)
    return is_kept

"""Deliveries, and the subproblem of a single-sourced customer: which lane to choose."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.jit import inner
from entrepot_solver.search.lagrangian.columns import Columns
from entrepot_solver.search.lagrangian.smoothing import relative_odds, soft_plus


class Deliveries(NamedTuple):
    """Each is an arc to a customer, a part load on a leg, or a shortage. They go by pool."""

    columns: Columns
    demand: Ints  # the network's demands, then the part loads
    weight: Floats
    choice: Ints  # under single sourcing
    start: Ints  # by pool, where its deliveries begin

    def subset(self, kept: Ints) -> "Deliveries":
        own = self.demand[kept], self.weight[kept], self.choice[kept]
        return Deliveries(self.columns.subset(kept), *own, np.searchsorted(kept, self.start))


class Choices(NamedTuple):
    """Under single sourcing, the lanes that each group of demands can choose from."""

    start: Ints  # by group, where its choices begin
    left_out: Floats  # by choice: the shortage cost of the demands that it has no arc for
    forgone: Floats  # by group: the cost of having no source, which may be infinite
    group_weight: Floats
    shortage_cost: Floats  # by demand


@inner
def choose(
    deliveries: Deliveries,
    choices: Choices,
    groups: int,
    paid: Floats,
    width: float,
    temperature: float,
    share: Floats,
    cost: Floats,
    odds: Floats,
) -> float:
    """Let each of the first groups choose its cheapest lane at the prices `paid`; return the cost.

    Writes each delivery's share and each choice's cost. `odds` is scratch space by choice.
    """
    for c in range(len(cost)):
        cost[c] = choices.left_out[c]
    for a in range(len(paid)):
        shortage_cost, price = choices.shortage_cost[deliveries.demand[a]], paid[a]
        share[a] = 1.0
        if price >= shortage_cost + width:
            price, share[a] = shortage_cost, 0.0
        elif price > shortage_cost - width:
            saved, short = soft_plus(price - shortage_cost, width)
            price, share[a] = price - saved, 1 - short
        cost[deliveries.choice[a]] += deliveries.weight[a] * price

    total = 0.0
    for group in range(groups):
        first, end, least = choices.start[group], choices.start[group + 1], choices.forgone[group]
        for c in range(first, end):
            least = min(least, cost[c])
        if least == np.inf:
            return np.inf
        scale = temperature * choices.group_weight[group]
        all_odds = relative_odds(choices.forgone[group] - least, scale)
        for c in range(first, end):
            odds[c] = relative_odds(cost[c] - least, scale)
            all_odds += odds[c]
        for c in range(first, end):
            odds[c] /= all_odds
        total += least - scale * np.log(all_odds)
    for a in range(len(paid)):
        share[a] *= odds[deliveries.choice[a]]
    return total

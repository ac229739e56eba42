"""What a site makes of the prices offered for deliveries, and a customer of its lanes."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.bound.columns import Columns, reduced_cost
from entrepot_solver.search.bound.smoothing import relative_odds, soft_plus
from entrepot_solver.search.jit import inner


class Deliveries(NamedTuple):
    """Each is an arc to a customer, a part load on a leg, or a shortage. They go by pool."""

    columns: Columns
    demand: Ints  # the network's demands, then the part loads
    weight: Floats
    pool: Ints
    choice: Ints  # under single sourcing

    def subset(self, kept: Ints) -> "Deliveries":
        own = self.demand[kept], self.weight[kept], self.pool[kept], self.choice[kept]
        return Deliveries(self.columns.subset(kept), *own)


class Pools(NamedTuple):
    """The deliveries that leave one node, and share its safety stock if it has any."""

    columns: Columns  # a weight of safety stock
    slot: Ints  # one past the last slot for shortages, which need no site
    weight: Floats  # what it might deliver
    intercept: Floats  # pool, line: the safety stock curve from below
    slope: Floats


class Choices(NamedTuple):
    """Under single sourcing, the lanes that each group of demands can choose from."""

    start: Ints  # by group, where its choices begin
    left_out: Floats  # by choice: the shortage cost of the demands that it has no arc for
    forgone: Floats  # by group: the cost of having no source, which may be infinite
    group_weight: Floats
    shortage_cost: Floats  # by demand


@inner
def serve(
    deliveries: Deliveries,
    pools: Pools,
    price: Floats,
    gain: Floats,
    width: float,
    temperature: float,
    share: Floats,
    safety_stock: Floats,
    worth: Floats,
) -> None:
    """Let each site, if open, take the deliveries whose `gain` pays for their safety stock.

    The curve is the least of its lines, so the best set is the best of one set for each line.
    Writes each delivery's share, and at the first of each pool the pool's safety stock. Adds the
    gains to `worth` by slot, past which it has scratch space for each line.
    """
    lines, end = pools.slope.shape[1], 0
    by_line = worth[len(worth) - lines :]
    while end < len(deliveries.pool):
        first, pool, top = end, deliveries.pool[end], -np.inf
        while end < len(deliveries.pool) and deliveries.pool[end] == pool:
            share[end], safety_stock[end], top = 0.0, 0.0, max(top, gain[end])
            end += 1
        if top <= -width:
            continue
        if pools.slope[pool, 0] == 0:
            total = 0.0
            for a in range(first, end):
                gained, share[a] = soft_plus(gain[a], width)
                total += deliveries.weight[a] * gained
            worth[pools.slot[pool]] += total
            continue

        holding, best = reduced_cost(pools.columns, pool, price), -np.inf
        for line in range(lines):
            total, charge = (
                -holding * pools.intercept[pool, line],
                holding * pools.slope[pool, line],
            )
            for a in range(first, end):
                total += deliveries.weight[a] * soft_plus(gain[a] - charge, width)[0]
            by_line[line], best = total, max(best, total)
        scale, odds = temperature * pools.weight[pool], 0.0
        for line in range(lines):
            by_line[line] = relative_odds(best - by_line[line], scale)
            odds += by_line[line]
        worth[pools.slot[pool]] += best + scale * np.log(odds) if odds > 1 else best
        for line in range(lines):
            if by_line[line] > 0:
                chance, slope = by_line[line] / odds, pools.slope[pool, line]
                safety_stock[first] += chance * pools.intercept[pool, line]
                for a in range(first, end):
                    part = chance * soft_plus(gain[a] - holding * slope, width)[1]
                    share[a] += part
                    safety_stock[first] += part * slope * deliveries.weight[a]


@inner
def choose(
    deliveries: Deliveries,
    choices: Choices,
    paid: Floats,
    width: float,
    temperature: float,
    share: Floats,
    cost: Floats,
    odds: Floats,
) -> float:
    """Let each group choose its cheapest lane at the prices `paid`, and return the cost.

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
    for group in range(len(choices.forgone)):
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

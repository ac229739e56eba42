"""How a customer splits a small order among its lanes, at the true costs of vehicles.

An *order* is all that one customer wants in one period. On one lane or two, its cheapest split is
found exactly. On more, the lightest load is at most a third of it and the next at most half, and
each of three lanes adds at least its least *extra* to the cost of every product at its cheapest.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.jit import inner, shared
from entrepot_solver.search.lagrangian.deliveries import Deliveries
from entrepot_solver.search.lagrangian.smoothing import FAR, relative_odds

MAX_SPLITS = 256  # of one order that enter its soft minimum
MANY = -1  # in place of a lane: three or more


class Orders(NamedTuple):
    """The last groups of demands. Each choice of theirs is a leg, and has a row of a table.

    A row has a column for each demand, and one more for the use of the leg.
    """

    choices: Ints  # by order, where its choices begin,
    start: Ints  # and its columns in
    weight: Floats
    column: Ints  # by demand, or −1
    row: Ints  # by choice, where its row begins
    rate: Floats  # by weight, which the deliveries' costs already include
    tariff: Ints
    capacity: Floats  # tariff, step
    cost: Floats


class Table(NamedTuple):
    """Space to work in."""

    price: Floats
    share: Floats
    lanes: Ints  # the choices that the order at hand has
    extra: Floats  # lane, and whether its load is up to a third, a half or all of the order
    load: Floats  # at which that extra is least
    sums: Floats  # by set of those three parts, the least sum of extras on different lanes
    holder: Ints  # set, part: the lane
    cheapest: Ints  # by column, where its lowest price is
    ranked: Ints  # the columns by rising
    key: Floats
    splits: Floats  # each has a cost, two choices, and the load of the first

    @staticmethod
    def of(orders: Orders) -> "Table":
        lanes, columns = (np.diff(at).max(initial=0) for at in (orders.choices, orders.start))
        return Table(
            price=np.zeros(orders.row[-1]),
            share=np.zeros(orders.row[-1]),
            lanes=np.zeros(lanes, dtype=np.int64),
            extra=np.zeros((lanes, 3)),
            load=np.zeros((lanes, 3)),
            sums=np.zeros(8),
            holder=np.zeros((8, 3), dtype=np.int64),
            cheapest=np.zeros(columns, dtype=np.int64),
            ranked=np.zeros(columns, dtype=np.int64),
            key=np.zeros(columns),
            splits=np.zeros((MAX_SPLITS, 4)),
        )


@shared
def split_orders(
    deliveries: Deliveries,
    orders: Orders,
    paid: Floats,
    temperature: float,
    share: Floats,
    choice_cost: Floats,
    t: Table,
) -> float:
    """Let each order take its cheapest split at the prices `paid`, and return the cost.

    Writes its deliveries' shares, and for each choice a bound on the splits that use it.
    """
    for i in range(len(t.price)):
        t.price[i], t.share[i] = np.inf, 0.0
    for a in range(len(paid)):
        column = orders.column[deliveries.demand[a]]
        if column >= 0:
            t.price[orders.row[deliveries.choice[a]] + column] = paid[a]
    total = 0.0
    for order in range(len(orders.start) - 1):
        total += _split(orders, order, temperature, choice_cost, t)
    for a in range(len(paid)):
        column = orders.column[deliveries.demand[a]]
        if column >= 0:
            share[a] = t.share[orders.row[deliveries.choice[a]] + column]
    return total


@inner
def _split(orders: Orders, order: int, temperature: float, choice_cost: Floats, t: Table) -> float:
    weight = orders.weight[orders.start[order] : orders.start[order + 1] - 1]
    count, whole, floor = 0, 0.0, 0.0
    for choice in range(orders.choices[order], orders.choices[order + 1]):
        choice_cost[choice], use = np.inf, orders.row[choice] + len(weight)
        if t.price[use] < np.inf:  # from here on, it is the fee for the leg
            t.price[use] = max(t.price[use], 0.0) * orders.weight[orders.start[order + 1] - 1]
            t.lanes[count] = choice
            count += 1
    lanes = t.lanes[:count]
    for p in range(len(weight)):
        lowest = np.inf
        for choice in lanes:
            if t.price[orders.row[choice] + p] < lowest:
                t.cheapest[p], lowest = orders.row[choice] + p, t.price[orders.row[choice] + p]
        whole += weight[p]
        floor += weight[p] * lowest
    if floor == np.inf:
        return np.inf

    temperature *= whole
    least, found = np.inf, 0
    for j, choice in enumerate(lanes):
        _find_extras(orders, weight, whole, j, t)
        cost = _on_one_lane(orders, weight, whole, choice, t)
        least, found = _note(cost, choice, choice, whole, least, found, temperature, t.splits)
    cost = floor + _least_three(count, t)
    least, found = _note(cost, MANY, MANY, whole, least, found, temperature, t.splits)
    for j in range(count):
        for k in range(j):
            extra = min(t.extra[j, 1] + t.extra[k, 2], t.extra[j, 2] + t.extra[k, 1])
            if floor + extra < least + FAR * temperature:
                least, found = _on_two_lanes(
                    orders, weight, whole, lanes[j], lanes[k], least, found, temperature, t
                )
    for j, choice in enumerate(lanes):
        choice_cost[choice] = max(floor + t.extra[j, 2], least)
    if temperature == 0 or least == np.inf:
        return least
    all_odds = _average_splits(orders, weight, least, found, temperature, t)
    return float(least - temperature * np.log(all_odds))


@inner
def _note(
    cost: float,
    one: int,
    other: int,
    load: float,
    least: float,
    found: int,
    temperature: float,
    splits: Floats,
) -> tuple[float, int]:
    """List a split if it is nearly the cheapest. Returns the least cost, and the list's length."""
    if cost < (least + FAR * temperature if found < len(splits) else least):
        at = min(found, len(splits) - 1)
        splits[at, 0], splits[at, 1], splits[at, 2], splits[at, 3] = cost, one, other, load
        return min(cost, least), at + 1
    return least, found


@inner
def _rank(t: Table, count: int, row: int, other: int) -> None:
    """Sort the demands by what they cost in one row over another, or for −1 over the cheapest."""
    for p in range(count):
        key = t.price[row + p] - t.price[other + p if other >= 0 else t.cheapest[p]]
        at = p
        while at > 0 and t.key[at - 1] > key:
            t.key[at], t.ranked[at] = t.key[at - 1], t.ranked[at - 1]
            at -= 1
        t.key[at], t.ranked[at] = key, p


@inner
def _find_extras(orders: Orders, weight: Floats, whole: float, j: int, t: Table) -> None:
    """The extra is linear between steps and the ends of demands, so only those are tried."""
    choice, tariff = t.lanes[j], orders.tariff[t.lanes[j]]
    _rank(t, len(weight), orders.row[choice], -1)
    least, best_load = orders.cost[tariff, 1], 0.0
    load, extra_cost, step, nth, end = 0.0, 0.0, 1, 0, weight[t.ranked[0]]
    for part in range(3):
        upper_bound = whole / (3 - part)
        while (
            load < upper_bound and nth < len(weight) and extra_cost < least and t.key[nth] < np.inf
        ):
            further = min(orders.capacity[tariff, step], end, upper_bound)
            extra_cost += t.key[nth] * (further - load)
            load = further
            extra = extra_cost + orders.cost[tariff, step] - orders.rate[choice] * load
            if extra < least:
                least, best_load = extra, load
            step += load >= orders.capacity[tariff, step]
            if load >= end:
                nth += 1
                end += weight[t.ranked[min(nth, len(weight) - 1)]]
        t.extra[j, part] = least + t.price[orders.row[choice] + len(weight)]
        t.load[j, part] = best_load


@inner
def _on_one_lane(orders: Orders, weight: Floats, whole: float, choice: int, t: Table) -> float:
    row, tariff, step = orders.row[choice], orders.tariff[choice], 1
    while orders.capacity[tariff, step] < whole:
        step += 1
    cost = t.price[row + len(weight)] + orders.cost[tariff, step] - orders.rate[choice] * whole
    for p in range(len(weight)):
        cost += weight[p] * t.price[row + p]
    return float(cost)


@inner
def _on_two_lanes(
    orders: Orders,
    weight: Floats,
    whole: float,
    one: int,
    other: int,
    least: float,
    found: int,
    temperature: float,
    t: Table,
) -> tuple[float, int]:
    """Move the demands to one choice from the other, those that gain most first, step by step."""
    count, row, other_row = len(weight), orders.row[one], orders.row[other]
    linear = lowest = t.price[row + count] + t.price[other_row + count]
    load, nth = 0.0, 0
    for p in range(count):
        here, there = t.price[row + p], t.price[other_row + p]
        lowest += weight[p] * min(here, there)
        linear += weight[p] * (there if there < np.inf else here)
        load += weight[p] * (there == np.inf)  # it is moved from the outset
        nth += there == np.inf
    if lowest >= least + FAR * temperature:
        return least, found
    _rank(t, count, row, other_row)
    capacity, cost, rate = orders.capacity, orders.cost, orders.rate
    rising, falling, up, down = orders.tariff[one], orders.tariff[other], 1, 1
    while capacity[rising, up] < load:
        up += 1
    while capacity[falling, down] < whole - load:
        down += 1
    end = load + weight[t.ranked[min(nth, count - 1)]]
    while down > 0 and nth < count:
        total = linear + cost[rising, up] + cost[falling, down]
        total -= rate[one] * load + rate[other] * (whole - load)
        if load > 0:
            least, found = _note(total, one, other, load, least, found, temperature, t.splits)
        key = t.key[nth]
        if key == np.inf or (key >= 0 and linear >= least + FAR * temperature):
            break
        up += load >= capacity[rising, up]
        further = min(capacity[rising, up], whole - capacity[falling, down - 1], end)
        linear += key * (further - load)
        load = further
        down -= load >= whole - capacity[falling, down - 1]
        if load >= end:
            nth += 1
            end += weight[t.ranked[min(nth, count - 1)]]
    return least, found


@inner
def _least_three(lanes: int, t: Table) -> float:
    """Give the three parts to different lanes, by dynamic programming over the sets of parts."""
    for parts in range(8):
        t.sums[parts] = np.inf if parts else 0.0
    for j in range(lanes):
        for parts in range(7, 0, -1):
            for part in range(3):
                rest = parts & ~(1 << part)
                if rest != parts and t.sums[rest] + t.extra[j, part] < t.sums[parts]:
                    t.sums[parts] = t.sums[rest] + t.extra[j, part]
                    for earlier in range(3):
                        t.holder[parts, earlier] = t.holder[rest, earlier]
                    t.holder[parts, part] = j
    return float(t.sums[7])


@inner
def _average_splits(
    orders: Orders, weight: Floats, least: float, found: int, temperature: float, t: Table
) -> float:
    """Write the shares of the listed splits, weighed by their odds, and return the sum of those."""
    count, all_odds, ranked_for = len(weight), 0.0, (-1, -1)
    for i in range(found):
        t.splits[i, 0] = relative_odds(t.splits[i, 0] - least, temperature)
        all_odds += t.splits[i, 0]
    for i in range(found):
        probability, one, other = (
            t.splits[i, 0] / all_odds,
            int(t.splits[i, 1]),
            int(t.splits[i, 2]),
        )
        if probability == 0:
            continue
        # All goes by the other lane, or each demand by its cheapest, but for what is moved.
        source = -1 if one == MANY else orders.row[other]
        for p in range(count + (one != MANY)):
            t.share[source + p if source >= 0 else t.cheapest[p]] += probability
        for part in range(3 if one == MANY else int(one != other)):
            j = t.holder[7, part]
            row = orders.row[t.lanes[j] if one == MANY else one]
            load = t.load[j, part] if one == MANY else t.splits[i, 3]
            if ranked_for != (row, source):
                _rank(t, count, row, source)
                ranked_for = row, source
            t.share[row + count] += probability
            for p in t.ranked[:count]:
                moved = probability * min(max(load / weight[p], 0.0), 1.0)
                t.share[row + p] += moved
                t.share[source + p if source >= 0 else t.cheapest[p]] -= moved
                load -= weight[p]
    return all_odds

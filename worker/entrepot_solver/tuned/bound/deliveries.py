"""The ways to meet each demand, and what a warehouse or a customer makes of their prices."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.tuned.bound.blending import relative_odds, take_up
from entrepot_solver.tuned.bound.rates import part_loads
from entrepot_solver.tuned.jit import inner


class Deliveries(NamedTuple):
    """Each way is an arc to a customer, a part load on a leg, or a shortage.

    They are ordered by `origin`, a position in the vector of prices. First come the *pools*, by
    product, period and warehouse, with part loads as a last product that costs nothing to supply;
    then the sources, for lanes from plants; then one zero, for all that has no origin.
    """

    origin: Ints
    start: Ints  # by pool, where its ways begin
    demand: Ints  # the network's demands, then the part loads
    weight: Floats
    cost: Floats
    arc: Ints  # or −1
    demand_weight: Floats
    intercept: Floats  # warehouse, product, line: the safety stock curve from below
    slope: Floats
    pool_weight: Floats  # product, period: the usual size of a pool


class Choices(NamedTuple):
    """Under single sourcing, the lanes that each group of demands can choose from."""

    of_way: Ints  # −1 for shortages
    shortage_cost: Floats  # by way: what its demand costs if not delivered
    start: Ints  # by group, where its choices begin
    left_out: Floats  # by choice: the shortage cost of the demands that it has no way for
    group_weight: Floats
    is_optional: Mask  # by group: whether it can do without a source
    forgone: Floats  # by group: what that costs


def make_deliveries(net: Network, rate: Floats, is_known: Mask) -> tuple[Deliveries, Ints]:
    """Return the ways and their lanes."""
    arcs = net.arcs[net.arcs.demand >= 0]
    legs, part, part_cost, room = part_loads(net, rate, is_known)
    soft = np.flatnonzero(np.isfinite(net.shortage_cost))
    pools = (net.products + 1) * net.slots
    nowhere = pools + net.production_cost.size + net.initial_stock.size

    def origin(lane: Ints, product: Ints | int, period: Ints, otherwise: Ints | int) -> Ints:
        house = net.lane_origin[lane]
        pool = (product * net.periods + period) * net.warehouses + house
        return np.where(house >= 0, pool, otherwise)

    lanes = legs // net.periods
    columns: list[list[np.ndarray]] = [
        [
            origin(arcs.lane, arcs.product, arcs.period, pools + arcs.source),
            origin(lanes, net.products, legs % net.periods, nowhere),
            np.full(len(soft), nowhere),
        ],
        [arcs.demand, net.demands + part, soft],
        [arcs.cost + rate[arcs.leg], part_cost, net.shortage_cost[soft]],
        [arcs.id, np.full(len(legs) + len(soft), -1)],
        [arcs.lane, lanes, np.full(len(soft), -1)],
    ]
    order = np.argsort(np.concatenate(columns[0]), kind="stable")
    origins, demand, cost, arc, lane = (np.concatenate(column)[order] for column in columns)
    weight = np.concatenate([net.demand_weight, room])
    lines, pad = net.curves.below, ((0, 0), (0, 1), (0, 0))
    by_pool = np.append(
        net.demand_product * net.periods + net.demand_period,
        net.products * net.periods + legs[np.unique(part, return_index=True)[1]] % net.periods,
    )
    pooled = sum_by(weight, by_pool, (net.products + 1) * net.periods).reshape(-1, net.periods)
    ways = Deliveries(
        origins, np.searchsorted(origins, np.arange(pools + 1)), demand, weight[demand], cost, arc,
        weight, np.pad(lines.intercept, pad), np.pad(lines.slope, pad), pooled,
    )  # fmt: skip
    return ways, lane


def make_choices(net: Network, ways: Deliveries, lane: Ints) -> Choices:
    """Part loads are groups of one. With free sourcing there is no group at all."""
    is_single = bool((net.demand_group >= 0).any())
    parts = len(ways.demand_weight) - net.demands
    group = np.append(net.demand_group, net.demand_group.max(initial=-1) + 1 + np.arange(parts))
    groups = group.max() + 1 if is_single else 0
    group = np.where(is_single, group, -1)
    chosen = np.flatnonzero((lane >= 0) & is_single)
    keys, inverse = np.unique(
        group[ways.demand[chosen]] * net.lanes + lane[chosen], return_inverse=True
    )
    of_way, choice_group = np.full(len(lane), -1), keys // max(net.lanes, 1)
    of_way[chosen] = inverse

    shortage_cost = np.append(net.shortage_cost, np.full(parts, np.inf))
    is_firm = np.isinf(shortage_cost)
    lost = np.where(is_firm, 0.0, shortage_cost) * ways.demand_weight
    firm, forgone = sum_by(is_firm * 1.0, group, groups), sum_by(lost, group, groups)
    covers = sum_by(is_firm[ways.demand] * 1.0, of_way, len(keys)) == firm[choice_group]
    left_out = np.maximum(forgone[choice_group] - sum_by(lost[ways.demand], of_way, len(keys)), 0)
    return Choices(
        of_way, shortage_cost[ways.demand], np.searchsorted(choice_group, np.arange(groups + 1)),
        np.where(covers, left_out, np.inf), sum_by(ways.demand_weight, group, groups), firm == 0,
        forgone,
    )  # fmt: skip


@inner
def serve(
    ways: Deliveries,
    surplus: Floats,
    holding: Floats,
    width: float,
    heat: float,
    share: Floats,
    worth: Floats,
    safety: Floats,
    gain: Floats,
) -> None:
    """Let each warehouse, if open, take the ways whose surplus pays for their safety stock.

    The curve is the least of its lines, so the best set is the best of one set for each line.
    Writes each way's share, and adds the gain and the safety stock by warehouse and period.
    `gain` is scratch space, by line.
    """
    houses, products, lines = ways.slope.shape
    periods = holding.shape[1]
    for p in range(products):
        for t in range(periods):
            for j in range(houses):
                pool = (p * periods + t) * houses + j
                first, end, h = ways.start[pool], ways.start[pool + 1], holding[j, t]
                top = -np.inf
                for a in range(first, end):
                    share[a] = 0.0
                    top = max(top, surplus[a])
                if top <= -width:
                    continue
                best = -np.inf
                for s in range(lines):
                    total, charge = -h * ways.intercept[j, p, s], h * ways.slope[j, p, s]
                    for a in range(first, end):
                        total += ways.weight[a] * take_up(surplus[a] - charge, width)[0]
                    gain[s] = total
                    best = max(best, total)
                pool_heat, odds = heat * ways.pool_weight[p, t], 0.0
                for s in range(lines):
                    gain[s] = relative_odds(best - gain[s], pool_heat)
                    odds += gain[s]
                worth[j, t] += best + pool_heat * np.log(odds) if odds > 1 else best
                for s in range(lines):
                    if gain[s] > 0:
                        chance, slope = gain[s] / odds, ways.slope[j, p, s]
                        safety[j, t] += chance * ways.intercept[j, p, s]
                        for a in range(first, end):
                            part = chance * take_up(surplus[a] - h * slope, width)[1]
                            share[a] += part
                            safety[j, t] += part * slope * ways.weight[a]


@inner
def choose(
    ways: Deliveries,
    choices: Choices,
    price: Floats,
    width: float,
    heat: float,
    share: Floats,
    cost: Floats,
) -> float:
    """Let each group choose its cheapest lane at the ways' prices; return the cost, write shares.

    `cost` is a copy of `choices.left_out`, to work in.
    """
    for a in range(len(price)):
        share[a] = 0.0
        if choices.of_way[a] >= 0:
            paid, share[a] = price[a], 1.0
            if choices.shortage_cost[a] < np.inf:
                saved, share[a] = take_up(choices.shortage_cost[a] - price[a], width)
                paid = choices.shortage_cost[a] - saved
            cost[choices.of_way[a]] += ways.weight[a] * paid
    total = 0.0
    for g in range(len(choices.forgone)):
        group_heat, members = (
            heat * choices.group_weight[g],
            cost[choices.start[g] : choices.start[g + 1]],
        )
        none = choices.forgone[g] if choices.is_optional[g] else np.inf
        least = none
        for value in members:
            least = min(least, value)
        if least == np.inf:
            return np.inf
        odds = relative_odds(none - least, group_heat)
        for c in range(len(members)):
            members[c] = relative_odds(members[c] - least, group_heat)
            odds += members[c]
        for c in range(len(members)):
            members[c] /= odds
        total += least - group_heat * np.log(odds)
    for a in range(len(price)):
        if choices.of_way[a] >= 0:
            share[a] *= cost[choices.of_way[a]]
    return total

"""The subproblem of an open site: which deliveries to serve at the multipliers offered."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.jit import inner, shared
from entrepot_solver.search.lagrangian.columns import Columns, reduced_cost
from entrepot_solver.search.lagrangian.deliveries import Deliveries
from entrepot_solver.search.lagrangian.smoothing import relative_odds, soft_plus

POOLS = 0.1  # the temperature of a pool's choice of line, in widths for each weight
MAX_TRIES = 25  # at the price of one capacity


class Pools(NamedTuple):
    """The deliveries that leave one node, and share its safety stock if it has any."""

    columns: Columns  # a weight of safety stock
    slot: Ints  # one past the last slot for shortages, which need no site
    weight: Floats  # what it might deliver
    intercept: Floats  # pool, line: the safety stock curve from below
    slope: Floats
    is_limited: Mask  # whether it counts in a knapsack


class Knapsacks(NamedTuple):
    """The slots whose deliveries have a capacity, which is kept in each size rather than priced."""

    slot: Ints
    capacity: Floats  # knapsack, the site's nth size
    start: Ints  # by knapsack, its span of
    pools: Ints


class Service(NamedTuple):
    """What the sites choose. Only a knapsack's pools have more than the first size."""

    share: Floats  # nth size, delivery
    safety_stock: Floats  # nth size, pool
    capacity_price: Floats  # knapsack, nth size
    odds: Floats  # scratch space by line


@shared
def serve(
    deliveries: Deliveries,
    pools: Pools,
    pool: int,
    price: Floats,
    gain: Floats,
    multiplier: float,
    width: float,
    nth: int,
    chosen: Service,
) -> tuple[float, float, float]:
    """Take the deliveries of a pool whose `gain` pays for their safety stock, and for `multiplier`.

    The curve is the least of its lines, so the best set is the best of one set for each line.
    Returns the gain, the weight taken, and the weight of the deliveries that are taken in part.
    """
    first, end, odds = deliveries.start[pool], deliveries.start[pool + 1], chosen.odds
    gain, weight, share = (
        gain[first:end],
        deliveries.weight[first:end],
        chosen.share[nth, first:end],
    )
    for a in range(len(share)):
        share[a] = 0.0
    chosen.safety_stock[nth, pool] = 0.0
    if pools.slope[pool, 0] == 0:
        return _take(gain, weight, multiplier, width, 1.0, share)

    holding, worth = reduced_cost(pools.columns, pool, price), -np.inf
    for line in range(len(odds)):
        total = -holding * pools.intercept[pool, line]
        charge = multiplier + holding * pools.slope[pool, line]
        for a in range(len(gain)):
            total += weight[a] * soft_plus(gain[a] - charge, width)[0]
        odds[line], worth = total, max(worth, total)
    temperature, all_odds, taken, fractional = POOLS * width * pools.weight[pool], 0.0, 0.0, 0.0
    for line in range(len(odds)):
        odds[line] = relative_odds(worth - odds[line], temperature)
        all_odds += odds[line]
    for line in range(len(odds)):
        if odds[line] > 0:
            probability, slope = odds[line] / all_odds, pools.slope[pool, line]
            _, whole, in_part = _take(
                gain, weight, multiplier + holding * slope, width, probability, share
            )
            stock = pools.intercept[pool, line] + slope * whole
            chosen.safety_stock[nth, pool] += probability * stock
            taken, fractional = taken + probability * whole, fractional + probability * in_part
    return worth + temperature * np.log(all_odds) if all_odds > 1 else worth, taken, fractional


@inner
def _take(
    gain: Floats, weight: Floats, charge: float, width: float, probability: float, share: Floats
) -> tuple[float, float, float]:
    """Add `probability` times each delivery's share at a charge, and return as `serve` does."""
    worth = taken = fractional = 0.0
    for a in range(len(gain)):
        gained, part = soft_plus(gain[a] - charge, width)
        share[a] += probability * part
        worth += weight[a] * gained
        taken += weight[a] * part
        fractional += weight[a] * ((part > 0) & (part < 1))
    return worth, taken, fractional


@inner
def fill(
    deliveries: Deliveries,
    pools: Pools,
    knapsacks: Knapsacks,
    knapsack: int,
    price: Floats,
    gain: Floats,
    width: float,
    nth: int,
    chosen: Service,
) -> float:
    """The gain of a site that keeps to its capacity: the least, over prices on that capacity.

    Any price gives a gain that is not too low. The best is found from the last one by Newton's
    method, or where that fails by crossing the tangents on its two sides.
    """
    capacity, multiplier = knapsacks.capacity[knapsack, nth], chosen.capacity_price[knapsack, nth]
    low, at_low, slope_low = -1.0, 0.0, 0.0
    high, at_high, slope_high = np.inf, 0.0, capacity  # each tangent is at_ + slope_ × price
    for _ in range(MAX_TRIES):
        worth, spare, fractional = multiplier * capacity, capacity, 0.0
        for i in range(knapsacks.start[knapsack], knapsacks.start[knapsack + 1]):
            found = serve(
                deliveries, pools, knapsacks.pools[i], price, gain, multiplier, width, nth, chosen
            )
            worth, spare, fractional = worth + found[0], spare - found[1], fractional + found[2]
        chosen.capacity_price[knapsack, nth] = multiplier
        if abs(spare) <= 1e-5 * capacity or (spare > 0 and multiplier == 0):
            break
        if spare > 0:
            high, at_high, slope_high = multiplier, worth - spare * multiplier, spare
        else:
            low, at_low, slope_low = multiplier, worth - spare * multiplier, spare
        crossing = (at_low - at_high) / (slope_high - slope_low) if low >= 0 else 0.0
        multiplier = max(multiplier - 2 * width * spare / fractional, 0.0) if fractional else -1.0
        if not low < multiplier < high:
            multiplier = crossing
            if low >= 0 and worth - at_low - slope_low * crossing <= 1e-11 * worth:
                break
    return float(worth)

"""What an open site makes of the prices offered for its deliveries."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.jit import inner, shared
from entrepot_solver.search.lagrangian.columns import Columns, reduced_cost
from entrepot_solver.search.lagrangian.deliveries import Deliveries
from entrepot_solver.search.lagrangian.smoothing import relative_odds, soft_plus

POOLS = 0.1  # the temperature of a pool's choice of line, in widths for each weight
MOST_TRIES = 25  # at the price of one capacity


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
    toll: float,
    width: float,
    nth: int,
    chosen: Service,
) -> tuple[float, float, float]:
    """Take the deliveries of a pool whose `gain` pays for their safety stock, and for `toll`.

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
        return _take(gain, weight, toll, width, 1.0, share)

    holding, worth = reduced_cost(pools.columns, pool, price), -np.inf
    for line in range(len(odds)):
        total = -holding * pools.intercept[pool, line]
        charge = toll + holding * pools.slope[pool, line]
        for a in range(len(gain)):
            total += weight[a] * soft_plus(gain[a] - charge, width)[0]
        odds[line], worth = total, max(worth, total)
    temperature, all_odds, taken, blended = POOLS * width * pools.weight[pool], 0.0, 0.0, 0.0
    for line in range(len(odds)):
        odds[line] = relative_odds(worth - odds[line], temperature)
        all_odds += odds[line]
    for line in range(len(odds)):
        if odds[line] > 0:
            chance, slope = odds[line] / all_odds, pools.slope[pool, line]
            _, whole, in_part = _take(gain, weight, toll + holding * slope, width, chance, share)
            stock = pools.intercept[pool, line] + slope * whole
            chosen.safety_stock[nth, pool] += chance * stock
            taken, blended = taken + chance * whole, blended + chance * in_part
    return worth + temperature * np.log(all_odds) if all_odds > 1 else worth, taken, blended


@inner
def _take(
    gain: Floats, weight: Floats, charge: float, width: float, chance: float, share: Floats
) -> tuple[float, float, float]:
    """Add `chance` times each delivery's share at a charge, and return as `serve` does."""
    worth = taken = blended = 0.0
    for a in range(len(gain)):
        gained, part = soft_plus(gain[a] - charge, width)
        share[a] += chance * part
        worth += weight[a] * gained
        taken += weight[a] * part
        blended += weight[a] * ((part > 0) & (part < 1))
    return worth, taken, blended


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
    capacity, toll = knapsacks.capacity[knapsack, nth], chosen.capacity_price[knapsack, nth]
    low, at_low, slope_low = -1.0, 0.0, 0.0
    high, at_high, slope_high = np.inf, 0.0, capacity  # each tangent is at_ + slope_ × price
    for _ in range(MOST_TRIES):
        worth, spare, blended = toll * capacity, capacity, 0.0
        for i in range(knapsacks.start[knapsack], knapsacks.start[knapsack + 1]):
            found = serve(
                deliveries, pools, knapsacks.pools[i], price, gain, toll, width, nth, chosen
            )
            worth, spare, blended = worth + found[0], spare - found[1], blended + found[2]
        chosen.capacity_price[knapsack, nth] = toll
        if abs(spare) <= 1e-5 * capacity or (spare > 0 and toll == 0):
            break
        if spare > 0:
            high, at_high, slope_high = toll, worth - spare * toll, spare
        else:
            low, at_low, slope_low = toll, worth - spare * toll, spare
        crossing = (at_low - at_high) / (slope_high - slope_low) if low >= 0 else 0.0
        toll = max(toll - 2 * width * spare / blended, 0.0) if blended else -1.0
        if not low < toll < high:
            toll = crossing
            if low >= 0 and worth - at_low - slope_low * crossing <= 1e-11 * worth:
                break
    return float(worth)

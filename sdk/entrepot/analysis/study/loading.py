"""The cheapest vehicles for a load."""

import math
from collections.abc import Mapping

from entrepot.audit.tolerance import NOISE

# Modes that cost nearly the same by weight leave a great many mixes to try.
_MOST_TRIES = 2000


class _TooManyMixesError(Exception):
    pass


def cheapest_vehicles(
    load: float, prices: Mapping[str, float], capacity: Mapping[str, float], rate: float | None
) -> dict[str, int]:
    """The count of each mode in use. With a `rate` by weight, any part may go at that instead."""
    by_weight = math.inf if rate is None else rate
    modes = [mode for mode in prices if prices[mode] < by_weight * capacity[mode]]
    modes.sort(key=lambda mode: (prices[mode] / capacity[mode], -capacity[mode]))
    offers = [(prices[mode], capacity[mode]) for mode in modes]
    load *= 1 - NOISE / 2
    try:
        counts = _by_branching(load, offers, by_weight)
    except _TooManyMixesError:
        counts = _by_milp(load, offers, by_weight)
    return {mode: count for mode, count in zip(modes, counts, strict=False) if count}


def _by_branching(load: float, offers: list[tuple[float, float]], rate: float) -> list[int]:
    """Fewer and fewer of each mode, until the rest costs too much even at the next best rate."""
    rates = [*(price / size for price, size in offers), rate]
    best, least, tries = list[int](), math.inf, 0

    def branch(counts: list[int], left: float, cost: float) -> None:
        nonlocal best, least, tries
        if left <= 0 or len(counts) == len(offers):
            if (total := cost + (left * rate if left > 0 else 0.0)) < least:
                best, least = counts, total
            return
        price, size = offers[len(counts)]
        for count in range(math.ceil(left / size), -1, -1):
            rest, paid = left - count * size, cost + count * price
            if rest > 0 and paid + rest * rates[len(counts) + 1] >= least:
                break
            if (tries := tries + 1) > _MOST_TRIES:
                raise _TooManyMixesError
            branch([*counts, count], rest, paid)

    branch([], load, 0.0)
    return best


def _by_milp(load: float, offers: list[tuple[float, float]], rate: float) -> list[int]:
    from scipy.optimize import milp  # Slow to import, and seldom needed.

    prices, sizes = map(list, zip(*offers, strict=True))
    unit, is_whole = min(sizes), [1] * len(offers)
    if rate < math.inf:
        prices, sizes, is_whole = [*prices, rate * unit], [*sizes, unit], [*is_whole, 0]
    found = milp(
        [price / (max(prices) or 1.0) for price in prices],
        constraints=([size / unit for size in sizes], load / unit, math.inf),
        integrality=is_whole,
        options={"mip_rel_gap": 0},
    )
    return [round(count) for count in found.x[: len(offers)]]

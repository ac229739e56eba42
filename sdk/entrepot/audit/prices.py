"""The least that a lane charges for a load. The solver works this out in a way of its own."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from entrepot.audit.lanes import Lane
from entrepot.audit.network import IndexedProblem
from entrepot.audit.tolerance import NOISE

# Of two ways that cost the same, the cleaner is taken: carbon counts this much more in the choice.
_CLEANER = 1 + 1e-9


class Way(NamedTuple):
    """A part of a load: vehicles of a mode, or the rest, which goes under a card or by weight."""

    mode: str
    carrier: str
    number: int
    weight: float
    cost: float


def price_rest(lane: Lane, rate: float | None, rest: float, slack: float = 0.0) -> Way | None:
    """The cheapest way to send a weight in no vehicle. It may pass a card's limit by `slack`."""
    offers = [] if rate is None else [(rate * rest, "")]
    for row in lane.cards:
        if rest <= row.max_weight + slack or not row.HasField("max_weight"):
            by_weight = row.weight_cost + row.weight_km_cost * (lane.distance or 0.0)
            cost = row.shipment_cost + by_weight * max(rest, row.min_weight)
            offers.append((max(cost, row.min_charge), row.carrier or "rate card"))
    return Way("", min(offers)[1], 1, rest, min(offers)[0]) if offers else None


def price_shipment(
    network: IndexedProblem, lane: Lane, prices: dict[str, float], rate: float | None, load: float
) -> list[Way] | None:
    """The cheapest vehicles and rest for a load alone, by branch and bound; None if none fit."""
    carbon = network.settings.co2_price * (lane.distance or 0.0) * _CLEANER
    loose_carbon, slack = carbon * network.settings.weight_km_co2, load * NOISE / 10
    total = {mode: price + carbon * network.km_co2[mode] for mode, price in prices.items()}
    modes = sorted(total, key=lambda mode: total[mode] / network.capacity[mode])
    slopes = [r.weight_cost + r.weight_km_cost * (lane.distance or 0.0) for r in lane.cards]
    lowest = min(math.inf if rate is None else rate, *slopes, math.inf) + loose_carbon
    rates = [min(lowest, total[mode] / network.capacity[mode]) for mode in modes] + [lowest]
    least, seen = math.inf, dict[tuple[int, float], float]()

    def search(ways: list[Way], nth: int, left: float, cost: float) -> Iterator[list[Way]]:
        """Yield ever cheaper ways."""
        nonlocal least
        if left <= slack:
            if cost < least:
                least = cost
                yield ways
        elif cost + left * rates[nth] < least * (1 - 1e-13) and cost < seen.get(
            (nth, left), math.inf
        ):
            seen[nth, left] = cost
            if nth == len(modes):
                if rest := price_rest(lane, rate, left, slack):
                    yield from search(
                        [*ways, rest], nth, 0.0, cost + rest.cost + loose_carbon * left
                    )
                return
            mode, size = modes[nth], network.capacity[modes[nth]]
            for count in range(math.ceil((left - slack) / size), -1, -1):
                way = Way(mode, "", count, min(left, count * size), count * prices[mode])
                more = [*ways, way] if count else ways
                yield from search(more, nth + 1, left - count * size, cost + count * total[mode])

    return [None, *search([], 0, load, 0.0)][-1]

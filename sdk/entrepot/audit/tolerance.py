"""How far a number may be off."""

from collections import defaultdict
from statistics import fmean

from entrepot.audit.network import Network

RELATIVE = 1e-6


def exceeds(value: float, limit: float, floor: float) -> bool:
    """Whether a value is over its limit by more than a millionth of itself, and of `floor`."""
    return value > limit and value - limit > RELATIVE * max(abs(value), floor)


def differs(stated: float, found: float, floor: float) -> bool:
    """Whether a stated number is further than that from the one found, or is not a number."""
    return not abs(stated - found) <= RELATIVE * max(abs(found), floor)


class Floors:
    """The sizes against which numbers near zero are judged.

    They follow the problem's mean order, so that a network in megatonnes is not waved through as
    noise. The caps keep a network in grams within what a checker with fixed tolerances accepts.
    """

    def __init__(self, network: Network) -> None:
        orders: dict[str, list[float]] = defaultdict(list)
        for (_, product, _), quantity in network.demand.items():
            if quantity > 0:
                orders[product].append(quantity)
        self.order = {p: fmean(orders[p] or [1.0]) for p in network.weight}
        self.units = {p: min(1.0, order) for p, order in self.order.items()}
        self.order_weight = max(
            (self.order[p] * weight for p, weight in network.weight.items() if orders[p]),
            default=1.0,
        )
        self.weight = min(1.0, self.order_weight)
        # Stock is a running difference of flows, so it carries their rounding.
        self.leftover = min(1000.0, self.order_weight)

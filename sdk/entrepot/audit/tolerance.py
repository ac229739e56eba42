"""How far a number may be off."""

from collections import defaultdict
from statistics import median_low

from entrepot.audit.network import IndexedProblem

# A rule may be broken by this share of the amount itself, which is a solver's rounding...
NOISE = 1e-8
# ...and by this share of a floor, so that an amount that should be zero can be judged.
NEAR_ZERO = 1e-7
# What a plan states about itself, such as its cost, is right to this share.
RELATIVE = 1e-6


def exceeds(value: float, limit: float, floor: float) -> bool:
    """Whether a value is over its limit by more than rounding."""
    return value > limit and value - limit > NOISE * abs(value) + NEAR_ZERO * floor


def differs(stated: float, found: float, floor: float) -> bool:
    """Whether a stated number is not the one found, or is not a number."""
    return not abs(stated - found) <= RELATIVE * max(abs(found), floor)


class Floors:
    """The sizes against which numbers near zero are judged.

    They follow the median order, so that a network in megatonnes is not waved through as noise, and
    one huge customer changes nothing. The caps keep a network in grams within what a checker with
    fixed tolerances accepts.
    """

    def __init__(self, network: IndexedProblem) -> None:
        orders: dict[str, list[float]] = defaultdict(list)
        for (_, product, _), quantity in network.demand.items():
            if quantity > 0:
                orders[product].append(quantity)
        self.order = {product: median_low(quantities) for product, quantities in orders.items()}
        weights = [order * network.weight[product] for product, order in self.order.items()]
        self.order_weight = median_low(weights or [1.0])
        for product, weight in network.weight.items():
            self.order.setdefault(product, self.order_weight / weight)
        self.units = {product: min(1.0, order) for product, order in self.order.items()}
        self.weight = min(1.0, self.order_weight)

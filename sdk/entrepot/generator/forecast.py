"""Products, months and seasonal demand."""

import math
from dataclasses import dataclass
from random import Random

from entrepot.generator.shape import Shape
from entrepot.v1.problem_pb2 import Problem

_FIRST_YEAR = 2027
_GROWTH = 1.05
_WEIGHTS = (0.5, 1.0, 1.0, 1.25)


@dataclass(frozen=True)
class Demand:
    """Units by month: of each product and customer, and of each product in all."""

    orders: dict[str, dict[str, list[float]]]
    totals: dict[str, list[float]]
    weight: dict[str, float]

    @property
    def monthly_tonnes(self) -> float:
        """The whole network's demand in a mean month."""
        return sum(self.weight[p] * sum(units) / len(units) for p, units in self.totals.items())


def add_demand(problem: Problem, shape: Shape, random: Random) -> Demand:
    """Demand peaks around June, at about twice its mean and eight times its trough."""
    periods = [f"{_FIRST_YEAR + t // 12}-{t % 12 + 1:02}" for t in range(shape.periods)]
    for period in periods:
        problem.periods.add(period=period)
    digits = max(2, len(str(shape.products)))
    weight = {f"P{n + 1:0{digits}}": random.choice(_WEIGHTS) for n in range(shape.products)}
    for product, tonnes in weight.items():
        problem.products.add(product=product, weight=tonnes)
    peak_month = {product: random.gauss(5.1, 0.8) for product in weight}

    orders: dict[str, dict[str, list[float]]] = {product: {} for product in weight}
    for customer, basket in _baskets(problem, shape, random).items():
        tonnes = shape.tonnes * random.lognormvariate(0, 0.5)
        climate = random.gauss(0, 0.85)
        shares = [random.gammavariate(2, 1) for _ in basket]
        for product, share in zip(basket, shares, strict=True):
            mean = tonnes * share / sum(shares) / weight[product]
            season = _season(shape.periods, peak_month[product] + climate, random)
            units = orders[product][customer] = [max(0.1, round(mean * s, 1)) for s in season]
            for period, quantity in zip(periods, units, strict=True):
                problem.demand.add(
                    customer=customer, product=product, period=period, quantity=quantity
                )
    totals = {
        product: [sum(month) for month in zip(*by_customer.values(), strict=True)]
        for product, by_customer in orders.items()
    }
    return Demand(orders, totals, weight)


def _baskets(problem: Problem, shape: Shape, random: Random) -> dict[str, list[str]]:
    """What each customer buys: something, and each product has a buyer."""
    products = [row.product for row in problem.products]
    customers = [row.customer for row in problem.customers]
    baskets = {
        customer: [p for p in products if random.random() < shape.density]
        or [random.choice(products)]
        for customer in customers
    }
    bought = {product for basket in baskets.values() for product in basket}
    for product in products:
        if product not in bought:
            baskets[random.choice(customers)].append(product)
    return baskets


def _season(months: int, peak_month: float, random: Random) -> list[float]:
    """Noisy, growing multipliers with a mean of 1."""
    raw = [
        math.exp(1.1 * math.cos((t - peak_month) * math.pi / 6) + random.gauss(0, 0.1))
        * _GROWTH ** (t // 12)
        for t in range(months)
    ]
    mean = sum(raw) / months
    return [value / mean for value in raw]

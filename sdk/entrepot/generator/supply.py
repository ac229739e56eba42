"""Production, safety stock and warehouse terms, all in proportion to demand."""

import math
from collections import defaultdict
from itertools import accumulate
from random import Random
from statistics import fmean

from entrepot.generator.forecast import Demand
from entrepot.v1.problem_pb2 import Problem

# Plants cannot make a peak month's demand, so some stock must be built ahead.
_CAPACITY_OVER_PEAK = 0.85
# z · cv · √L for a 95% service level, a cv of 0.3 and a lead time of one month.
_COVER = 1.645 * 0.3
_BREAKPOINTS = (0.0, 0.06, 0.3, 1.0)


def add_safety_stock(problem: Problem, demand: Demand) -> None:
    """Three segments under the square-root law, up to each product's peak."""
    for product, totals in demand.totals.items():
        order = _mean_order(demand, product)
        for share in _BREAKPOINTS:
            throughput = share * math.ceil(max(totals))
            problem.safety_stock.add(
                product=product,
                throughput=round(throughput, 2),
                safety_stock=round(_COVER * math.sqrt(order * throughput), 2),
            )


def add_production(problem: Problem, demand: Demand, random: Random) -> float:
    """Two or three plants for each product. Returns the most tonnes that must be built ahead."""
    plants = [row.plant for row in problem.plants]
    ahead = [0.0] * len(problem.periods)
    for product, totals in demand.totals.items():
        # Nothing can be built before the first month, so an early peak needs more capacity.
        pace = max(units / (t + 1) for t, units in enumerate(accumulate(totals)))
        capacity = max(_CAPACITY_OVER_PEAK * max(totals), 1.02 * pace)
        makers = random.sample(plants, min(len(plants), random.choice((2, 3))))
        shares = [random.gammavariate(6, 1) for _ in makers]
        unit_cost = random.uniform(60, 140) * demand.weight[product]
        for plant, share in zip(makers, shares, strict=True):
            problem.production.add(
                plant=plant,
                product=product,
                unit_cost=round(unit_cost * random.uniform(0.92, 1.08), 2),
                capacity=math.ceil(capacity * share / sum(shares)),
            )
        stock = 0.0
        for t in reversed(range(1, len(totals))):
            stock = max(0.0, stock + totals[t] - capacity)
            ahead[t - 1] += stock * demand.weight[product]
    return max(ahead)


def add_warehouse_terms(problem: Problem, demand: Demand, random: Random) -> None:
    """Costs and room that make a few warehouses worth having, and more in the season."""
    tonnes = demand.monthly_tonnes / len(problem.warehouses)
    for row in problem.warehouses:
        row.fixed_cost = round(tonnes * random.uniform(40, 80))
        row.opening_cost = round(tonnes * 30)
        row.holding_cost = round(random.uniform(7, 12), 2)
        row.handling_cost = round(random.uniform(3, 6), 2)
        row.storage_capacity = math.ceil(tonnes * random.uniform(6, 12))
        row.min_contract = random.choice((3, 4, 6, 6))
        row.min_wait = random.choice((2, 3))


def make_room(problem: Problem, demand: Demand, nearest: dict[str, str], prebuild: float) -> None:
    """Enlarge the rare warehouse that is too small for one simple plan, so that a plan exists.

    In that plan all are open, each customer is served by the nearest, and the stock built ahead is
    spread evenly. The square root bounds the curve from above, but for the curve's rounding.
    """
    months = range(len(problem.periods))
    held: dict[str, list[float]] = defaultdict(lambda: [0.0 for _ in months])
    for product, orders in demand.orders.items():
        served: dict[str, list[list[float]]] = defaultdict(list)
        for customer, units in orders.items():
            served[nearest[customer]].append(units)
        order = _mean_order(demand, product)
        for warehouse, series in served.items():
            for t, month in enumerate(zip(*series, strict=True)):
                safety_stock = _COVER * math.sqrt(order * sum(month)) + 0.01
                held[warehouse][t] += safety_stock * demand.weight[product]
    for row in problem.warehouses:
        needed = max(held[row.warehouse]) + prebuild / len(problem.warehouses)
        row.storage_capacity = max(row.storage_capacity, math.ceil(needed))


def _mean_order(demand: Demand, product: str) -> float:
    return fmean(demand.totals[product]) / len(demand.orders[product])

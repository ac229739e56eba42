"""Production, safety stock and warehouse terms, all in proportion to demand."""

import math
from itertools import accumulate
from random import Random
from statistics import fmean

from entrepot.generator.forecast import Demand
from entrepot.generator.reference import Reference, add, by_site
from entrepot.v1.problem_pb2 import Problem

# Plants cannot make a peak month's demand, so some stock must be built ahead.
_CAPACITY_OVER_PEAK = 0.85
# z · cv · √L for a 95% service level, a cv of 0.3 and a lead time of one month.
_COVER = 1.645 * 0.3
_BREAKPOINTS = (0.0, 0.06, 0.3, 1.0)
_THROUGHPUT_OVER_PEAK = 1.8
_SIZES = {"S": 0.4, "M": 1.0, "L": 1.8}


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


def add_production(problem: Problem, demand: Demand, random: Random) -> None:
    """Two or three plants for each product."""
    plants = [row.plant for row in problem.plants]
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


def limit_throughput(problem: Problem, demand: Demand, random: Random) -> None:
    """All warehouses together can ship little more than the peak month's demand."""
    tonnes = [[demand.weight[p] * units for units in months] for p, months in demand.totals.items()]
    shares = [random.uniform(0.4, 1.6) for _ in problem.warehouses]
    scale = _THROUGHPUT_OVER_PEAK * max(add(tonnes)) / sum(shares)
    for row, share in zip(problem.warehouses, shares, strict=True):
        row.throughput_capacity = math.ceil(scale * share)


def make_room(problem: Problem, demand: Demand, reference: Reference) -> None:
    """Enlarge the rare warehouse that is too small for the reference plan.

    The square root bounds the curve of safety stock from above, but for the curve's rounding.
    """
    shipped, held = reference.shipped(), {}
    for (warehouse, product), stock in reference.stock.items():
        order = _mean_order(demand, product)
        safety = [_COVER * math.sqrt(order * units) + 0.01 for units in shipped[warehouse, product]]
        held[warehouse, product] = add([stock, safety])
    stored, sent = by_site(held, demand.weight), by_site(shipped, demand.weight)
    for row in (row for row in problem.warehouses if row.warehouse in stored):
        row.storage_capacity = max(row.storage_capacity, math.ceil(max(stored[row.warehouse])))
        if row.HasField("throughput_capacity"):
            needed = math.ceil(max(sent[row.warehouse]))
            row.throughput_capacity = max(row.throughput_capacity, needed)


def add_sizes(problem: Problem) -> None:
    """Offer each warehouse smaller and larger too, with economies of scale."""
    for row in problem.warehouses:
        for size, factor in _SIZES.items():
            problem.warehouse_sizes.add(
                warehouse=row.warehouse,
                size=size,
                fixed_cost=round(row.fixed_cost * factor**0.7),
                storage_capacity=round(row.storage_capacity * factor),
                throughput_capacity=round(row.throughput_capacity * factor),
            )


def _mean_order(demand: Demand, product: str) -> float:
    return fmean(demand.totals[product]) / len(demand.orders[product])

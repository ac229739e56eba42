"""Location problems on a plane, with freight by weight and no season."""

import math
from random import Random

from entrepot.generator.shape import Shape
from entrepot.v1.problem_pb2 import Problem

Point = tuple[float, float]

_SPARE_CAPACITY = 1.15


def single(shape: Shape, random: Random) -> Problem:
    """Seven in eight sites open, with little capacity to spare: a hard case of single sourcing."""
    problem = Problem()
    sites = _points("W", shape.warehouses, random)
    customers = _points("C", shape.customers, random)
    opened = list(sites)[: math.ceil(len(sites) * 7 / 8)]
    problem.open_limits.add(min_open=len(opened), max_open=len(opened))
    products = [f"P{n + 1}" for n in range(shape.products)]
    for product in products:
        problem.production.add(plant="Plant", product=product)
    orders = {customer: [random.randint(5, 199) for _ in products] for customer in customers}
    for customer, units in orders.items():
        for product, quantity in zip(products, units, strict=True):
            for t in range(shape.periods):
                problem.demand.add(
                    customer=customer, product=product, period=str(t + 1), quantity=quantity
                )
    for site in sites:
        problem.lanes.add(origin="Plant", destination=site, weight_cost=0)

    # The largest first, each to the emptiest site in reach: the capacity leaves room for that plan.
    loads = dict.fromkeys(opened, 0)
    for customer in sorted(customers, key=lambda name: -sum(orders[name])):
        km = {site: math.dist(place, customers[customer]) for site, place in sites.items()}
        reach = max(600, min(km[site] for site in opened))
        loads[min((s for s in opened if km[s] <= reach), key=loads.__getitem__)] += sum(
            orders[customer]
        )
        for site in (site for site in sites if km[site] <= reach):
            problem.lanes.add(
                origin=site, destination=customer, weight_cost=round(km[site] / 50, 2)
            )
    capacity = max(_SPARE_CAPACITY * sum(loads.values()) / len(opened), *loads.values())
    for site in sites:
        problem.warehouses.add(warehouse=site, throughput_capacity=math.floor(capacity))
    return problem


def dense(shape: Shape, random: Random) -> Problem:
    """Each district is a candidate for every other. Demand grows, and no site closes again."""
    problem = Problem()
    districts = _points("C", shape.customers, random)
    spare = _points("W", shape.warehouses, random)
    sites = spare | dict(zip(spare, districts.values(), strict=False))
    plants = _points("S", max(shape.plants, shape.products), random)
    products = [f"P{n + 1}" for n in range(shape.products)]
    for n, plant in enumerate(plants):
        problem.production.add(plant=plant, product=products[n % len(products)])
    for site in sites:
        problem.warehouses.add(
            warehouse=site, opening_cost=400_000, fixed_cost=20_000, min_contract=shape.periods
        )
    for origins, ends, rate in ((plants, sites, 5e-5), (sites, districts, 2.3e-4)):
        for origin, start in origins.items():
            for destination, end in ends.items():
                price = round(rate * math.dist(start, end), 5)
                problem.lanes.add(origin=origin, destination=destination, weight_cost=price)
    for district in districts:
        mature = 40_000 * random.uniform(0.8, 1.2)
        for product in products:
            for t in range(1, shape.periods + 1):
                quantity = math.ceil(mature * (t / shape.periods) ** 2)
                problem.demand.add(
                    customer=district, product=product, period=str(t), quantity=quantity
                )
    return problem


def _points(prefix: str, count: int, random: Random) -> dict[str, Point]:
    """Named places in a square of 1,000 km."""
    return {
        f"{prefix}{n + 1}": (random.uniform(0, 1e3), random.uniform(0, 1e3)) for n in range(count)
    }

"""The plan that the generator promises, built without a solver so that any size can be checked."""

import math
from collections import Counter, defaultdict

from entrepot.audit import Auditor
from entrepot.v1.plan_pb2 import Plan


def simple_plan(problem):
    """All warehouses open, customers served by the nearest, and stock built ahead spread evenly.

    It states its costs, but not its stock or contracts.
    """
    periods = [row.period for row in problem.periods]
    houses = [row.warehouse for row in problem.warehouses]
    source = {lane.destination: lane.origin for lane in reversed(problem.lanes)}
    flows = Counter()
    wanted = defaultdict(Counter)
    for row in problem.demand:
        flows[source[row.customer], row.customer, row.product, row.period] = row.quantity
        wanted[row.product, row.period][source[row.customer]] += row.quantity

    for product in (row.product for row in problem.products):
        makers = {row.plant: row.capacity for row in problem.production if row.product == product}
        capacity, stock = sum(makers.values()), 0.0
        for period in reversed(periods):
            before = max(0.0, stock + wanted[product, period].total() - capacity)
            change = (stock - before) / len(houses)
            needs = {house: wanted[product, period][house] + change for house in houses}
            spare = {house: -need for house, need in needs.items() if need < 0}
            supply = spare | {p: c / capacity * sum(needs.values()) for p, c in makers.items()}
            for house, need in needs.items():
                for origin, units in supply.items() if need > 0 else ():
                    flows[origin, house, product, period] += need * units / sum(supply.values())
            stock = before

    plan = Plan(
        warehouses=[{"warehouse": w, "period": t, "open": True} for w in houses for t in periods]
    )
    weight = {row.product: row.weight for row in problem.products}
    loads = Counter()
    for (origin, end, product, period), units in flows.items():
        plan.flows.add(
            origin=origin, destination=end, product=product, period=period, quantity=units
        )
        loads[origin, end, period] += units * weight[product]
    for (origin, end, period), load in loads.items():
        count = math.ceil(load / 30)
        plan.vehicles.add(origin=origin, destination=end, mode="double", period=period, count=count)
    audit = Auditor(problem).check(plan)
    plan.MergeFrom(Plan(cost=audit.cost, costs=audit.costs))
    return plan

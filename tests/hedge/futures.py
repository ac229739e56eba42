"""Small hedges for tests."""

from random import Random

from tests.random_rules import any_network
from tests.support import network

from entrepot.v1.batch_pb2 import Scenario
from entrepot.v1.hedge_pb2 import Futures

COASTS_YAML = """
scenarios:
  - name: East
    probability: 0.7
    edits: [{table: demand, where: {customer: Bend}, set: {quantity: 0}}]
  - name: West
    probability: 0.3
    edits:
      - {table: demand, where: {customer: Ames}, set: {quantity: 0}}
      - {table: demand, where: {customer: Bend}, set: {quantity: 10}}
"""


def coasts():
    """Each coast has its own warehouse, and Mid suits neither, but is best if either may boom.

    A scenario alone costs 100 + 10. Mid costs 100 + 40 in both. East, the base's choice, costs
    110 in the east and 100 + 200 in the west: 167 on average.
    """
    return network(
        warehouses="warehouse,fixed_cost\nEast,100\nMid,100\nWest,100",
        demand="customer,quantity\nAmes,10\nBend,1",
        lanes="""
            origin,destination,weight_cost
            East,Ames,1
            East,Bend,20
            Mid,Ames,4
            Mid,Bend,4
            West,Ames,20
            West,Bend,1
        """,
    )


def edit(table, action, column, value, **where):
    change = {"value": str(value)} if action == "set" else {"by": value}
    filters = [{"column": name, "values": [cell]} for name, cell in where.items()]
    return {"table": table, "filters": filters, action: {"column": column, **change}}


def only(customer, name, probability=None):
    """A scenario of `coasts` in which one customer wants 10, and the other nothing."""
    edits = [
        edit("demand", "set", "quantity", 0),
        edit("demand", "set", "quantity", 10, customer=customer),
    ]
    return Scenario(name=name, probability=probability, edits=edits)


def either_coast():
    return Futures(scenarios=[only("Ames", "East", 0.7), only("Bend", "West", 0.3)])


def random_hedge(seed):
    """A network with any rules, and scenarios that change its demand, rents and contract terms."""
    (problem, sourcing), random = any_network(seed), Random(seed)
    for mode in problem.modes:  # With many vehicles to count, the large MILP takes minutes.
        if mode.capacity:
            mode.capacity *= 4
    shares = [random.randint(1, 5) for _ in range(random.choice([2, 3]))]
    futures = Futures()
    for nth, share in enumerate(shares):
        customer, site = random.choice(problem.demand).customer, random.choice(problem.warehouses)
        own = {"warehouse": site.warehouse}
        others = [
            edit("warehouses", "set", "fixed_cost", random.choice([0, 90]), **own),
            edit("warehouses", "set", "opening_cost", 40, **own),
            edit("warehouses", "set", "min_contract", 2, **own),
        ]
        if problem.production:
            others.append(edit("plants", "set", "fixed_cost", 25))
        by = random.choice([0.1, 0.5, 1.3])
        edits = [edit("demand", "scale", "quantity", by, customer=customer), random.choice(others)]
        futures.scenarios.add(name=f"s{nth}", probability=share / sum(shares), edits=edits)
    return problem, futures, sourcing

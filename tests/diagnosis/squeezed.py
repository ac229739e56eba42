"""Random networks with a few limits drawn too tight."""

from random import Random

from tests.random_rules import any_network
from tests.support import fill


def squeezed_network(seed):
    """A valid problem that is usually infeasible, and a sourcing rule."""
    problem, sourcing = any_network(seed)
    random = Random(f"squeeze {seed}")
    for squeeze in random.sample(SQUEEZES, random.randint(1, 3)):
        squeeze(problem, random)
    return problem, sourcing


def _general(rows):
    return [row for row in rows if not row.period]


def _production(problem, random):
    for row in problem.production:
        row.capacity = random.choice([0, 3, 9.5])


def _plants(problem, random):
    for row in problem.plants:
        row.capacity = random.choice([0, 8, 20])


def _late_production(problem, random):
    del problem.production[:], problem.initial_stock[:]
    for row in problem.products:
        problem.production.add(plant="Mill", product=row.product, period="2")
        quantity = random.choice([5, 30])
        problem.initial_stock.add(warehouse="East", product=row.product, quantity=quantity)


def _warehouse_capacities(problem, random):
    for row in [*problem.warehouses, *problem.warehouse_sizes]:
        row.throughput_capacity = random.choice([0, 6, 11])
        row.storage_capacity = random.choice([0, 2, 50])


def _lanes(problem, random):
    kept = [row for row in problem.lanes if random.random() < 0.7]
    for row in kept:
        if not row.period and random.random() < 0.3:
            row.period = random.choice(problem.periods).period
    unique = {(row.origin, row.destination, row.mode, row.product, row.period): row for row in kept}
    if unique:
        rows = [type(row).FromString(row.SerializeToString()) for row in unique.values()]
        del problem.lanes[:]
        problem.lanes.extend(rows)


def _status(problem, random):
    del problem.fixed_contracts[:]
    dated = {(row.warehouse, row.period) for row in problem.warehouses}
    for row in _general(problem.warehouses):
        period = random.choice(problem.periods).period
        if (row.warehouse, period) not in dated:
            status = random.choice(["closed", "closed", "open"])
            override = {"warehouse": row.warehouse, "period": period, "status": status}
            fill(problem, warehouses=[override])


def _fixed_contracts(problem, random):
    del problem.fixed_contracts[:]
    for row in problem.warehouses:
        row.ClearField("status")
    for row in _general(problem.warehouses):
        sizes = [size.size for size in problem.warehouse_sizes if size.warehouse == row.warehouse]
        for period in random.sample([row.period for row in problem.periods], 2):
            is_open = random.random() < 0.5
            size = random.choice(sizes) if is_open and sizes else ""
            problem.fixed_contracts.add(
                warehouse=row.warehouse, period=period, open=is_open, size=size
            )


def _terms(problem, random):
    for row in _general(problem.warehouses):
        row.min_contract, row.min_wait = random.randint(2, 6), random.randint(2, 6)
        if not row.open_for:
            row.closed_for = random.randint(1, 4)


def _open_limits(problem, random):
    del problem.open_limits[:]
    problem.open_limits.add(**random.choice([{"max_open": 0}, {"max_open": 1}, {"min_open": 4}]))


SQUEEZES = [
    _production,
    _plants,
    _late_production,
    _warehouse_capacities,
    _lanes,
    _status,
    _fixed_contracts,
    _terms,
    _open_limits,
]

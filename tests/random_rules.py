"""Random networks that also draw the optional rules: plants, lanes, limits, service and bills."""

from itertools import product
from random import Random

from tests.random_costs import draw_costs
from tests.random_networks import random_network
from tests.support import fill

FIRST_RULED, FIRST_COSTED = 100, 1000


def any_network(seed):
    """A valid problem and a sourcing rule.

    Seeds from FIRST_RULED on draw some of the rules, and from FIRST_COSTED on those of costs too.
    """
    problem, sourcing = random_network(seed)
    if seed >= FIRST_RULED:
        random = Random(f"rules {seed}")
        for row in [*problem.production, *problem.plants]:  # the rules make plans scarce enough
            if row.HasField("capacity"):
                row.capacity *= 1.4
        drawn = {RULES[seed % len(RULES)], *random.sample(RULES[:-1], random.randint(0, 3))}
        if seed >= FIRST_COSTED:
            drawn = set(random.sample(RULES, random.randint(0, 2)))
        for rule in sorted(drawn, key=RULES.index):
            rule(problem, random)
        problem.format_version = 2
    if seed >= FIRST_COSTED:
        draw_costs(problem, seed)
    return problem, sourcing


def _names(problem, table):
    return list(dict.fromkeys(getattr(row, table[:-1]) for row in getattr(problem, table)))


def _general(rows):
    return [row for row in rows if not row.period]


def _pairs(problem):
    return list(dict.fromkeys((row.origin, row.destination) for row in problem.lanes))


def _customers(problem):
    return list(dict.fromkeys(row.customer for row in problem.demand))


def _maybe(random, names):
    return random.choice([None, random.choice(names)])


def _plants(problem, random):
    for row in _general(problem.plants):
        row.fixed_cost, row.opening_cost = random.randint(0, 30), random.randint(0, 20)
        row.closing_cost = random.choice([0, 9])
        row.min_contract, row.min_wait = random.randint(1, 3), random.randint(1, 2)
        if random.random() < 0.3:
            row.open_for = 1
        elif random.random() < 0.4:
            sizes = [("small", 6, 14), ("large", 25, None)]
            columns = "size", "fixed_cost", "capacity"
            rows = [dict(zip(columns, size, strict=True), plant=row.plant) for size in sizes]
            fill(problem, plant_sizes=rows)


def _production_lines(problem, random):
    for row in _general(problem.production):
        row.fixed_cost = random.choice([0, 8, 25])
        row.capacity_use = random.choice([0.5, 1, 1.3])


def _groups(problem, random):
    sites = _general(problem.plants) + _general(problem.warehouses)
    for row in random.sample(sites, 2):
        row.group = "Coast"
    problem.open_limits.add(group="Coast", **random.choice([{"max_open": 1}, {"min_open": 2}]))


def _min_delivered(problem, random):
    for row in _general(problem.warehouses):
        row.min_delivered = random.choice([0, 3, 7])


def _prices_by_product(problem, random):
    products = _names(problem, "products")
    by_weight = {(row.origin, row.destination) for row in problem.lanes if not row.mode}
    for origin, destination in _pairs(problem):
        if random.random() < 0.4:
            is_for_all = (origin, destination) not in by_weight and random.random() < 0.5
            row = {"product": None if is_for_all else random.choice(products)}
            row |= {"origin": origin, "destination": destination}
            fill(problem, lanes=[row | {"unit_cost": random.randint(0, 30) / 10}])
    costs = {"holding_cost": random.randint(0, 3), "handling_cost": random.randint(0, 2)}
    row = {"product": products[0], "warehouse": random.choice([None, "East"])}
    fill(problem, warehouse_products=[row | costs])


def _lead_times(problem, random):
    is_vital = {("Mill", "East"), *(("East", name) for name in _customers(problem))}
    slow = {pair for pair in _pairs(problem) if pair not in is_vital and random.random() < 0.4}
    for row in problem.lanes:
        if (row.origin, row.destination) in slow:
            row.lead_time = 1
    if random.random() < 0.5:
        row = {"warehouse": "East", "product": "Oats", "period": "2", "quantity": 6}
        fill(problem, initial_stock=[row])


def _flow_limits(problem, random):
    products, periods = _names(problem, "products"), _names(problem, "periods")
    some = {"product": _maybe(random, products), "period": _maybe(random, periods)}
    origin, destination = random.choice(_pairs(problem))
    most = {"origin": origin, "destination": random.choice([None, destination])}
    least = {"origin": "Mill", "destination": random.choice([None, "East"])}
    rows = [
        most | some | {"max_weight": random.randint(0, 20)},
        least | some | {"min_weight": random.randint(3, 25)},
    ]
    fill(problem, flow_limits=random.sample(rows, random.randint(1, 2)))


def _service(problem, random):
    distance = {pair: random.randint(10, 100) for pair in _pairs(problem)}
    for row in problem.lanes:
        row.distance = distance[row.origin, row.destination]
    rules = [
        {"distance": random.randint(50, 90), "min_share": random.choice([0.4, 0.7, 1])},
        {"max_mean_distance": random.randint(45, 70)},
    ]
    some = {"product": _maybe(random, ["Oats"]), "period": _maybe(random, ["1", "2"])}
    fill(
        problem, service_rules=[rule | some for rule in random.sample(rules, random.randint(1, 2))]
    )


def _bills(problem, random):
    """Sacks come from a supplier, and may be made on the spot, or lie in stock."""
    plants = _names(problem, "plants")
    fill(
        problem,
        products=[{"product": "Sacks", "weight": 0.3}],
        plants=[{"plant": "Loom", "fixed_cost": random.choice([None, 7])}],
        production=[{"plant": "Loom", "product": "Sacks", "unit_cost": 0.5}],
        bills_of_material=[{"product": "Oats", "component": "Sacks", "quantity": 2}],
    )
    prices = [{"weight_cost": 2}, {"mode": problem.modes[0].mode, "vehicle_cost": 6}]
    lanes = [{"origin": "Loom", "destination": p} | random.choice(prices) for p in plants]
    if random.random() < 0.4:
        lanes.append({"origin": "East", "destination": "Mill", "weight_cost": 1})
        fill(problem, initial_stock=[{"warehouse": "East", "product": "Sacks", "quantity": 15}])
    if random.random() < 0.4:
        fill(problem, production=[{"plant": "Mill", "product": "Sacks", "unit_cost": 1.2}])
    if "Forge" in plants and random.random() < 0.5:
        row = {"product": "Oats", "component": "Sacks", "quantity": 1, "plant": "Forge"}
        fill(problem, bills_of_material=[row])
    fill(problem, lanes=lanes)


def _free_sources(problem, random):
    plants = set(_names(problem, "plants"))
    for table in "plants", "plant_sizes", "production", "bills_of_material":
        problem.ClearField(table)
    for rows, column in product((problem.lanes, problem.flow_limits), ("origin", "destination")):
        for index in reversed(range(len(rows))):
            if getattr(rows[index], column) in plants:
                del rows[index]
    for row in _general(problem.warehouses):
        row.group = "Coast" * any(limit.group for limit in problem.open_limits)


RULES = [
    _plants,
    _production_lines,
    _groups,
    _min_delivered,
    _prices_by_product,
    _lead_times,
    _flow_limits,
    _service,
    _bills,
    _free_sources,
]

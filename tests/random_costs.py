"""Draws the rules on costs for a random network: cards, shipments, years, profit and carbon."""

from random import Random

from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER
from tests.support import fill


def draw_costs(problem, seed):
    """The seed picks one rule in turn, and up to three more are drawn."""
    random = Random(f"costs {seed}")
    distance = {(row.origin, row.destination): random.randint(10, 100) for row in problem.lanes}
    for row in problem.lanes:
        row.distance = row.distance or distance[row.origin, row.destination]
    for nth, name in enumerate(dict.fromkeys(row.customer for row in problem.demand)):
        problem.customers.add(customer=name, group="Rural" * bool(nth))
    problem.customers[-1].group = "Rural"
    problem.settings.add()
    drawn = {COSTS[seed % len(COSTS)], *random.sample(COSTS, random.randint(0, 3))}
    for rule in sorted(drawn, key=COSTS.index):
        rule(problem, random)
    problem.format_version = 3


def _general(rows):
    return [row for row in rows if not row.period]


def _maybe(random, *values):
    return random.choice([None, *values])


def _cards(problem, random):
    ends = random.choice([{}, {"destination_type": SITE_TYPE_CUSTOMER}, {"destination": "Rural"}])
    for min_weight in 0, random.randint(3, 9):
        row = {"min_weight": min_weight, "max_weight": _maybe(random, 10, 25)}
        row |= {"weight_cost": random.randint(3, 25) / (10 + min_weight)}
        row |= {"min_charge": _maybe(random, 4, 9), "shipment_cost": _maybe(random, 2)}
        row |= {"weight_km_cost": _maybe(random, 0.01), "max_distance": _maybe(random, 70)}
        fill(problem, rate_cards=[row])
        problem.rate_cards[-1].MergeFrom(type(problem.rate_cards[-1])(**ends))


def _lanes_with_only_a_card(problem, random):
    customer = problem.customers[0].customer
    rows = {}
    for index in reversed(range(len(problem.lanes))):
        if (row := problem.lanes[index]).destination == customer:
            rows[row.origin] = {"distance": row.distance, "lead_time": row.lead_time or None}
            del problem.lanes[index]
    for origin, cells in rows.items():
        fill(problem, lanes=[{"origin": origin, "destination": customer} | cells])
        card = {"origin": origin, "destination": customer, "max_weight": _maybe(random, 9, 30)}
        card |= {"min_charge": random.randint(3, 15), "weight_cost": random.randint(5, 25) / 10}
        fill(problem, rate_cards=[card])


def _shipment_sizes(problem, random):
    for _ in range(random.randint(1, 3)):
        row = {"weight": random.choice([1.5, 3, 8, 14]), "count": _maybe(random, 2, 5)}
        row |= {"customer": _maybe(random, "Ames", "Rural"), "product": _maybe(random, "Oats")}
        fill(problem, shipment_sizes=[row])


def _deliveries(problem, random):
    random.choice(problem.customers).deliveries = random.choice([1, 2, 3.5])


def _years(problem, random):
    for nth, row in enumerate(problem.periods):
        row.discount_factor = 0.8**nth
    for row in _general(problem.warehouses) + _general(problem.plants):
        row.life = random.choice([1, 3, 10])


def _size_changes(problem, random):
    for size, scale in ("small", 1), ("large", 3):
        row = {"size": size, "fixed_cost": 12 * scale, "throughput_capacity": 14 * scale}
        fill(problem, warehouse_sizes=[row | {"opening_cost": 6 * scale}])
    for row in _general(problem.warehouses):
        if row.open_for:
            row.initial_size = row.initial_size or "small"
    for row in problem.demand:
        row.quantity *= random.choice([0.3, 1]) if row.period == "1" else 1
    changes = [
        {"from_size": "small", "to_size": "large", "cost": random.randint(0, 9)},
        {"from_size": "large", "to_size": "small", "cost": random.randint(0, 5)},
        {"from_size": "small", "to_size": "large", "cost": 1, "warehouse": "East"},
    ]
    fill(problem, size_changes=random.sample(changes, random.randint(1, 3)))


def _prices(problem, random):
    problem.products[0].price = random.randint(3, 12)
    for row in problem.demand:
        if random.random() < 0.5:
            row.shortage_cost = 0
        if random.random() < 0.4:
            row.price = random.randint(2, 15)


def _overflow(problem, random):
    for row in _general(problem.warehouses):
        row.throughput_capacity, row.storage_capacity = random.randint(4, 20), random.randint(0, 5)
        row.throughput_overflow_cost = random.randint(0, 30) / 10
        row.storage_overflow_cost = random.randint(0, 20) / 10


def _overtime(problem, random):
    for row in _general(problem.plants) + _general(problem.production):
        if random.random() < 0.7:
            row.capacity, row.overtime_premium = random.randint(4, 15), random.randint(0, 30) / 10
            if random.random() < 0.5:
                row.overtime_capacity = random.randint(8, 40)


def _penalties_and_groups(problem, random):
    rows = [
        {"origin": "East", "destination": "Rural", "min_weight": random.randint(5, 30)},
        {"origin": "East", "max_weight": random.randint(0, 12), "period": _maybe(random, "1")},
    ]
    fill(problem, flow_limits=[row | {"penalty": random.randint(1, 30) / 10} for row in rows])
    if random.random() < 0.5:
        fill(problem, service_rules=[{"customer": "Rural", "max_mean_distance": 75}])


def _carbon(problem, random):
    settings = problem.settings[0]
    settings.co2_price, settings.weight_km_co2 = random.choice([0.5, 2]), random.choice([0, 0.01])
    for row in problem.modes:
        row.km_co2 = random.randint(1, 8) / 100
    for row in _general(problem.production):
        row.co2 = random.randint(0, 10) / 10
    problem.lanes[0].co2 = 0.7


COSTS = [
    _cards,
    _lanes_with_only_a_card,
    _shipment_sizes,
    _deliveries,
    _years,
    _size_changes,
    _prices,
    _overflow,
    _overtime,
    _penalties_and_groups,
    _carbon,
]

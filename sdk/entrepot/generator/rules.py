"""Optional rules, each set so that it binds and the reference plan still keeps it."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from statistics import fmean, median

from entrepot.generator.geography import MODES, Geography
from entrepot.generator.reference import Months, Reference, add, by_site
from entrepot.v1.problem_pb2 import Problem

# With rules that restrict plants, each can make this much more, so that there is a choice.
_SPARE_PRODUCTION = 1.6
_SLOW_KM = 1500


@dataclass
class Draft:
    """A network in the making, and a plan for it."""

    problem: Problem
    geography: Geography
    reference: Reference
    random: Random

    def __post_init__(self) -> None:
        self.plants = list(self.problem.plants)
        self.products = list(self.problem.products)
        self.production = list(self.problem.production)
        self.periods = [row.period for row in self.problem.periods]
        self.weight = {row.product: row.weight for row in self.products}

    def output(self) -> dict[str, Months]:
        """The tonnes that each site ships in the reference plan."""
        return by_site(self.reference.shipped(), self.weight)

    def deliveries(self) -> list[tuple[str, float, Months]]:
        """The warehouse, distance and tonnes of each delivery in the reference plan."""
        return [
            (origin, self.geography.road_km(origin, end), [self.weight[p] * u for u in units])
            for (origin, end, p), units in self.reference.flows.items()
            if end in self.reference.home
        ]

    def leave_a_choice_of_plants(self) -> None:
        """Let each plant make well over its part of the reference plan."""
        made = self.reference.shipped()
        for row in self.production:
            most = math.ceil(_SPARE_PRODUCTION * max(made[row.plant, row.product]))
            row.capacity = max(row.capacity, most)


def _lead_times(draft: Draft) -> None:
    """Long lanes from plants take a month. What they bring in the first is already on the way."""
    if len(draft.periods) == 1:
        return
    plants, slow = {row.plant for row in draft.plants}, set()
    for lane in draft.problem.lanes:
        pair = lane.origin, lane.destination
        if lane.origin in plants and draft.geography.road_km(*pair) > _SLOW_KM:
            lane.lead_time = 1
            slow.add(pair)
    on_the_way: dict[tuple[str, str], float] = defaultdict(float)
    for (origin, end, product), units in draft.reference.flows.items():
        if (origin, end) in slow:
            on_the_way[end, product] += units[0]
            draft.reference.flows[origin, end, product] = [*units[1:], 0.0]
    for (warehouse, product), quantity in on_the_way.items():
        draft.problem.initial_stock.add(
            warehouse=warehouse, product=product, period=draft.periods[0], quantity=quantity
        )
    made = draft.reference.shipped()
    for row in draft.production:
        row.capacity = max(row.capacity, math.ceil(max(made[row.plant, row.product])))


def _bills(draft: Draft) -> None:
    """Each product needs two components. The cheaper of a component's suppliers has too little."""
    problem, random, made = draft.problem, draft.random, draft.reference.shipped()
    suppliers = draft.geography.add_suppliers(problem, 3, random)
    components = [f"Part {n + 1}" for n in range(max(2, len(draft.products) // 4))]
    bills = {
        row.product: {part: random.choice((1, 2)) for part in random.sample(components, 2)}
        for row in draft.products
    }
    for product, bill in bills.items():
        for part, quantity in bill.items():
            problem.bills_of_material.add(product=product, component=part, quantity=quantity)
    for part in components:
        problem.products.add(product=part, weight=0.2)
        draft.weight[part] = 0.2
        cheap, expensive = random.sample(suppliers, 2)
        needs = [[0.0] * len(draft.periods)]
        for row in draft.production:
            if part in bills[row.product]:
                needs.append([bills[row.product][part] * u for u in made[row.plant, row.product]])
                draft.reference.send(expensive, row.plant, part, needs[-1])
        price, most = random.uniform(8, 16), math.ceil(0.6 * fmean(add(needs)))
        problem.production.add(plant=cheap, product=part, unit_cost=round(price, 2), capacity=most)
        problem.production.add(plant=expensive, product=part, unit_cost=round(1.6 * price, 2))
        maker = random.choice(draft.plants).plant  # It can make the component on the spot.
        problem.production.add(plant=maker, product=part, unit_cost=round(2 * price, 2))
    for supplier in suppliers:
        for plant in dict.fromkeys(row.plant for row in draft.production):
            rate = round(5 + 0.02 * draft.geography.road_km(supplier, plant), 2)
            problem.lanes.add(origin=supplier, destination=plant, weight_cost=rate)


def _plants(draft: Draft) -> None:
    """Plants cost money to open and to run, so some rest outside the season."""
    draft.leave_a_choice_of_plants()
    output = draft.output()
    for row in draft.plants:
        tonnes = fmean(output.get(row.plant, [0.0]))
        row.fixed_cost = round(tonnes * draft.random.uniform(15, 30))
        row.opening_cost, row.closing_cost = round(tonnes * 10), round(tonnes * 3)
        row.min_contract, row.min_wait = draft.random.choice((3, 4, 6)), 2


def _plant_sizes(draft: Draft) -> None:
    """A small plant is cheaper to run, and has half the capacity of a large one."""
    draft.leave_a_choice_of_plants()
    output = draft.output()
    for row in (row for row in draft.plants if row.plant in output):
        rent = row.fixed_cost or round(20 * fmean(output[row.plant]))
        most = row.capacity or math.ceil(max(output[row.plant]))
        row.min_contract = row.min_contract or 6
        for size, share in (("small", 0.5), ("large", 1.0)):
            draft.problem.plant_sizes.add(
                plant=row.plant,
                size=size,
                fixed_cost=round(rent * share**0.7),
                capacity=most * share,
            )


def _capacity_use(draft: Draft) -> None:
    """Products share a plant's hours, of which it has what the reference plan needs."""
    draft.leave_a_choice_of_plants()
    made, hours = draft.reference.shipped(), defaultdict(list)
    for row in draft.production:
        row.capacity_use = round(draft.weight[row.product] * draft.random.uniform(0.5, 1.5), 2)
        hours[row.plant].append([row.capacity_use * u for u in made[row.plant, row.product]])
    for plant in (plant for plant in draft.plants if plant.plant in hours):
        plant.capacity = math.ceil(max(add(hours[plant.plant])))


def _production_costs(draft: Draft) -> None:
    """Each month's run of a product has a fixed cost."""
    draft.leave_a_choice_of_plants()
    made = draft.reference.shipped()
    for row in draft.production:
        monthly = row.unit_cost * fmean(made[row.plant, row.product])
        row.fixed_cost = round(monthly * draft.random.uniform(0.04, 0.1))


def _groups(draft: Draft) -> None:
    """The west keeps as many warehouses open as the reference plan does, and the east no more."""
    middle, used = (
        median(r.longitude for r in draft.problem.warehouses),
        draft.reference.warehouses(),
    )
    counts: dict[str, int] = defaultdict(int)
    for row in draft.problem.warehouses:
        row.group = "west" if row.longitude <= middle else "east"
        counts[row.group] += row.warehouse in used
    for group, count in counts.items():
        least = count if group == "west" else count // 2
        draft.problem.open_limits.add(group=group, min_open=least, max_open=count)


def _min_delivered(draft: Draft) -> None:
    """An open warehouse delivers a large share of each month's demand, or the reference plan's."""
    delivered = defaultdict(list)
    for warehouse, _, tonnes in draft.deliveries():
        delivered[warehouse].append(tonnes)
    own = {warehouse: add(series) for warehouse, series in delivered.items()}
    share = [1.5 * tonnes / len(own) for tonnes in add(list(own.values()))]
    hubs = set(draft.geography.hub_of.values())
    for name in [row.warehouse for row in draft.problem.warehouses if row.warehouse not in hubs]:
        for period, fair, planned in zip(draft.periods, share, own.get(name, share), strict=True):
            least = math.floor(min(fair, planned))
            draft.problem.warehouses.add(warehouse=name, period=period, min_delivered=least)


def _product_prices(draft: Draft) -> None:
    """A third of the products pay a duty on half of the lanes."""
    dutiable = [row.product for row in draft.products[::3]]
    pairs = dict.fromkeys((lane.origin, lane.destination) for lane in draft.problem.lanes)
    for origin, end in (pair for pair in pairs if draft.random.random() < 0.5):
        for product in dutiable:
            duty = round(draft.weight[product] * draft.random.uniform(10, 40), 2)
            draft.problem.lanes.add(origin=origin, destination=end, product=product, unit_cost=duty)


def _warehouse_costs(draft: Draft) -> None:
    """Half of the products cost more to hold, and more to handle at half of the warehouses."""
    names = dict.fromkeys(row.warehouse for row in draft.problem.warehouses)
    rows, random = draft.problem.warehouse_products, draft.random
    for product in (row.product for row in draft.products[::2]):
        rows.add(product=product, holding_cost=round(random.uniform(15, 30), 2))
        for name in (name for name in names if random.random() < 0.5):
            rows.add(product=product, warehouse=name, handling_cost=round(random.uniform(8, 25), 2))


def _flow_limits(draft: Draft) -> None:
    """Each plant's dock has a limit, and a third of the products a minimum where they cost most."""
    draft.leave_a_choice_of_plants()
    limits, output, made = draft.problem.flow_limits, draft.output(), draft.reference.shipped()
    for plant in (row.plant for row in draft.plants if row.plant in output):
        limits.add(origin=plant, max_weight=math.ceil(max(output[plant])))
    for product in (row.product for row in draft.products[::3]):
        makers = (row for row in draft.production if row.product == product)
        plant = max(makers, key=lambda row: row.unit_cost).plant
        for period, units in zip(draft.periods, made[plant, product], strict=True):
            if least := math.floor(0.8 * units * draft.weight[product]):
                limits.add(origin=plant, product=product, period=period, min_weight=least)


def _service(draft: Draft) -> None:
    """Deliveries are nearly as short as the reference plan's, which are as short as can be."""
    trips = draft.deliveries()
    distance = math.ceil(sorted(km for _, km, _ in trips)[len(trips) * 4 // 5])
    total = add([tonnes for _, _, tonnes in trips])
    near = add([tonnes for _, km, tonnes in trips if km <= distance])
    travelled = add([[km * t for t in tonnes] for _, km, tonnes in trips])
    share = min(part / whole for part, whole in zip(near, total, strict=True))
    mean = max(part / whole for part, whole in zip(travelled, total, strict=True))
    draft.problem.service_rules.add(distance=distance, min_share=math.floor(95 * share) / 100)
    draft.problem.service_rules.add(max_mean_distance=math.ceil(1.15 * mean))


def _tariffs(draft: Draft) -> None:
    """Lanes list a distance in place of vehicles' prices, and small loads may go by weight.

    A lane with a duty keeps its prices, as tariffs are only for lanes with none. The coordinates
    go, or the tariffs would join every two sites.
    """
    problem, seen, lanes = draft.problem, set(), Problem()
    quoted = {(lane.origin, lane.destination) for lane in problem.lanes if not lane.mode}
    for lane in problem.lanes:
        pair = lane.origin, lane.destination
        if pair in quoted or pair not in seen:
            row = lanes.lanes.add()
            row.CopyFrom(lane)
            row.distance = math.floor(draft.geography.road_km(*pair))
        if pair not in quoted:
            row.ClearField("mode")
            row.ClearField("vehicle_cost")
        seen.add(pair)
    del problem.lanes[:]
    problem.MergeFrom(lanes)
    for mode in problem.modes:
        _, mode.trip_cost, mode.km_cost = MODES[mode.mode]
    problem.modes.add(mode="parcel", weight_km_cost=0.3)
    for site in (*problem.plants, *problem.warehouses, *problem.customers):
        site.ClearField("latitude")
        site.ClearField("longitude")


# In the order in which they are added: those that change the reference plan come first.
RULES: dict[str, Callable[[Draft], None]] = {
    "lead_times": _lead_times,
    "bills": _bills,
    "plants": _plants,
    "capacity_use": _capacity_use,
    "plant_sizes": _plant_sizes,
    "production_costs": _production_costs,
    "groups": _groups,
    "min_delivered": _min_delivered,
    "warehouse_costs": _warehouse_costs,
    "flow_limits": _flow_limits,
    "service": _service,
    "product_prices": _product_prices,
    "tariffs": _tariffs,
}

"""Sites on real cities, and the lanes between them."""

import csv
from importlib.resources import files
from random import Random
from typing import Any

from entrepot.generator.shape import Shape
from entrepot.problem.expansion.distances import DEFAULT_ROAD_FACTOR, Place, great_circle_km
from entrepot.v1.problem_pb2 import Problem

# Tonnes carried, dollars a trip and dollars a road kilometre.
MODES = {
    "van": (3.5, 90, 0.545),
    "box_truck": (8.0, 130, 0.845),
    "semi": (20.0, 195, 1.44),
    "double": (30.0, 265, 1.98),
}
_LARGE_CITIES = 300
_WAREHOUSES_PER_HUB = 5


class Geography:
    """Adds the sites and lanes to a problem, and knows where they are."""

    def __init__(self, problem: Problem, shape: Shape, random: Random) -> None:
        text = files(__package__).joinpath("cities.csv").read_text(encoding="utf-8")
        _, *self._cities = csv.reader(text.splitlines())
        self._places: dict[str, Place] = {}
        # The warehouses that have a lane to each customer, the nearest first.
        self.in_reach: dict[str, list[str]] = {}
        # Where there is a tier of hubs: the nearest one to each other warehouse.
        self.hub_of: dict[str, str] = {}
        self._add_sites(problem, shape, random)
        self._add_lanes(problem, shape, random)

    def road_km(self, origin: str, destination: str) -> float:
        """The distance between two sites."""
        return DEFAULT_ROAD_FACTOR * self._km(origin, destination)

    def add_suppliers(self, problem: Problem, count: int, random: Random) -> list[str]:
        """Add plants that have no lanes yet, and return their names."""
        numbers = random.sample(range(_LARGE_CITIES), count)
        return [self._place(problem.plants, "plant", "Supplier ", number) for number in numbers]

    def _add_sites(self, problem: Problem, shape: Shape, random: Random) -> None:
        """Put each site in a city of its own: a large one while they last, and then any."""
        needed = shape.plants + shape.warehouses + shape.customers
        drawn = random.sample(range(max(_LARGE_CITIES, needed)), needed)
        kinds: list[tuple[Any, str, str]] = [
            *[(problem.plants, "plant", "Plant ")] * shape.plants,
            *[(problem.warehouses, "warehouse", "DC ")] * shape.warehouses,
            *[(problem.customers, "customer", "")] * shape.customers,
        ]
        for number, kind in zip(drawn, kinds, strict=True):
            self._place(*kind, number)

    def _place(self, table: Any, column: str, prefix: str, number: int) -> str:
        lap, index = divmod(number, len(self._cities))
        city, latitude, longitude = self._cities[index]
        name = f"{prefix}{city} {lap + 1}" if lap else prefix + city
        self._places[name] = place = Place(float(latitude), float(longitude))
        table.add(**place._asdict(), **{column: name})
        return name

    def _add_lanes(self, problem: Problem, shape: Shape, random: Random) -> None:
        """Link plants to warehouses, these to one another, and each customer to its nearest few."""
        for mode, (capacity, _, _) in MODES.items():
            problem.modes.add(mode=mode, capacity=capacity)
        houses = supplied = delivering = [row.warehouse for row in problem.warehouses]
        if shape.profile == "hubs":
            count = max(1, len(houses) // _WAREHOUSES_PER_HUB)
            supplied, delivering = houses[:count], houses[count:]
            self.hub_of = {house: self._nearest(house, supplied)[0] for house in delivering}
        pairs = [(row.plant, house) for row in problem.plants for house in supplied]
        for origin in supplied:
            others = [house for house in delivering if house != origin]
            if shape.profile == "wide":
                others = self._nearest(origin, others)[:9]
            pairs += [(origin, house) for house in others]
        for customer in (row.customer for row in problem.customers):
            self.in_reach[customer] = self._nearest(customer, delivering)[: shape.reach]
            pairs += [(house, customer) for house in self.in_reach[customer]]
        for origin, destination in pairs:
            self._add_lane(problem, origin, destination, random)

    def _add_lane(self, problem: Problem, origin: str, destination: str, random: Random) -> None:
        market, km = random.uniform(0.9, 1.1), self._km(origin, destination)
        for mode, (_, trip_cost, km_cost) in MODES.items():
            tariff = trip_cost + km_cost * km * DEFAULT_ROAD_FACTOR
            quote = round(tariff * market * random.uniform(0.97, 1.03))
            problem.lanes.add(origin=origin, destination=destination, mode=mode, vehicle_cost=quote)

    def _km(self, origin: str, destination: str) -> float:
        return great_circle_km(self._places[origin], self._places[destination])

    def _nearest(self, site: str, others: list[str]) -> list[str]:
        return sorted(others, key=lambda other: (self._km(other, site), other))

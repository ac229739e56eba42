"""Sites on real cities, and the lanes between them."""

import csv
from importlib.resources import files
from random import Random
from typing import Any

from entrepot.expansion.distances import DEFAULT_ROAD_FACTOR, Place, great_circle_km
from entrepot.generator.shape import Shape
from entrepot.v1.problem_pb2 import Problem

# Tonnes carried, dollars a trip and dollars a road kilometre.
_MODES = {
    "van": (3.5, 90, 0.545),
    "box_truck": (8.0, 130, 0.845),
    "semi": (20.0, 195, 1.44),
    "double": (30.0, 265, 1.98),
}
_LARGE_CITIES = 300
_WAREHOUSES_IN_REACH = 10


def add_sites(problem: Problem, shape: Shape, random: Random) -> None:
    """Put each site in a city of its own: a large one while they last, and then any."""
    text = files(__package__).joinpath("cities.csv").read_text(encoding="utf-8")
    _, *cities = csv.reader(text.splitlines())
    needed = shape.plants + shape.warehouses + shape.customers
    drawn = random.sample(range(max(_LARGE_CITIES, needed)), needed)
    kinds: list[tuple[Any, str, str]] = [
        *[(problem.plants, "plant", "Plant ")] * shape.plants,
        *[(problem.warehouses, "warehouse", "DC ")] * shape.warehouses,
        *[(problem.customers, "customer", "")] * shape.customers,
    ]
    for number, (table, column, prefix) in zip(drawn, kinds, strict=True):
        lap, index = divmod(number, len(cities))
        city, latitude, longitude = cities[index]
        name = f"{prefix}{city} {lap + 1}" if lap else prefix + city
        table.add(latitude=float(latitude), longitude=float(longitude), **{column: name})


def add_lanes(problem: Problem, random: Random) -> dict[str, str]:
    """Link each warehouse to all plants and warehouses, and each customer to its nearest few.

    Returns each customer's nearest warehouse.
    """
    for mode, (capacity, _, _) in _MODES.items():
        problem.modes.add(mode=mode, capacity=capacity)
    plants = {row.plant: Place(row.latitude, row.longitude) for row in problem.plants}
    houses = {row.warehouse: Place(row.latitude, row.longitude) for row in problem.warehouses}
    for origin, start in (plants | houses).items():
        for warehouse, end in houses.items():
            if origin != warehouse:
                _add_lane(problem, origin, warehouse, great_circle_km(start, end), random)
    nearest = {}
    for row in problem.customers:
        end = Place(row.latitude, row.longitude)
        ranked = sorted((great_circle_km(start, end), name) for name, start in houses.items())
        nearest[row.customer] = ranked[0][1]
        for km, warehouse in ranked[:_WAREHOUSES_IN_REACH]:
            _add_lane(problem, warehouse, row.customer, km, random)
    return nearest


def _add_lane(problem: Problem, origin: str, destination: str, km: float, random: Random) -> None:
    market = random.uniform(0.9, 1.1)
    for mode, (_, trip_cost, km_cost) in _MODES.items():
        tariff = trip_cost + km_cost * km * DEFAULT_ROAD_FACTOR
        quote = round(tariff * market * random.uniform(0.97, 1.03))
        problem.lanes.add(origin=origin, destination=destination, mode=mode, vehicle_cost=quote)

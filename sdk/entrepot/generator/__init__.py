"""Seeded, realistic networks on real cities. All but the cities is synthetic."""

from random import Random

from entrepot.generator import forecast, geography, supply
from entrepot.generator.shape import read_shape
from entrepot.v1.problem_pb2 import Problem

__all__ = ["generate"]


def generate(
    name: str, seed: int = 0, *, plants: int | None = None, warehouses: int | None = None
) -> Problem:
    """A network that has a plan under every sourcing rule.

    `name` gives the profile (bulk, mixed or thin) and the numbers of customers, products and
    months, as in "bulk-C10P10T12". Plants and warehouses grow with the customers unless given.
    Raises InvalidInputError for another name, and TooLargeError past 20 million rows.
    """
    shape = read_shape(name, plants, warehouses)
    # The profile is left out, so that bulk, mixed and thin differ in volume alone.
    random = Random(f"{seed} {shape.customers} {shape.products} {shape.periods}")
    problem = Problem()
    geography.add_sites(problem, shape, random)
    nearest = geography.add_lanes(problem, random)
    demand = forecast.add_demand(problem, shape, random)
    supply.add_safety_stock(problem, demand)
    prebuild = supply.add_production(problem, demand, random)
    supply.add_warehouse_terms(problem, demand, random)
    supply.make_room(problem, demand, nearest, prebuild)
    return problem

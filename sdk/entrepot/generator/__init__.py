"""Seeded, realistic networks on real cities. All but the cities is synthetic."""

from collections.abc import Iterable
from random import Random

from entrepot.errors import Finding, InvalidInputError
from entrepot.generator import districts, forecast, reference, supply
from entrepot.generator.costs import COST_RULES
from entrepot.generator.geography import Geography
from entrepot.generator.rules import RULES, Draft
from entrepot.generator.shape import Shape, read_shape
from entrepot.problem.schema import listed
from entrepot.problem.versions import stamp
from entrepot.v1.problem_pb2 import Problem

__all__ = ["RULES", "generate"]

_ALL_RULES = RULES | COST_RULES
_ON_A_PLANE = {"single": districts.single, "dense": districts.dense}


def generate(
    name: str,
    seed: int = 0,
    *,
    plants: int | None = None,
    warehouses: int | None = None,
    rules: Iterable[str] = (),
) -> Problem:
    """A network that has a plan under every sourcing rule.

    `name` gives the profile and the numbers of customers, products and months, as in
    "bulk-C10P10T12". Plants and warehouses grow with the customers unless given. `rules` are names
    from RULES and COST_RULES, or "all" for all of RULES. Raises InvalidInputError for another
    name, and TooLargeError past 20 million rows.
    """
    shape, chosen = read_shape(name, plants, warehouses), _chosen(rules)
    # The profile is left out, so that bulk, mixed and thin differ in volume alone.
    random = Random(f"{seed} {shape.customers} {shape.products} {shape.periods}")
    if shape.profile not in _ON_A_PLANE:
        return draft(shape, random, chosen).problem
    if chosen:
        raise InvalidInputError([Finding("BAD_VALUE", f"a {shape.profile} network takes no rules")])
    return _ON_A_PLANE[shape.profile](shape, random)


def draft(shape: Shape, random: Random, rules: list[str]) -> Draft:
    """A seasonal network, with the plan that shows that it has one."""
    problem = Problem()
    geography = Geography(problem, shape, random)
    demand = forecast.add_demand(problem, shape, random)
    supply.add_safety_stock(problem, demand)
    supply.add_production(problem, demand, random)
    supply.add_warehouse_terms(problem, demand, random)
    if shape.profile in ("tight", "sizes"):
        supply.limit_throughput(problem, demand, random)
    plan = reference.plan(problem, geography, demand)
    supply.make_room(problem, demand, plan)
    if shape.profile == "sizes":
        supply.add_sizes(problem)
    network = Draft(problem, geography, plan, random)
    for rule in rules:
        _ALL_RULES[rule](network)
    stamp(problem)
    return network


def _chosen(rules: Iterable[str]) -> list[str]:
    names = {rules} if isinstance(rules, str) else set(rules)
    for name in sorted(names - {*_ALL_RULES, "all"}):
        message = f"there is no rule {name!r}; choose {listed([*_ALL_RULES, 'all'])}"
        raise InvalidInputError([Finding("BAD_VALUE", message)])
    return [rule for rule in _ALL_RULES if rule in names or ("all" in names and rule in RULES)]

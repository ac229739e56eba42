"""The estimate of a model's size."""

import itertools
import random

import pytest

from entrepot.errors import TooLargeError
from entrepot.problem.size import check_size, model_size
from entrepot.v1.plan_pb2 import SolveOptions
from tests.support import network, tiny_problem

BIG_M = SolveOptions(freight="FREIGHT_BIGM")


def test_the_tiny_problem_by_hand():
    flows = vehicles = 6 * 2
    contracts, stock = 3 * 2 * 2, 2 * 2
    assert model_size(tiny_problem()) == flows + vehicles + contracts + stock
    # One truck on each delivery; inbound, four for both periods' demand, then two for the last's.
    steps = 4 * 2 * 1 + 2 * (4 + 2)
    assert model_size(tiny_problem(), BIG_M) - model_size(tiny_problem()) == steps


def steps_estimated(prices, load, plant_capacity=None):
    problem = network(
        production=[{"plant": "P", "product": "x", "capacity": plant_capacity}],
        demand=[{"customer": "C", "product": "x", "period": "1", "quantity": load}],
        modes=[{"mode": f"m{i}", "capacity": capacity} for i, (capacity, _) in enumerate(prices)],
        lanes=[
            {"origin": "P", "destination": "C", "mode": f"m{i}", "vehicle_cost": cost}
            for i, (_, cost) in enumerate(prices)
        ],
    )
    return model_size(problem, BIG_M) - model_size(problem)


def steps_by_knapsack(prices, load):
    cheapest = [0]
    for weight in range(1, load + 1):
        cheapest.append(min(cheapest[max(0, weight - size)] + cost for size, cost in prices))
    return len(list(itertools.groupby(cheapest[1:])))


@pytest.mark.parametrize("seed", range(10))
def test_steps_are_exact_for_small_loads_and_rough_for_large(seed):
    chance = random.Random(seed)
    sizes = chance.sample(range(2, 31), 3)
    prices = [(size, round(100 * size**0.6 * chance.uniform(0.9, 1.1))) for size in sizes]
    assert steps_estimated(prices, 150) == steps_by_knapsack(prices, 150)
    assert steps_estimated(prices, 20_000) == pytest.approx(steps_by_knapsack(prices, 20_000), 0.25)


def test_a_staircase_ends_at_what_the_lane_can_carry():
    assert steps_estimated([(10, 5)], 1e9) == pytest.approx(1e8, 1e-6)
    assert steps_estimated([(10, 5)], 1e9, plant_capacity=70) == 7
    assert steps_estimated([(10, 0)], 1e9) == 1


def test_the_refusal_gives_the_size_and_the_limit(monkeypatch):
    check_size(tiny_problem(), limit=40)
    monkeypatch.setenv("ENTREPOT_MAX_MODEL_SIZE", "39")
    with pytest.raises(TooLargeError, match=r"about 40 variables.*ENTREPOT_MAX_MODEL_SIZE\) is 39"):
        check_size(tiny_problem())

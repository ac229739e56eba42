"""Staircases, and the linear prices under them, against brute force."""

from itertools import product
from math import ceil
from random import Random

import numpy as np
import pytest
from tests.solver.optima import prepare
from tests.support import network

from entrepot.problem.staircase import Staircases
from entrepot_solver.search.lagrangian.rates import (
    full_vehicles,
    lowest_rates,
    part_loads,
    plant_period,
)


def brute_force(capacity, price, rate, load):
    best = np.inf
    for counts in product(*(range(ceil(load / size) + 1) for size in capacity)):
        loose = load - np.dot(counts, capacity)
        cost = sum(n * each for n, each in zip(counts, price, strict=True) if n)
        best = min(best, cost + (rate * loose if loose > 1e-9 else 0))
    return best


@pytest.mark.parametrize("seed", range(25))
def test_the_staircase_is_the_cheapest_mix(seed):
    random = Random(seed)
    capacity = np.array(random.sample([3.5, 4.3, 8, 10, 20, 30], 3))
    price = np.array([round(size ** random.choice([0.6, 0.8, 1]) * 10) * 1.0 for size in capacity])
    price[0] = random.choice([price[0], price[0], np.inf, 0])
    rate = random.choice([np.inf, np.inf, 6.0, 11.0])
    loads = np.array([random.uniform(0, 130) for _ in range(6)] + [2 * capacity[1]])
    stairs = Staircases(capacity, price[None], np.array([rate]), loads.max(keepdims=True))
    cost, counts = stairs.cheapest(np.zeros(len(loads), dtype=int), loads)

    assert cost == pytest.approx([brute_force(capacity, price, rate, load) for load in loads])
    loose = np.where(loads > counts @ capacity + 1e-9, loads - counts @ capacity, 0)
    paid = counts @ np.nan_to_num(price, posinf=1e9) + loose * min(rate, 1e9)
    assert paid == pytest.approx(cost)


def test_a_table_that_is_cut_short_still_fits_the_load_and_says_that_it_is_not_exact():
    capacity = np.array([1.0, 2**0.5])
    stairs = Staircases(capacity, capacity[None], np.array([np.inf]), np.array([1e6]), max_steps=20)
    legs, loads = np.zeros(2, dtype=int), np.array([2.2, 1e6])
    assert (stairs.cheapest(legs, loads)[1] @ capacity >= loads).all()
    assert stairs.is_exact(legs, loads).tolist() == [True, False]


@pytest.mark.parametrize("seed", range(25))
def test_no_split_of_a_demand_costs_less_than_its_rates_and_its_part_load(seed):
    random = Random(seed)
    demand, houses, modes = random.randint(2, 40), ["A", "B", "C"], {"van": 3, "box": 8, "semi": 20}
    lanes = [{"origin": "Mill", "destination": house, "weight_cost": 0} for house in houses]
    for house in houses:
        ends, far = {"origin": house, "destination": "Ames"}, random.uniform(1, 2)
        for mode in random.sample(list(modes), random.randint(2, 3)):
            cost = far * modes[mode] ** 0.7 * random.uniform(0.85, 1.15)
            lanes.append({**ends, "mode": mode, "vehicle_cost": cost})
        if random.random() < 0.3:
            lanes.append({**ends, "weight_cost": far * random.uniform(0.4, 1)})
    net, _ = prepare(
        network(
            production="plant,product\nMill,Oats",
            warehouses=[{"warehouse": house} for house in houses],
            demand=[{"customer": "Ames", "product": "Oats", "period": 1, "quantity": demand}],
            modes=[{"mode": mode, "capacity": size} for mode, size in modes.items()],
            lanes=lanes,
        )
    )
    rate, is_known = lowest_rates(net)
    part, legs = (
        part_loads(net, rate, is_known),
        np.flatnonzero(net.lanes.customer[net.loads.lane] >= 0),
    )
    excess = np.zeros(len(net.loads))
    excess[part.legs] = part.cost * part.weight[part.part]
    splits = [(a, b, demand - a - b) for a in range(demand + 1) for b in range(demand + 1 - a)]
    loads = np.array(splits) * net.tables.unit_weight[0]

    true = net.loads.staircases.cheapest(np.tile(legs, len(loads)), loads.ravel())[0].reshape(-1, 3)
    claimed = loads @ rate[legs] + np.where(loads > 0, excess[legs], np.inf).min(axis=1)
    assert (claimed <= true.sum(axis=1) + 1e-9).all()
    costliest = rate[legs].argmax()
    alone = loads[:, costliest] == loads.max()
    assert claimed[alone] == pytest.approx(true[alone].sum(axis=1))


@pytest.mark.parametrize("seed", range(25))
def test_no_shipments_from_a_plant_cost_less_than_their_rates_and_premiums(seed):
    random = Random(seed)
    capacity, modes = (
        random.choice([n for n in range(21, 60) if n % 20]),
        {"van": 3, "box": 13, "semi": 20},
    )
    lanes = [{"origin": house, "destination": "Ames", "weight_cost": 0} for house in "AB"]
    for house in "AB":
        ends, far = {"origin": "Mill", "destination": house}, random.uniform(1, 2)
        for mode, size in modes.items():
            lanes.append(
                {**ends, "mode": mode, "vehicle_cost": far * size ** random.uniform(0.68, 0.72)}
            )
        if random.random() < 0.3:
            lanes.append({**ends, "weight_cost": far * random.uniform(0.5, 1)})
    net, _ = prepare(
        network(
            production=[{"plant": "Mill", "product": "Oats", "capacity": capacity}],
            warehouses="warehouse\nA\nB",
            demand="customer,product,period,quantity\nAmes,Oats,1,60",
            modes=[{"mode": mode, "capacity": size} for mode, size in modes.items()],
            lanes=lanes,
        )
    )
    rate, legs = lowest_rates(net)[0], np.flatnonzero(plant_period(net) >= 0)
    in_full, premium = full_vehicles(net, rate)
    splits = [(a, b) for a in range(capacity + 1) for b in range(capacity + 1 - a)]
    loads = np.array(splits) * net.tables.unit_weight[0]

    true = net.loads.staircases.cheapest(np.tile(legs, len(loads)), loads.ravel())[0].reshape(-1, 2)
    assert premium[legs].min() > 0
    for multiplier in [*premium[legs], premium[legs].min() / 2]:
        claimed = (
            loads @ (rate[legs] + np.minimum(premium[legs], multiplier)) - multiplier * in_full[0]
        )
        assert (claimed <= true.sum(axis=1) + 1e-9).all()

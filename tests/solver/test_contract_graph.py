"""The contract graph against an enumeration of every open/closed sequence."""

from itertools import groupby, product
from random import Random

import numpy as np
import pytest
from tests.solver.optima import prepare
from tests.support import network

from entrepot_solver.search.lagrangian.contract_graph import make_contract_graph, shortest_paths
from entrepot_solver.search.lagrangian.design_set import DesignSet

PERIODS = 6


def cost_of(sequence, price, contract, wait, open_for):
    """`sequence` holds a size or None for each period; infinity if the rules forbid it."""
    history = [0] * open_for + list(sequence)
    cost, start = sum(price[size][t] for t, size in enumerate(sequence) if size is not None), 0
    for is_open, run in groupby(history, lambda size: size is not None):
        sizes = list(run)
        is_cut_short = start + len(sizes) == len(history)
        if is_open or start:
            if len(set(sizes)) > 1 or (
                len(sizes) < (contract if is_open else wait) and not is_cut_short
            ):
                return np.inf
            cost += (3 if start >= open_for else 0) if is_open else 2
        start += len(sizes)
    return cost


@pytest.mark.parametrize("seed", range(12))
def test_shortest_paths_and_reduced_costs_match_enumeration(seed):
    random = Random(seed)
    contract, wait, open_for = (
        random.randint(1, 4),
        random.randint(1, 3),
        random.choice([0, 0, 1, 5]),
    )
    running = {"open_for": open_for, "initial_size": "small"} if open_for else {}
    rules = {"min_contract": contract, "min_wait": wait, "opening_cost": 3, "closing_cost": 2}
    net, _ = prepare(
        network(
            production="plant,product\nMill,Oats",
            warehouses=[{"warehouse": "East", **rules, **running}],
            warehouse_sizes="warehouse,size\nEast,small\nEast,large",
            demand=[
                {"customer": "Ames", "product": "Oats", "period": t, "quantity": 1}
                for t in range(1, PERIODS + 1)
            ],
            lanes="origin,destination,weight_cost\nMill,East,1\nEast,Ames,1",
        )
    )
    price = np.array([[random.uniform(-9, 7) for _ in range(PERIODS)] for _ in range(2)])
    least = np.full((3, PERIODS), np.inf)
    for sequence in product([0, 1, None], repeat=PERIODS):
        cost = cost_of(sequence, price, contract, wait, open_for)
        for t, size in enumerate(sequence):
            row = 2 if size is None else size
            least[row, t] = min(least[row, t], cost)

    sites = net.sites
    price = np.vstack([price, np.zeros(PERIODS)])  # the plant's
    found = shortest_paths(
        make_contract_graph(sites), DesignSet.all(sites).allowed, price, np.zeros(2)
    )
    assert found.cost[0] == pytest.approx(least.min())
    assert found.cost[0] + found.reduced_costs[[0, 1, 3]] == pytest.approx(least)

"""Reads the tables of `Staircases` from compiled loops, which cannot call its methods."""

from typing import NamedTuple

import numpy as np

from entrepot.problem.staircase import LOAD_TOLERANCE, Staircases
from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.search.jit import inner

TOLERANCE = LOAD_TOLERANCE / 10  # stricter than the costing, so that drift never adds a vehicle


class Tariffs(NamedTuple):
    """The tables of `Staircases`."""

    tariff: Ints
    capacity: Floats
    cost: Floats
    filled: Ints
    last_step: Ints
    best_capacity: Floats
    best_cost: Floats
    weight_cost: Floats

    @staticmethod
    def of(stairs: Staircases, legs: Ints) -> "Tariffs":
        """Those of some legs, which are numbered by their positions."""
        used, tariff = np.unique(stairs.tariff[legs], return_inverse=True)
        return Tariffs(tariff, *(getattr(stairs, name)[used] for name in Tariffs._fields[1:]))


@inner
def step_of(tariffs: Tariffs, leg: int, load: float, ramp: float) -> tuple[float, float, float]:
    """A load's cost, the capacity of the step below it, and that of its own step.

    At `ramp` 0 the cost is the true one; at 1 each step is a slope up from the one below.
    """
    k = tariffs.tariff[leg]
    rate, last = tariffs.weight_cost[k], tariffs.last_step[k]
    if load <= 1e-9:
        return 0.0, 0.0, 0.0
    if last == 0:
        return rate * load, 0.0, np.inf
    size, fits, added = tariffs.best_capacity[k], load * (1 - TOLERANCE), 0.0
    if fits > tariffs.capacity[k, last]:
        added = np.ceil((fits - tariffs.capacity[k, last]) / size)
    shift, low, high = added * size, 1, last
    while low < high:
        middle = (low + high) // 2
        if tariffs.capacity[k, middle] >= fits - shift:
            high = middle
        else:
            low = middle + 1
    below, top = tariffs.capacity[k, low - 1] + shift, tariffs.capacity[k, low] + shift
    cost = tariffs.cost[k, low]
    cost -= ramp * (cost - tariffs.cost[k, low - 1]) * (top - load) / (top - below)
    if rate < np.inf:
        under = tariffs.filled[k, low - 1]
        cost = min(
            cost, tariffs.cost[k, under] + rate * (load - shift - tariffs.capacity[k, under])
        )
    return cost + added * tariffs.best_cost[k], below, top

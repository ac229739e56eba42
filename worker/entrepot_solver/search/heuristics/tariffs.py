"""Reads the tables of `Staircases` from compiled loops, which cannot call its methods."""

from typing import NamedTuple

import numpy as np

from entrepot.problem.staircase import LOAD_TOLERANCE, Staircases
from entrepot_solver.network.arrays import Floats, Ints, number
from entrepot_solver.search.jit import inner, shared

TOLERANCE = LOAD_TOLERANCE / 10  # stricter than the costing, so that drift never adds a vehicle


STEPS_BELOW = 6  # that are tried with a card taking the rest


class Tariffs(NamedTuple):
    """The tables of `Staircases`."""

    tariff: Ints  # by leg, as are the two that follow
    scale: Floats
    card: Ints  # a position in `cards`, or −1
    cards: Floats  # card, row, and the fields of `Cards`; the rate by weight is a row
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
        has_card = stairs.card[legs] >= 0
        cards = (
            np.stack(stairs.rows_of(legs[has_card]), axis=-1)
            if has_card.any()
            else np.zeros((0, 0, 5))
        )
        tables = (getattr(stairs, name)[used] for name in Tariffs._fields[4:])
        return Tariffs(tariff, stairs.scale[legs], number(has_card), cards, *tables)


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
        cost = (
            rate * load
            if tariffs.card[leg] < 0
            else _by_card(tariffs.cards, tariffs.card[leg], load, load)
        )
        return cost * tariffs.scale[leg], 0.0, np.inf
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
    cost += added * tariffs.best_cost[k]
    if tariffs.card[leg] >= 0:  # Only the likely mixes are tried, so this may be too high.
        cost = min(cost, _by_card(tariffs.cards, tariffs.card[leg], load, load))
        for step in range(low - 1, max(low - 1 - STEPS_BELOW, -1), -1):
            rest = _by_card(
                tariffs.cards, tariffs.card[leg], load - shift - tariffs.capacity[k, step], load
            )
            cost = min(cost, tariffs.cost[k, step] + added * tariffs.best_cost[k] + rest)
    return cost * tariffs.scale[leg], below, top


@shared
def _by_card(cards: Floats, card: int, weight: float, load: float) -> float:
    """The least that a card charges for a weight, which is part of a load."""
    least = np.inf
    for row in range(cards.shape[1]):
        if weight <= cards[card, row, 3] + load * TOLERANCE:
            least = min(
                least, max(cards[card, row, 0], cards[card, row, 1] + cards[card, row, 2] * weight)
            )
    return float(least + cards[card, 0, 4] * weight)

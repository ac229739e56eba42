"""Cost staircases: the cheapest mix of vehicles for each load."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Prices = Mapping[str, float]  # of a vehicle by its mode; the rate by weight has the mode ""

# A load may pass a capacity by this share: the noise of a simplex solution, not a real overload.
LOAD_TOLERANCE = 1e-9
MAX_STEPS = 400
LONGEST_TABLE = 16 * MAX_STEPS


class Staircases:
    """The staircase of every leg. Legs with the same prices share a *tariff*.

    Step 0 of a tariff is no vehicle, and each further step the cheapest mix that carries more than
    the one before. Once every mix over the length of the largest vehicle includes the one with the
    best rate, so does every larger mix: the table ends there, and larger loads add such vehicles.
    Modes whose rates all but tie can put that point beyond `max_steps`; loads past the table then
    get a mix that fits but may not be the cheapest, and `is_exact` says so.
    """

    def __init__(
        self,
        vehicle_capacity: Floats,
        vehicle_cost: Floats,
        weight_cost: Floats,
        greatest_load: Floats,
        max_steps: int = MAX_STEPS,
        *,
        lists_repeats: bool = False,
    ) -> None:
        """With `lists_repeats`, a table goes on to the greatest load."""
        prices = np.column_stack([vehicle_cost, weight_cost])
        is_new = np.ones(len(prices), dtype=bool)  # most lanes keep their prices all the time
        is_new[1:] = (prices[1:] != prices[:-1]).any(axis=1)
        tariffs, inverse = np.unique(prices[is_new], axis=0, return_inverse=True)
        self.tariff: Ints = inverse.ravel()[np.cumsum(is_new) - 1]
        self.weight_cost: Floats = np.ascontiguousarray(tariffs[:, -1])

        # A last mode, on offer nowhere, stands in as the best where no vehicle is worth hiring.
        self._size = np.append(vehicle_capacity, 1.0)
        self._price = np.column_stack([tariffs[:, :-1], np.full(len(tariffs), np.inf)])
        self._price[self._price >= self.weight_cost[:, None] * self._size] = np.inf
        self._best = (self._price / self._size).argmin(axis=1)
        self.best_cost: Floats = self._price[np.arange(len(tariffs)), self._best]
        self.best_capacity: Floats = self._size[self._best]
        self.has_vehicles: Mask = np.isfinite(self.best_cost)

        reach = np.zeros(len(tariffs))
        np.maximum.at(reach, self.tariff, greatest_load)
        self._counts, self.last_step, self._repeats = self._climb(reach, max_steps, lists_repeats)
        self.capacity: Floats = self._counts @ self._size  # tariff, step; the last step is repeated
        self.cost: Floats = np.einsum("tsm,tm->ts", self._counts, _finite(self._price))
        # With a rate by weight, the best vehicles to fill before sending the rest at that rate.
        worth = self.cost - _finite(self.weight_cost)[:, None] * self.capacity
        is_record = worth <= np.minimum.accumulate(worth, axis=1)
        steps = np.arange(worth.shape[1])
        self.filled: Ints = np.maximum.accumulate(np.where(is_record, steps, 0), axis=1)

    def is_exact(self, legs: Ints, load: Floats) -> Mask:
        """Whether `cheapest` is proven to be the cheapest."""
        tariff = self.tariff[legs]
        return np.asarray(self._repeats[tariff] | (load <= self.capacity[tariff, -1]))

    def cheapest(self, legs: Ints, load: Floats) -> tuple[Floats, Ints]:
        """The cost of each load, and its vehicles by mode. What they leave goes by weight."""
        tariff, rows = self.tariff[legs], np.arange(len(legs))
        size, rate = self.best_capacity[tariff], self.weight_cost[tariff]
        beyond = load * (1 - LOAD_TOLERANCE) - self.capacity[tariff, -1]
        added = np.where(self.has_vehicles[tariff], np.ceil(np.maximum(beyond, 0) / size), 0)
        rest = load - added * size
        fits = rest - load * LOAD_TOLERANCE
        step = self._first_step_over(tariff, fits)
        whole = np.where(self.capacity[tariff, step] >= fits, self.cost[tariff, step], np.inf)
        under = self.filled[tariff, np.maximum(step - 1, 0)]
        loose = np.maximum(rest - self.capacity[tariff, under], 0)
        mixed = np.where(
            np.isfinite(rate), self.cost[tariff, under] + _finite(rate) * loose, np.inf
        )
        counts = self._counts[tariff, np.where(mixed < whole, under, step)].astype(np.int64)
        counts[rows, self._best[tariff]] += added.astype(np.int64)
        return np.minimum(whole, mixed) + added * _finite(self.best_cost[tariff]), counts[:, :-1]

    def steps_up_to(self, legs: Ints, load: Floats) -> Floats:
        """By leg, about how many steps with vehicles are needed to reach a load."""
        _, in_cycle, cycles = self.count_steps(legs, load)
        rest = load - cycles * self.best_capacity[self.tariff[legs]]
        steps = self._first_step_over(self.tariff[legs], rest) + in_cycle * cycles
        return np.where(self.best_cost[self.tariff[legs]] > 0, steps, 1)  # Free ones make one step.

    def count_steps(self, legs: Ints, load: Floats) -> tuple[Ints, Ints, Floats]:
        """By leg: the steps in its table, those that repeat, and how often they must for a load."""
        tariff, top = self.tariff[legs], self.capacity[:, -1]
        is_listed = np.arange(self.capacity.shape[1]) <= self.last_step[:, None]
        cycle_start = top * (1 + 1e-12) - self.best_capacity
        in_cycle = (is_listed & (self.capacity > cycle_start[:, None])).sum(axis=1)
        cycles = np.ceil(np.maximum(load - top[tariff], 0) / self.best_capacity[tariff])
        return self.last_step[tariff] + 1, np.maximum(in_cycle, 1)[tariff], cycles

    def _first_step_over(self, tariff: Ints, load: Floats) -> Ints:
        low, high = np.zeros_like(tariff), self.last_step[tariff]
        while (low < high).any():
            middle = (low + high) // 2
            fits = (self.capacity[tariff, middle] >= load) | (low == high)
            low, high = np.where(fits, low, middle + 1), np.where(fits, middle, high)
        return low

    def _climb(self, reach: Floats, max_steps: int, lists_repeats: bool) -> tuple[Ints, Ints, Mask]:
        """Find the steps of all tariffs side by side: each is an earlier step plus one vehicle."""
        tariffs, modes = self._price.shape
        rows, wide = np.arange(tariffs), np.arange(tariffs)[:, None]
        counts = np.zeros((tariffs, 8, modes), dtype=np.int32)
        capacity, cost = np.zeros((2, tariffs, 8))
        base = np.zeros((tariffs, modes), dtype=np.int64)  # the step that each mode is added to
        last_step, irregular = np.zeros(tariffs, dtype=np.int64), np.zeros(tariffs)
        offered = np.isfinite(self._price)
        window = np.where(offered, self._size, 0).max(axis=1) + self.best_capacity
        repeats = ~self.has_vehicles
        step = 0
        while step < max_steps:
            top = capacity[:, step]
            repeats = repeats | (top >= irregular + window)
            climbing = (self.has_vehicles if lists_repeats else ~repeats) & (top < reach)
            if not climbing.any():
                break
            floor = np.where(offered & climbing[:, None], top[:, None] * (1 + 1e-12), -1.0)
            while (is_low := capacity[wide, base] + self._size <= floor).any():
                base += is_low
            price = cost[wide, base] + self._price
            price[rows, self._best] *= 1 - 1e-12  # on a tie, the mix that repeats
            mode = price.argmin(axis=1)
            step += 1
            if step == capacity.shape[1]:
                counts = np.hstack([counts, counts])
                capacity, cost = np.hstack([capacity, capacity]), np.hstack([cost, cost])
            counts[:, step] = counts[rows, np.where(climbing, base[rows, mode], step - 1)]
            counts[rows, step, mode] += climbing
            capacity[:, step] = counts[:, step] @ self._size
            cost[:, step] = (counts[:, step] * _finite(self._price)).sum(axis=1)
            irregular = np.where(counts[rows, step, self._best] == 0, capacity[:, step], irregular)
            last_step += climbing
        return counts[:, : step + 1].astype(np.int64), last_step, repeats


def staircases_of(
    prices: Sequence[Prices], capacity: Mapping[str, float], reach: Floats, max_steps: int
) -> Staircases:
    """Those of legs whose prices and capacities are given by the names of the modes."""
    table = np.array([[own.get(mode, np.inf) for mode in (*capacity, "")] for own in prices])
    table, sizes = table.reshape(len(prices), len(capacity) + 1), np.array([*capacity.values()])
    return Staircases(sizes, table[:, :-1], table[:, -1], reach, max_steps)


def cheapest_vehicles(
    loads: Sequence[float], prices: Sequence[Prices], capacity: Mapping[str, float]
) -> list[dict[str, int]]:
    """For each load at its own prices, the count of each mode in use."""
    counts, load = np.zeros((len(loads), len(capacity)), dtype=np.int64), np.array(loads)
    left, length = np.arange(len(loads)), MAX_STEPS
    while len(left) and length <= LONGEST_TABLE:
        stairs = staircases_of([prices[at] for at in left.tolist()], capacity, load[left], length)
        legs = np.arange(len(left))
        counts[left] = stairs.cheapest(legs, load[left])[1]
        left, length = left[~stairs.is_exact(legs, load[left])], 4 * length
    return [
        {mode: n for mode, n in zip(capacity, row, strict=True) if n} for row in counts.tolist()
    ]


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)

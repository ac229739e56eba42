"""Cost staircases: the cheapest mix of vehicles for each load."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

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


class Cards(NamedTuple):
    """The rate cards of some lanes, by lane and row. A row that a lane lacks has an infinite floor.

    A weight w up to `max_weight` costs max(floor, base + slope × w) + surcharge × w.
    """

    floor: Floats
    base: Floats
    slope: Floats
    max_weight: Floats
    surcharge: Floats  # It is the same in all the rows of a lane.

    def at(self, *index: Any) -> "Cards":
        return Cards(*(column[index] for column in self))

    @property
    def kink(self) -> Floats:
        """The greatest weight that pays only the floor."""
        flat = np.full(self.floor.shape, np.inf)
        np.divide(self.floor - self.base, self.slope, out=flat, where=self.slope > 0)
        return np.asarray(np.minimum(flat, self.max_weight))

    def price(self, weight: Floats, slack: Floats | float = 0.0) -> Floats:
        """Of weights that broadcast against the rows. One within `slack` of nothing is free."""
        cost = np.maximum(self.floor, self.base + self.slope * weight) + self.surcharge * weight
        cost = np.where(weight <= self.max_weight + slack, cost, np.inf)
        return np.where(weight > slack, cost, 0.0)


class Staircases:
    """The staircase of every leg. Legs with the same prices share a *tariff*.

    Step 0 of a tariff is no vehicle, and each further step the cheapest mix that carries more than
    the one before. Once every mix over the length of the largest vehicle includes the one with the
    best rate, so does every larger mix: the table ends there, and larger loads add such vehicles.
    Modes whose rates all but tie can put that point beyond `max_steps`; loads past the table then
    get a mix that fits but may not be the cheapest, and `is_exact` says so.

    What the vehicles leave goes at the rate by weight, or under one row of the leg's card.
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
        scale: Floats | None = None,
        cards: tuple[Cards, Ints] | None = None,
    ) -> None:
        """With `lists_repeats`, a table goes on to the greatest load.

        `scale` multiplies all of a leg's prices. `cards` come with each leg's lane in them, or −1.
        """
        legs = len(weight_cost)
        self.scale, self.rate = np.ones(legs) if scale is None else scale, weight_cost
        self.cards = cards[0] if cards else Cards(*np.zeros((5, 0, 0)))
        self.card: Ints = cards[1] if cards else np.full(legs, -1)
        # Beside a card, even a vehicle that costs more than the rate by weight may be worth hiring.
        prices = np.column_stack([vehicle_cost, np.where(self.card < 0, weight_cost, np.inf)])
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

    def rows_of(self, legs: Ints) -> Cards:
        """For legs that have a card, its rows and then the rate by weight as one more."""
        own, rate = self.cards.at(self.card[legs]), self.rate[legs, None]
        surcharge, none = own.surcharge[:, :1], np.zeros(rate.shape)
        by_weight = np.where(np.isfinite(rate), 0.0, np.inf), none, _finite(rate - surcharge)
        last = Cards(*by_weight, none + np.inf, surcharge)
        return Cards(*(np.hstack(pair) for pair in zip(own, last, strict=True)))

    def price_rest(self, legs: Ints, rest: Floats, slack: Floats) -> tuple[Floats, Ints]:
        """The cost of weights that go in no vehicle, and the row of the card for each, or −1."""
        rate, row = self.rate[legs], np.full(len(legs), -1)
        cost = np.where(np.isfinite(rate) | (rest <= slack), _finite(rate) * rest, np.inf)
        if len(at := np.flatnonzero((self.card[legs] >= 0) & (rest > slack))):
            prices = self.cards.at(self.card[legs[at]]).price(rest[at, None], slack[at, None])
            row[at] = np.where(prices.min(axis=1) < cost[at], prices.argmin(axis=1), -1)
            cost[at] = np.minimum(cost[at], prices.min(axis=1))
        return cost * self.scale[legs], row

    def cheapest(self, legs: Ints, load: Floats) -> tuple[Floats, Ints]:
        """The cost of each load, and its vehicles by mode. It is infinite if nothing takes it."""
        cost, counts = self._on_stairs(self.tariff[legs], load)
        if len(at := np.flatnonzero((self.card[legs] >= 0) & (load > 0))):
            carried = self._beside_card(legs[at], load[at])
            cost[at], counts[at] = self._on_stairs(self.tariff[legs[at]], carried)
            rest = np.maximum(load[at] - counts[at] @ self._size[:-1], 0.0)
            prices = self.rows_of(legs[at]).price(rest[:, None], LOAD_TOLERANCE * load[at, None])
            cost[at] += prices.min(axis=1)
        return cost * self.scale[legs], counts

    def _beside_card(self, legs: Ints, load: Floats) -> Floats:
        """The weight that is best sent in vehicles, when a card can take the rest.

        A row's cost is convex in the rest. Were the vehicles paid by weight at their best rate, the
        best rest would be where the row's slope passes that rate. A mix that is a vehicle or more
        from there gains by adding or dropping one, so only the steps between need be tried.
        """
        rows = self.rows_of(legs)
        leg, row = np.nonzero(np.isfinite(rows.floor))
        rows, tariff, whole = rows.at(leg, row), self.tariff[legs[leg]], load[leg]
        rate = (self.best_cost / self.best_capacity)[tariff]
        ideal = np.where(rows.slope + rows.surcharge < rate, rows.max_weight, rows.kink)
        aim = np.maximum(whole - np.where(rows.surcharge < rate, ideal, 0.0), 0.0)
        last = aim + np.where(np.isfinite(self._price), self._size, 0.0).max(axis=1)[tariff]
        least = whole * (1 - LOAD_TOLERANCE) - rows.max_weight
        wanted = np.maximum(np.maximum(aim - self.best_capacity[tariff], least), 0.0)
        best, carried, at = np.full(len(leg), np.inf), whole.copy(), np.arange(len(leg))
        while len(at):
            cost, counts = self._on_stairs(tariff[at], wanted[at])
            room = counts @ self._size[:-1]
            total = cost + rows.at(at).price(whole[at] - room, 2 * LOAD_TOLERANCE * whole[at])
            is_better = total < best[at]
            best[at[is_better]], carried[at[is_better]] = total[is_better], room[is_better]
            wanted[at] = room * (1 + 4 * LOAD_TOLERANCE) + 1e-300
            at = at[np.isfinite(cost) & (room < np.minimum(last[at], whole[at]))]
        order = np.lexsort((best, leg))
        return carried[order[np.searchsorted(leg[order], np.arange(len(legs)))]]

    def _on_stairs(self, tariff: Ints, load: Floats) -> tuple[Floats, Ints]:
        """The cheapest vehicles, with what they leave at the tariff's rate by weight."""
        rows = np.arange(len(tariff))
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
        cycles *= self.has_vehicles[tariff]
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

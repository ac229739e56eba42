"""What each shipment costs on its own, under the problem's lanes, tariffs and rate cards."""

from collections.abc import Sequence

import numpy as np

from entrepot.io.importer.history.rows import Floats, Ints, numbered
from entrepot.problem.expansion.distances import Distances
from entrepot.problem.expansion.lanes import generate_lanes, type_lanes
from entrepot.problem.rate_cards import RateCards
from entrepot.problem.sites import Pair
from entrepot.problem.staircase import LOAD_TOLERANCE, Cards, Staircases
from entrepot.v1.problem_pb2 import Problem

# Shipments are priced in pieces, as each takes an array as long as its lane's card.
_CELLS_AT_ONCE = 500_000


class Lanes:
    """The lengths and the prices of some lanes of a valid problem, for all products and periods."""

    def __init__(self, problem: Problem, pairs: Sequence[Pair]) -> None:
        self._pairs, distances = pairs, Distances(problem)
        self.km = np.array([distances.between(*pair) for pair in pairs], dtype=float)
        priced = self._with_tariffs(problem, distances)
        modes = {row.mode: place for place, row in enumerate(priced.modes)}
        self._capacity = np.array([row.capacity for row in priced.modes], dtype=float)
        self._vehicle = np.full((len(pairs), len(modes)), np.inf)
        self._rate, self.unit_cost = np.full(len(pairs), np.inf), np.zeros(len(pairs))
        places = {pair: place for place, pair in enumerate(pairs)}
        for row in priced.lanes:
            at = places.get(
                ((row.origin_type, row.origin), (row.destination_type, row.destination))
            )
            if at is None or row.period or row.product:
                continue
            if row.HasField("vehicle_cost"):
                self._vehicle[at, modes[row.mode]] = row.vehicle_cost
            if row.HasField("weight_cost"):
                self._rate[at] = row.weight_cost
            self.unit_cost[at] += row.unit_cost
        self.use_cards(problem)

    def _with_tariffs(self, problem: Problem, distances: Distances) -> Problem:
        """The problem's sites and lanes, with the modes' tariffs written out for these pairs."""
        sites = {
            t: getattr(problem, t) for t in ("plants", "production", "warehouses", "customers")
        }
        priced = Problem(modes=problem.modes, lanes=problem.lanes, **sites)
        type_lanes(priced)
        # Listing the distances spares the lanes between all other sites, but is for one factor.
        if not any(row.HasField("road_factor") for row in problem.modes):
            for row in [*priced.plants, *priced.warehouses, *priced.customers]:
                row.ClearField("latitude")
            for (start, end), km in zip(self._pairs, self.km.tolist(), strict=True):
                if problem.modes and (start, end) not in distances.listed and km >= 0:
                    row = priced.lanes.add(origin=start[1], destination=end[1], distance=km)
                    row.origin_type, row.destination_type = start[0], end[0]
        generate_lanes(priced)
        return priced

    def use_cards(self, problem: Problem) -> None:
        cards = RateCards(problem)
        lanes = zip(self._pairs, self.km.tolist(), strict=True)
        kinds, self._card = numbered(
            cards.matching(pair, km if km >= 0 else None) for pair, km in lanes
        )
        terms = [
            (
                r.min_charge,
                r.shipment_cost,
                r.weight_cost,
                r.weight_km_cost,
                r.min_weight,
                r.max_weight or np.inf,
            )
            for r in cards.rows
        ]
        table = np.array([*terms, (np.inf, 0, 0, 0, 0, np.inf)], dtype=float)
        rows = np.full((len(kinds), max(1, *map(len, kinds))), len(terms))
        for place, kind in enumerate(kinds):
            rows[place, : len(kind)] = kind
        self._terms = np.moveaxis(table[rows], 2, 0)

    def price(self, lane: Ints, weight: Floats) -> Floats:
        """NaN where nothing can carry the weight. A lane's `unit_cost` comes on top."""
        cost, step = np.empty(len(lane)), max(1, _CELLS_AT_ONCE // self._terms.shape[2])
        for start in range(0, len(lane), step):
            piece = slice(start, start + step)
            cost[piece] = self._price(lane[piece], weight[piece])
        return np.where(np.isfinite(cost), cost, np.where(self.unit_cost[lane] > 0, 0.0, np.nan))

    def _price(self, lane: Ints, weight: Floats) -> Floats:
        least, base, by_weight, by_km, lightest, heaviest = self._terms[:, self._card[lane]]
        slope = by_weight + by_km * np.nan_to_num(self.km[lane, None])
        floor = np.maximum(least, base + slope * lightest)
        cards = Cards(floor, base, slope, heaviest, np.zeros(floor.shape))
        cost = cards.price(weight[:, None], LOAD_TOLERANCE * weight[:, None]).min(axis=1)
        cost = np.minimum(cost, self._rate[lane] * weight)
        cost = np.minimum(cost, self._vehicle[lane].min(axis=1, initial=np.inf))
        # Only a load that some vehicle cannot take may be split.
        if len(heavy := np.flatnonzero(weight > self._capacity.min(initial=np.inf))):
            own, legs = lane[heavy], np.arange(len(heavy))
            stairs = Staircases(
                self._capacity,
                self._vehicle[own],
                self._rate[own],
                weight[heavy],
                cards=(cards.at(heavy), legs),
            )
            has_card = np.isfinite(floor[heavy]).any(axis=1)
            stairs.card = np.where(has_card | np.isfinite(self._rate[own]), legs, -1)
            cost[heavy] = stairs.cheapest(legs, weight[heavy])[0]
        return np.asarray(cost)

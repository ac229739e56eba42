"""A problem's lanes, each read when a plan first uses it, as most are never used."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress, count
from typing import Any

from entrepot.problem.columns import Columns, group
from entrepot.problem.expansion import Distances
from entrepot.problem.expansion.money import settings_of
from entrepot.problem.rate_cards import RateCards
from entrepot.problem.sites import Site
from entrepot.problem.versions import needed_version
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.plan_pb2 import Plan


class Lane:
    """All the rows of one pair of sites."""

    def __init__(self, rows: Iterable[pb.Lane]) -> None:
        self.lead_time, self.co2 = 0, 0.0
        self.quotes: dict[object, Any] = {}  # What shipments have been found to cost.
        self.cards: list[pb.RateCard] = []
        self.distance: float | None = None
        # By period, "" for all, and then by mode.
        self._vehicles: dict[str, dict[str, float]] = defaultdict(dict)
        # By product and period, "" for all.
        self._weight_costs: dict[tuple[str, str], float] = {}
        self._unit_costs: dict[tuple[str, str], float] = {}
        for row in rows:
            self.origin: Site = row.origin_type, row.origin
            self.destination: Site = row.destination_type, row.destination
            self.lead_time = self.lead_time or row.lead_time
            self.co2 = self.co2 or row.co2
            if row.HasField("distance"):
                self.distance = row.distance
            if row.HasField("vehicle_cost"):
                self._vehicles[row.period][row.mode] = row.vehicle_cost
            if row.HasField("weight_cost"):
                self._weight_costs[row.product, row.period] = row.weight_cost
            if row.HasField("unit_cost"):
                self._unit_costs[row.product, row.period] = row.unit_cost

    def vehicle_costs(self, period: str) -> dict[str, float]:
        """The price of a vehicle of each mode on offer."""
        return self._vehicles.get("", {}) | self._vehicles.get(period, {})

    def weight_cost(self, product: str, period: str) -> float | None:
        """The rate by weight, if there is one."""
        return _in_force(self._weight_costs, product, period)

    def unit_cost(self, product: str, period: str) -> float | None:
        """The price by the unit, if there is one."""
        return _in_force(self._unit_costs, product, period)


def _in_force(prices: dict[tuple[str, str], float], product: str, period: str) -> float | None:
    if prices:
        for key in ((product, period), (product, ""), ("", period), ("", "")):
            if key in prices:
                return prices[key]
    return None


def with_lanes_in_use(problem: pb.Problem, plan: Plan) -> pb.Problem:
    """A copy that lists only the lanes of one plan, and so is quick to work that plan out on."""
    used = {(row.origin, row.destination) for rows in (plan.flows, plan.vehicles) for row in rows}
    is_used = map(used.__contains__, Columns(problem).rows("lanes", "origin", "destination"))
    fields = {field.name: value for field, value in problem.ListFields()}
    fields["lanes"] = [problem.lanes[index] for index in compress(count(), is_used)]
    fields["format_version"] = needed_version(problem)  # The lanes that go may be what needs it.
    return pb.Problem(**fields)


class Lanes:
    """Finds the lanes of an expanded problem."""

    def __init__(self, problem: pb.Problem) -> None:
        columns = Columns(problem)
        self._rows = problem.lanes
        self._cards = RateCards(problem)
        emits = settings_of(problem).weight_km_co2 or any(row.km_co2 for row in problem.modes)
        self._distances = Distances(problem) if emits or problem.rate_cards else None
        self._destinations = columns.of("lanes", "destination")
        self._rows_from = group(columns.of("lanes", "origin"), count())
        self._rows_between: dict[str, dict[str, list[int]]] = {}
        self._lanes: dict[tuple[str, str], list[Lane]] = {}

    def find(self, origin: str, destination: str, start: int, end: int) -> Lane | None:
        """The one lane that a plan's row means; its site types may be unspecified."""
        if (origin, destination) not in self._lanes:
            # Of two threads that get here together, both must go on with the same lanes.
            self._lanes.setdefault((origin, destination), self._read(origin, destination))
        found = [
            lane
            for lane in self._lanes[origin, destination]
            if start in (0, lane.origin[0]) and end in (0, lane.destination[0])
        ]
        if len(found) > 1 and not end:
            found = [lane for lane in found if lane.destination[0] != pb.SITE_TYPE_PLANT]
        return found[0] if len(found) == 1 else None

    def _read(self, origin: str, destination: str) -> list[Lane]:
        if origin not in self._rows_between:
            rows_to = defaultdict(list)
            for index in self._rows_from.get(origin, ()):
                rows_to[self._destinations[index]].append(index)
            self._rows_between[origin] = rows_to
        by_kind = defaultdict(list)
        for index in self._rows_between[origin].get(destination, ()):
            row = self._rows[index]
            by_kind[row.origin_type, row.destination_type].append(row)
        lanes = list(map(Lane, by_kind.values()))
        for lane in lanes:
            if self._distances is None:
                break
            pair = lane.origin, lane.destination
            lane.distance = self._distances.between(*pair)
            lane.cards = [self._cards.rows[i] for i in self._cards.matching(pair, lane.distance)]
        return lanes

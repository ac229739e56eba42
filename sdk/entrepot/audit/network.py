"""A problem's tables as look-ups, with the values by period resolved."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from entrepot.expansion import expand
from entrepot.v1 import problem_pb2 as pb

# Origin, destination, and the kind of site that each is.
LaneKey = tuple[str, str, pb.SiteType.ValueType, pb.SiteType.ValueType]
# Site, product and period.
Cell = tuple[str, str, str]

_Row = TypeVar("_Row", pb.Plant, pb.Production, pb.Warehouse, pb.Lane, pb.OpenLimit)


class ByPeriod(Generic[_Row]):
    """Rows by key, where a row with a period overrides, in that period, the cells it fills."""

    def __init__(self, rows: Iterable[_Row], key: Callable[[_Row], Hashable]) -> None:
        self._always: dict[Hashable, _Row] = {}
        self._dated: dict[tuple[Hashable, str], _Row] = {}
        for row in sorted(rows, key=lambda row: bool(row.period)):
            if not row.period:
                self._always[key(row)] = row
                continue
            merged = self._dated[key(row), row.period] = type(row)()
            if key(row) in self._always:
                merged.CopyFrom(self._always[key(row)])
            merged.MergeFrom(row)

    def at(self, key: Hashable, period: str) -> _Row | None:
        """The row that holds in a period, if there is one."""
        return self._dated.get((key, period)) or self._always.get(key)


class Curve:
    """A piecewise-linear function that starts at (0, 0) and continues its last slope."""

    def __init__(self, points: dict[float, float]) -> None:
        self._x, self._y = zip(*sorted(({0.0: 0.0} | points).items()), strict=True)

    def __call__(self, x: float) -> float:
        xs, ys = self._x, self._y
        if len(xs) == 1:
            return 0.0
        n = bisect_left(xs, x, 1, len(xs) - 1)
        return float(ys[n - 1] + (ys[n] - ys[n - 1]) * (x - xs[n - 1]) / (xs[n] - xs[n - 1]))


class Network:
    """What the rules need to know about a valid problem."""

    def __init__(self, problem: pb.Problem) -> None:
        self.problem = problem = expand(problem)
        self.periods = [row.period for row in problem.periods]
        self.weight = {row.product: row.weight or 1.0 for row in problem.products}
        self.capacity = {row.mode: row.capacity for row in problem.modes}
        self.warehouses = [row.warehouse for row in problem.warehouses if not row.period]
        self.plants = ByPeriod(problem.plants, lambda row: row.plant)
        self.production = ByPeriod(problem.production, lambda row: (row.plant, row.product))
        self.open_limits = ByPeriod(problem.open_limits, lambda row: None)
        self.prices = ByPeriod(problem.lanes, lambda row: (_lane(row), row.mode))
        self._terms = ByPeriod(problem.warehouses, lambda row: row.warehouse)

        self.lane_periods: dict[LaneKey, set[str]] = defaultdict(set)
        for lane in problem.lanes:
            self.lane_periods[_lane(lane)].add(lane.period)
        self._lanes: dict[tuple[str, str], list[LaneKey]] = defaultdict(list)
        for key in self.lane_periods:
            self._lanes[key[:2]].append(key)

        self.demand: dict[Cell, float] = {}
        self.shortage_cost: dict[Cell, float] = {}
        for row in problem.demand:
            cell = row.customer, row.product, row.period
            self.demand[cell] = row.quantity
            if row.HasField("shortage_cost"):
                self.shortage_cost[cell] = row.shortage_cost
        self.initial_stock = {(r.warehouse, r.product): r.quantity for r in problem.initial_stock}

        self.sizes: dict[str, dict[str, pb.WarehouseSize]] = {w: {} for w in self.warehouses}
        for size in problem.warehouse_sizes:
            self.sizes[size.warehouse][size.size] = size
        points: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
        for point in problem.safety_stock:
            points[point.warehouse, point.product][point.throughput] = point.safety_stock
        self._curves = {key: Curve(breakpoints) for key, breakpoints in points.items()}

    def lane(self, stated: LaneKey) -> LaneKey | None:
        """The one lane that a plan's row means; its site types may be unspecified."""
        found = [
            key
            for key in self._lanes.get(stated[:2], ())
            if (stated[2] or key[2], stated[3] or key[3]) == key[2:]
        ]
        return found[0] if len(found) == 1 else None

    def load(self, cargo: dict[str, float]) -> float:
        """The weight of some units of each of some products."""
        return sum(quantity * self.weight[product] for product, quantity in cargo.items())

    def curve(self, warehouse: str, product: str) -> Curve | None:
        """The safety stock curve that applies, if any."""
        return self._curves.get((warehouse, product)) or self._curves.get(("", product))

    def terms(self, warehouse: str, period: str, size: str = "") -> pb.Warehouse:
        """A warehouse's costs and limits in a period, under a contract of a size."""
        terms = pb.Warehouse()
        terms.CopyFrom(self._terms.at(warehouse, period) or terms)
        if offer := self.sizes[warehouse].get(size):
            for field, value in offer.ListFields():
                if field.name != "size":
                    setattr(terms, field.name, value)
        return terms


def _lane(row: pb.Lane) -> LaneKey:
    return row.origin, row.destination, row.origin_type, row.destination_type

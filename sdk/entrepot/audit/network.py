"""A problem's tables as look-ups, with the values by period resolved."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Generic, TypeVar

from entrepot.audit.lanes import Lanes
from entrepot.problem.expansion import expand
from entrepot.problem.expansion.money import settings_of
from entrepot.problem.groups import Groups
from entrepot.problem.shipments import ShipmentSizes
from entrepot.problem.sites import has_free_sources
from entrepot.v1 import problem_pb2 as pb

# Site, product and period.
Cell = tuple[str, str, str]

_Row = TypeVar("_Row", pb.Plant, pb.Production, pb.Warehouse, pb.OpenLimit)
_Site = TypeVar("_Site", pb.Plant, pb.Warehouse)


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


class Candidates(Generic[_Site]):
    """The plants or the warehouses: `kind` is "plant" or "warehouse"."""

    def __init__(self, kind: str, rows: Iterable[_Site], sizes: Iterable[Any]) -> None:
        self.kind = kind
        self.names = [getattr(row, kind) for row in rows if not row.period]
        self.sizes: dict[str, dict[str, Any]] = {name: {} for name in self.names}
        for size in sizes:
            self.sizes[getattr(size, kind)][size.size] = size
        self._rows: ByPeriod[_Site] = ByPeriod(rows, lambda row: getattr(row, kind))

    def terms(self, name: str, period: str, size: str = "") -> _Site:
        """A site's costs and limits in a period, under a contract of a size."""
        row = self._rows.at(name, period)
        assert row is not None
        if size not in self.sizes[name]:
            return row
        terms = type(row)()
        terms.CopyFrom(row)
        for field, value in self.sizes[name][size].ListFields():
            if field.name != "size":
                setattr(terms, field.name, value)
        return terms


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


class IndexedProblem:
    """What the rules need to know about a valid problem."""

    def __init__(self, problem: pb.Problem, *, is_expanded: bool = False) -> None:
        self.problem = problem = problem if is_expanded else expand(problem)
        self.periods = [row.period for row in problem.periods]
        self.position = {period: t for t, period in enumerate(self.periods)}
        self.weight = {row.product: row.weight or 1.0 for row in problem.products}
        self.capacity = {row.mode: row.capacity for row in problem.modes}
        self.plants = Candidates("plant", problem.plants, problem.plant_sizes)
        self.warehouses = Candidates("warehouse", problem.warehouses, problem.warehouse_sizes)
        self.has_free_sources = has_free_sources(problem)
        self.production = ByPeriod(problem.production, lambda row: (row.plant, row.product))
        self.open_limits = ByPeriod(problem.open_limits, lambda row: row.group)
        self.lanes, self.groups = Lanes(problem), Groups(problem)
        self.shipment_sizes, self.settings = ShipmentSizes(problem), settings_of(problem)
        self.discount = {row.period: row.discount_factor or 1.0 for row in problem.periods}
        self.km_co2 = {row.mode: row.km_co2 for row in problem.modes}
        self.change_cost = {
            (
                "plant" if row.plant else "warehouse",
                row.plant or row.warehouse,
                row.from_size,
                row.to_size,
            ): row.cost
            for row in problem.size_changes
        }

        self.demand: dict[Cell, float] = {}
        self.shortage_cost: dict[Cell, float] = {}
        self.price: dict[Cell, float] = {}
        usual = {row.product: row.price for row in problem.products if row.HasField("price")}
        for row in problem.demand:
            cell = row.customer, row.product, row.period
            self.demand[cell] = row.quantity
            if row.HasField("price") or row.product in usual:
                self.price[cell] = row.price if row.HasField("price") else usual[row.product]
            if row.HasField("shortage_cost"):
                self.shortage_cost[cell] = row.shortage_cost
        self.initial_stock: dict[Cell, float] = defaultdict(float)
        for given in problem.initial_stock:
            cell = given.warehouse, given.product, given.period or self.periods[0]
            self.initial_stock[cell] += given.quantity

        points: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
        for point in problem.safety_stock:
            points[point.warehouse, point.product][point.throughput] = point.safety_stock
        self._curves = {key: Curve(breakpoints) for key, breakpoints in points.items()}
        self._bills: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        for line in problem.bills_of_material:
            self._bills[line.plant, line.product][line.component] = line.quantity
        self._by_product = {(r.warehouse, r.product): r for r in problem.warehouse_products}

    def load(self, cargo: dict[str, float]) -> float:
        """The weight of some units of each of some products."""
        return sum(quantity * self.weight[product] for product, quantity in cargo.items())

    def curve(self, warehouse: str, product: str) -> Curve | None:
        """The safety stock curve that applies, if any."""
        return self._curves.get((warehouse, product)) or self._curves.get(("", product))

    def components(self, plant: str, product: str) -> dict[str, float]:
        """The units of each component that a unit of the product uses at the plant."""
        return self._bills.get((plant, product)) or self._bills.get(("", product), {})

    def product_costs(self, warehouse: str, product: str) -> dict[str, float]:
        """The product's own holding_cost and handling_cost at a warehouse, if it has any."""
        return {
            field.name: value
            for key in (("", product), (warehouse, product))
            if key in self._by_product
            for field, value in self._by_product[key].ListFields()
            if field.name.endswith("_cost")
        }

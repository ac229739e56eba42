"""An expanded problem's columns as arrays, each value with the cell that it came from.

Every amount becomes a weight, and every price a price by weight, in a unit chosen from the demand.
Products then differ by name only, and tonnes and grams give HiGHS numbers of the same size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from entrepot.problem.columns import Columns
from entrepot.problem.expansion.money import settings_of
from entrepot.problem.groups import Groups
from entrepot.v1 import problem_pb2
from entrepot_solver.network.arrays import Floats, Ints, Objects

_NAMED = "period", "product", "plant", "warehouse", "customer", "mode"
_SITE_TYPES = {
    "plant": problem_pb2.SITE_TYPE_PLANT,
    "warehouse": problem_pb2.SITE_TYPE_WAREHOUSE,
    "customer": problem_pb2.SITE_TYPE_CUSTOMER,
}


@dataclass(frozen=True)
class Cell:
    """One filled cell of the planner's tables."""

    table: str
    position: int  # of its row
    column: str
    row: Any = field(compare=False)
    scale: float = field(compare=False)  # turns its value into the arrays' unit

    @property
    def value(self) -> float:
        return float(getattr(self.row, self.column))


class Column(NamedTuple):
    """Values in the arrays' unit, and for each its cell, or None where it is the default."""

    values: np.ndarray
    cells: Objects

    def at(self, *index: Any) -> "Column":
        return Column(self.values[index], self.cells[index])

    @staticmethod
    def stack(*columns: "Column") -> "Column":
        return Column(*(np.concatenate(parts) for parts in zip(*columns, strict=True)))


class Capacity(NamedTuple):
    """A capacity that may be passed at a price, up to a hard limit. The cells are the same."""

    soft: Column  # infinite where it may not be passed
    hard: Column
    price: Floats  # infinite likewise

    @staticmethod
    def of(stated: Column, price: Floats, extra: Floats | float = np.inf) -> "Capacity":
        """`extra` is the most by which it may be passed."""
        is_soft = np.isfinite(price)
        soft, hard = (
            np.where(is_soft, stated.values, np.inf),
            stated.values + np.where(is_soft, extra, 0.0),
        )
        cells = np.where(np.isfinite(hard), stated.cells, np.array(None))
        return Capacity(stated._replace(values=soft), Column(hard, cells), price)


class Tables:
    """A valid, expanded problem with its names numbered."""

    def __init__(self, problem: problem_pb2.Problem) -> None:
        self.problem, self._columns = problem, Columns(problem)
        listed = {dim: map(attrgetter(dim), getattr(problem, f"{dim}s")) for dim in _NAMED}
        listed["group"] = map(attrgetter("group"), problem.open_limits)
        self.index = {
            dim: {name: position for position, name in enumerate(dict.fromkeys(names))}
            for dim, names in listed.items()
        }
        self.names = {dim: np.array(list(index), dtype=object) for dim, index in self.index.items()}
        weight = self.numbers("products", "weight", 1.0)
        orders = self.numbers("demand", "quantity") * weight[self.positions("demand", "product")]
        self.unit = _weight_unit(orders[orders > 0])
        self.unit_weight: Floats = weight / self.unit  # by product
        self.discount = self.numbers("periods", "discount_factor", 1.0)
        self.settings, self.groups = settings_of(problem), Groups(problem)

    def count(self, dim: str) -> int:
        return len(self.index[dim])

    def numbers(self, table: str, column: str, default: float = 0.0) -> Floats:
        """A column of numbers, row by row."""
        if not self._columns.count(table, column):
            return np.full(len(getattr(self.problem, table)), default)
        values = np.array(self._columns.of(table, column), dtype=np.float64)
        return np.where(np.isnan(values), default, values)

    def positions(self, table: str, column: str, dim: str | None = None) -> Ints:
        """A column of names, row by row, as positions along a dimension."""
        if not self._columns.count(table, column):
            return np.full(len(getattr(self.problem, table)), -1)
        return self.find(self._columns.of(table, column), dim or column)

    def find(self, names: Sequence[str], dim: str) -> Ints:
        """−1 for a name that is not there."""
        return np.fromiter(map(self.index[dim].get, names, repeat(-1)), np.int64, len(names))

    def matching(self, name: str, kind: str) -> list[int]:
        """The positions of the plants, warehouses or customers that a site or a group names."""
        index = self.index[kind]
        if any(name in self.index[dim] for dim in _SITE_TYPES):
            return [index[name]] if name in index else []
        members = self.groups.members.get(name, ())
        return [index[site] for its_type, site in members if its_type == _SITE_TYPES[kind]]

    def read(
        self, table: str, column: str, dims: Sequence[str], default: Any, scale: Floats | float = 1
    ) -> Column:
        """A column along some dimensions. A row that names more of them overrides one that doesn't.

        `scale` is one factor, or one for each product.
        """
        shape = [self.count(dim) for dim in dims]
        is_text = isinstance(default, str)
        values = np.full(shape, default, dtype=object if is_text else np.float64)
        cells = np.full(shape, None, dtype=object)
        rows = [item for item in enumerate(getattr(self.problem, table)) if fills(item[1], column)]
        rows.sort(key=lambda item: sum(bool(getattr(item[1], dim)) for dim in dims))
        for position, row in rows:
            at = tuple(self.index[dim].get(getattr(row, dim), slice(None)) for dim in dims)
            by_product = isinstance(scale, np.ndarray)
            factor = float(np.asarray(scale)[at[dims.index("product")] if by_product else ()])
            values[at] = getattr(row, column) if is_text else getattr(row, column) * factor
            cells[at] = Cell(table, position, column, row, factor)
        return Column(values, cells)


def fills(row: Any, column: str) -> bool:
    """Whether a row's cell is not empty."""
    if getattr(row, column):
        return True
    return bool(row.DESCRIPTOR.fields_by_name[column].has_presence and row.HasField(column))


def _weight_unit(orders: Floats) -> float:
    """A power of two, so that scaling is exact, which centres the orders on about 16.

    HiGHS's tolerances are absolute: they must stay far under the smallest order, and above the
    rounding error of the largest.
    """
    if not len(orders):
        return 1.0
    return float(2.0 ** (round((np.log2(orders.min()) + np.log2(orders.max())) / 2) - 4))

"""Which rows an edit means, and what their empty cells stand for."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from entrepot.analysis.scenarios import cells
from entrepot.problem.expansion.lanes import has_tariff
from entrepot.problem.implied import period_names
from entrepot.problem.schema import TABLES, Column
from entrepot.problem.size import check_row_count
from entrepot.v1.edit_pb2 import Filter
from entrepot.v1.problem_pb2 import Problem

# The tables in which a row with a period overrides another, and the columns that pair them.
_OVERRIDE_KEYS = {
    name: tuple(column for column in table.key if column != "period")
    for name, table in TABLES.items()
    if table.has_overrides
}
_SIZED = {"warehouse_sizes": "warehouse", "plant_sizes": "plant"}


class _Test(NamedTuple):
    column: Column
    values: dict[Any, str]

    def passes(self, row: Any) -> bool:
        return cells.get(row, self.column) in self.values


class Table:
    """One table of a problem, in place."""

    def __init__(self, problem: Problem, name: str) -> None:
        if name not in TABLES:
            raise cells.unknown("table", name, TABLES)
        self.name = name
        self.rows = getattr(problem, name)
        self._problem = problem
        self._weights = {row.product: row.weight for row in problem.products}
        self._prices = {row.product: row.price for row in problem.products if row.HasField("price")}

    @cached_property
    def _parents(self) -> dict[tuple[Any, ...], Any]:
        """The rows that empty cells inherit from. Most edits need none, and lanes have many."""
        if self.name in _OVERRIDE_KEYS:
            return {self._key(row): row for row in self.rows if not row.period}
        if kind := _SIZED.get(self.name):
            sites = getattr(self._problem, f"{kind}s")
            return {(getattr(row, kind),): row for row in sites if not row.period}
        return {}

    def column(self, name: str) -> Column:
        """One of its columns."""
        columns = TABLES[self.name].columns
        if name not in columns:
            raise cells.unknown(f"{self.name} column", name, columns)
        return columns[name]

    def add_implied_rows(self, filters: Sequence[Filter], problem: Problem, column: Column) -> None:
        """Add blank rows for what an edit may mean: single periods, or limits not yet set."""
        if TABLES[self.name].is_one_row and not self.rows:
            self.rows.add()
        if self.name not in _OVERRIDE_KEYS:
            return
        if self.name == "open_limits":
            groups = [group for f in filters if f.column == "group" for group in f.values]
            for group in groups or ([] if self._parents else [""]):
                if (group,) not in self._parents:
                    self._parents[group,] = self.rows.add(group=group)
        periods = [p for f in filters if f.column == "period" for p in f.values if p]
        if not periods:
            return
        horizon = period_names(problem)
        for period in periods:
            if period not in horizon:
                raise cells.unknown("period", period, sorted(horizon))
        tests = [self._test(f) for f in filters if f.column != "period"]
        dated = {(self._key(row), row.period) for row in self.rows}
        keys = [key for key, row in self._parents.items() if all(t.passes(row) for t in tests)]
        check_row_count(len(keys) * len(set(periods)), "The edit would add", "rows")
        for key in keys:
            for period in dict.fromkeys(periods):
                if (key, period) not in dated:
                    key_cells = dict(zip(_OVERRIDE_KEYS[self.name], key, strict=True))
                    self.rows.add(period=period, **key_cells)

    def select(self, filters: Sequence[Filter]) -> list[int]:
        """The positions of the rows that pass every filter. Each value must be in its column."""
        chosen = list(range(len(self.rows)))
        for test in map(self._test, filters):
            seen = [self._seen(row, test.column) for row in self.rows]
            present = set(seen)
            for value, text in test.values.items():
                if value not in present:
                    names = sorted(name for name in present if isinstance(name, str))
                    what = f"row of {self.name} with the {test.column.name}"
                    raise cells.unknown(what, text, names, "NO_MATCH")
            chosen = [index for index in chosen if seen[index] in test.values]
        if not chosen:
            raise cells.MistakeError("NO_MATCH", f"the edit matches no row of {self.name}")
        return chosen

    def to_change(self, filters: Sequence[Filter], column: Column) -> list[Any]:
        """The selected rows, less the overrides that will inherit the change anyway."""
        rows = [self.rows[index] for index in self.select(filters)]
        if self.name not in _OVERRIDE_KEYS or not any(row.period for row in rows):
            return rows
        changed = {self._key(row) for row in rows if not row.period}
        return [
            row
            for row in rows
            if not (row.period and cells.get(row, column) is None and self._key(row) in changed)
        ]

    def number(self, row: Any, column: Column) -> float | None:
        """The number that a cell holds, inherits or defaults to."""
        value: float | None = self._seen(row, column)
        if value is not None or (self.name == "modes" and not has_tariff(row)):
            return value
        if self.name == "modes" and not row.HasField("capacity") and column.name != "road_factor":
            return None
        if (self.name, column.name) == ("demand", "price"):
            return self._prices.get(row.product)
        if column.name == "capacity_use":
            return self._weights.get(row.product) or 1.0
        return column.default

    def _seen(self, row: Any, column: Column) -> Any:
        value = cells.get(row, column)
        may_inherit = row.period if self.name in _OVERRIDE_KEYS else self.name in _SIZED
        if value is None and may_inherit and (parent := self._parents.get(self._key(row))):
            return cells.get(parent, column) if hasattr(parent, column.name) else None
        return value

    def _key(self, row: Any) -> tuple[Any, ...]:
        return tuple(getattr(row, c) for c in _OVERRIDE_KEYS.get(self.name) or [_SIZED[self.name]])

    def _test(self, row_filter: Filter) -> _Test:
        column = self.column(row_filter.column)
        if not row_filter.values:
            raise cells.MistakeError("MISSING_VALUE", f"the filter on {column.name} has no values")
        return _Test(column, {cells.parse(column, text): text for text in row_filter.values})

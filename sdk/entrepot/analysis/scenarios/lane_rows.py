"""Edits of lanes, whose rows override one another by product as well as by period."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from entrepot.analysis.scenarios import cells
from entrepot.analysis.scenarios.selection import Table
from entrepot.problem.expansion.lanes import PRICE_COLUMNS
from entrepot.problem.schema import Column
from entrepot.problem.size import check_row_count
from entrepot.v1.edit_pb2 import Filter
from entrepot.v1.problem_pb2 import Lane, Problem

_ENDS = ("origin", "destination", "origin_type", "destination_type")
_BY_PRODUCT = ("weight_cost", "unit_cost")
_OF_THE_PAIR = ("distance", "lead_time", "co2")

_Ends = tuple[Any, ...]


class LaneRows(Table):
    """The lanes of a problem, in place."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, "lanes")
        self._products = [row.product for row in problem.products]

    def add_implied_rows(self, filters: Sequence[Filter], problem: Problem, column: Column) -> None:
        """Add blank rows for one product's rates, or for a unit cost on top of vehicles."""
        products = [p for f in filters if f.column == "product" for p in f.values if p]
        for product in products:
            if product not in self._products:
                raise cells.unknown("product", product, self._products)
        if column.name == "unit_cost" or (products and column.name == "weight_cost"):
            tests = [self._test(f) for f in filters if f.column in _ENDS]
            # A row for all products and periods must not open a lane that is not open to all.
            pairs = {
                ends_of(row): None
                for row in self.rows
                if not (row.product or row.period) and self._has_price(row)
                if all(test.passes(row) for test in tests)
            }
            check_row_count(len(pairs) * len(products), "The edit would add", "rows")
            for ends in pairs:
                self._add_rates(ends, products)
        super().add_implied_rows(filters, problem, column)
        vars(self).pop("_rates", None)  # It lacks the rows that were added.

    def to_change(self, filters: Sequence[Filter], column: Column) -> list[Any]:
        """The selected rows that hold the cell, or that must as they would not inherit it."""
        rows = [self.rows[index] for index in self.select(filters)]
        if column.name in _OF_THE_PAIR:
            # All rows of a pair that give the figure must agree, and one of them is enough.
            chosen = {ends_of(row): row for row in reversed(rows)}
            filled = [r for r in self.rows if ends_of(r) in chosen and r.HasField(column.name)]
            given = set(map(ends_of, filled))
            return filled + [row for ends, row in chosen.items() if ends not in given]
        if column.name not in _BY_PRODUCT:
            return super().to_change(filters, column)
        rows = [row for row in rows if not row.mode] or rows
        if not any(row.product or row.period for row in rows):
            return rows
        selected = {(ends_of(row), row.product, row.period) for row in rows}

        def inherits(row: Lane) -> bool:
            above = self._overridden(row)
            source = next((r for r in above if cells.get(r, column) is not None), None)
            source = source or (above[-1] if above else None)
            return source is not None and (ends_of(row), source.product, source.period) in selected

        return [row for row in rows if cells.get(row, column) is not None or not inherits(row)]

    def number(self, row: Any, column: Column) -> float | None:
        """The number that a cell holds, inherits or defaults to."""
        if column.name in _BY_PRODUCT and not row.mode:
            values = (cells.get(source, column) for source in (row, *self._overridden(row)))
            default = 0.0 if column.name == "unit_cost" and self._is_priced(row) else None
            return next((value for value in values if value is not None), default)
        if column.name in ("lead_time", "co2"):
            return float(getattr(row, column.name))
        return super().number(row, column)

    @cached_property
    def _priced(self) -> set[tuple[_Ends, str, str]]:
        return {
            (ends_of(row), row.product, row.period) for row in self.rows if self._has_price(row)
        }

    @cached_property
    def _rates(self) -> dict[_Ends, dict[tuple[str, str], Lane]]:
        """The rows with no mode, by their ends and then by product and period."""
        rates: dict[_Ends, dict[tuple[str, str], Lane]] = defaultdict(dict)
        for row in self.rows:
            if not row.mode:
                rates[ends_of(row)][row.product, row.period] = row
        return rates

    def _add_rates(self, ends: _Ends, products: list[str]) -> None:
        """A product's row beats a period's, so it needs one of its own for each such period."""
        rates = self._rates[ends]
        periods = dict.fromkeys(["", *(period for product, period in rates if not product)])
        for product in products or [""]:
            for period in periods:
                if (product, period) not in rates:
                    row = self.rows.add(**dict(zip(_ENDS, ends, strict=True)))
                    row.product, row.period = product, period
                    if not period:
                        self._parents[self._key(row)] = row

    def _overridden(self, row: Lane) -> list[Lane]:
        """The rows that an empty cell falls back on, in order."""
        if not (row.product or row.period):
            return []
        rates = self._rates[ends_of(row)]
        return [rates[key] for key in _scopes(row)[1:] if key in rates]

    def _has_price(self, row: Lane) -> bool:
        """With rate cards, a row for all products and periods needs none of its own."""
        is_under_cards = bool(self._problem.rate_cards) and not (row.product or row.period)
        return is_under_cards or any(row.HasField(column) for column in PRICE_COLUMNS)

    def _is_priced(self, row: Lane) -> bool:
        return any((ends_of(row), *key) in self._priced for key in _scopes(row))


def ends_of(row: Lane) -> _Ends:
    """The names and the types of a row's two sites."""
    return row.origin, row.destination, row.origin_type, row.destination_type


def _scopes(row: Lane) -> list[tuple[str, str]]:
    """The row's product and period, and the wider ones that it overrides."""
    return list(
        dict.fromkeys([(row.product, row.period), (row.product, ""), ("", row.period), ("", "")])
    )

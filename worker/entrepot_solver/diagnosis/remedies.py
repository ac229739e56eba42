"""A cause with its remedy, and the words to say it in."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from itertools import groupby

import numpy as np

from entrepot.analysis.distances import distance_unit
from entrepot.problem.schema import TABLES
from entrepot.v1 import edit_pb2, plan_pb2
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.tables import Cell

MAX_NAMED = 5


@dataclass(frozen=True)
class Remedy:
    """`reason` and `change` are clauses. Remedies with one `topic` have the same root cause."""

    reason: str
    change: str
    edits: Sequence[edit_pb2.Edit]
    topic: Hashable = None
    unblocks: bool = False  # whether it lets goods go where none could
    # A stronger reason, which is proven if this change alone makes the problem feasible.
    if_alone: str = ""

    def to_cause(self) -> plan_pb2.Cause:
        return plan_pb2.Cause(message=f"{self.reason}; {self.change}.", remedy=self.edits)


def edit(table: str, column: str, value: str, **where: Sequence[str]) -> edit_pb2.Edit:
    """Set a column in the rows that match; with no column, remove them."""
    filters = [edit_pb2.Filter(column=name, values=values) for name, values in where.items()]
    if not column:
        return edit_pb2.Edit(table=table, filters=filters, remove_rows=edit_pb2.RemoveRows())
    cell = edit_pb2.SetCell(column=column, value=value)
    return edit_pb2.Edit(table=table, filters=filters, set=cell)


def set_cell(cell: Cell, value: float) -> edit_pb2.Edit:
    """A row of a table with no key is found by its names and by the cell's present value."""
    table, row = TABLES[cell.table], cell.row
    where = {key: [getattr(row, key)] for key in table.key}
    if not where:
        names = (name for name in table.columns if isinstance(getattr(row, name), str))
        where = {name: [getattr(row, name)] for name in names} | {cell.column: [repr(cell.value)]}
        if cell.column == "min_share":
            where["distance"] = [repr(row.distance)]
        if cell.table == "rate_cards":  # Its zones and breaks differ only in their numbers.
            where = {name: [column.text(row)] for name, column in table.columns.items()}
    return edit(cell.table, cell.column, repr(value).removesuffix(".0"), **where)


def scope(net: Graph, cell: Cell) -> str:
    """Such as " in 2027-04", for a row that is about one period."""
    period = getattr(cell.row, "period", "")
    return f" in {when(net, [net.tables.index['period'][period]])}" if period else ""


def round_up(amount: float) -> float:
    """To four digits, or to a whole number if it has more. A solver's noise is not rounded up."""
    digits = max(4, len(f"{amount:.0f}"))
    return float(Context(digits, ROUND_CEILING).create_decimal(f"{amount:.11g}"))


def figure(amount: float) -> str:
    """Such as 1,020 or 0.25."""
    return f"{amount:,.0f}" if amount >= 1e10 else f"{amount:,.10g}"


def far(net: Graph, km: float) -> str:
    """A distance in the planner's unit, such as "500 mi"."""
    unit, size = distance_unit(net.tables.problem)
    return f"{figure(km if size == 1 else float(f'{km / size:.6g}'))} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    """Such as "A, B and C", or "A, B, C, D and 7 more"."""
    *first, last = unique = list(dict.fromkeys(names))
    if len(unique) > MAX_NAMED:
        first, last = unique[: MAX_NAMED - 1], f"{len(unique) - MAX_NAMED + 1} more"
    return f"{', '.join(first)} and {last}" if first else last


def when(net: Graph, periods: Iterable[int]) -> str:
    """Such as "2027-01 to 2027-04 and 2027-09", or "period 2" where labels are bare numbers."""
    labels, chosen = net.tables.names["period"], np.unique(list(periods)).tolist()
    spans: list[str] = []
    for _, members in groupby(enumerate(chosen), lambda pair: pair[1] - pair[0]):
        run = [labels[t] for _, t in members]
        spans += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    if all(labels[t].isdecimal() and len(labels[t]) < 4 for t in chosen):
        return f"period{'s' * (len(chosen) > 1)} {listed(spans)}"
    return listed(spans)

"""Limits: every linear rule as sparse rows, each knowing the cell that it came from.

A rule states a `Limit`. The models take its rows as they are, the bound prices them, local search
checks them, and the diagnosis relaxes them and names their cells.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, hstack

from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, max_by, min_by, number, sum_by
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.tables import Cell, Column


class Entries(NamedTuple):
    """Some coefficients of a sparse matrix."""

    row: Ints = np.zeros(0, dtype=np.int64)
    column: Ints = np.zeros(0, dtype=np.int64)
    value: Floats = np.zeros(0)

    @staticmethod
    def of(row: Ints, value: ArrayLike = 1.0, column: Ints | None = None) -> "Entries":
        """One for each column, unless its row is −1 or its value 0."""
        values = np.broadcast_to(np.ravel(value), row.size).astype(np.float64)
        kept = np.flatnonzero((row.ravel() >= 0) & (values != 0))
        return Entries(row.ravel()[kept], kept if column is None else column[kept], values[kept])

    @staticmethod
    def join(parts: Sequence["Entries"]) -> "Entries":
        return Entries(*(np.concatenate(side) for side in zip(Entries(), *parts, strict=True)))

    def times(self, columns: np.ndarray, rows: int) -> Floats:
        return sum_by(self.value * columns.ravel()[self.column], self.row, rows)

    def matrix(self, rows: int, columns: int) -> csc_array:
        matrix = csc_array((self.value, (self.row, self.column)), shape=(rows, columns))
        matrix.eliminate_zeros()
        return matrix


class Allowances(NamedTuple):
    """What rows are held to: an amount, which counts only while its contract is taken."""

    row: Ints
    amount: Floats
    cell: np.ndarray
    contract: Ints  # a (size, period), or −1 for always

    @staticmethod
    def of(column: Column, row: Ints | None = None, contract: Ints | int = -1) -> "Allowances":
        amount = column.values.ravel()
        rows = np.arange(len(amount)) if row is None else row.ravel()
        contracts = np.broadcast_to(np.ravel(contract), len(amount))
        return Allowances(rows, amount, column.cells.ravel(), contracts)


class Wording(NamedTuple):
    """How the diagnosis speaks of a cell: what is wrong, and what to change."""

    fault: str  # such as "East cannot ship enough", before "in 2027-01"
    subject: str  # such as "throughput of East", after "raise the"


class Sort(Enum):
    """The diagnosis would rather raise a capacity than change what the planner has decided."""

    CAPACITY = auto()
    COUNT = auto()  # of open sites: it limits the design alone
    RULE = auto()


@dataclass(frozen=True)
class Limit:
    """Rows that read: use ≤ allowance, or use ≥ allowance for a minimum.

    Use is a sum over flows, safety stock and contracts. With `per`, the allowance is for each
    weight of those flows.
    """

    name: str
    members: dict[str, Ints]  # by dimension, the position of each row; `period` is always one
    allowances: Allowances
    describe: Callable[[Cell], Wording]
    flow: Entries = field(default_factory=Entries)
    safety_stock: Entries = field(default_factory=Entries)
    size_chosen: Entries = field(default_factory=Entries)
    per: Entries | None = None
    is_minimum: bool = False
    sort: Sort = Sort.RULE
    upper_bound: Floats | None = None  # by row, the greatest use, if less than the entries suggest
    price: Floats | None = None  # by row, for each weight by which it is passed, if it may be

    def __len__(self) -> int:
        return len(self.members["period"])

    def softened(self, allowances: Allowances, price: Floats) -> "Limit":
        """The same use, held to allowances that may be passed at a price."""
        return replace(self, name=f"soft_{self.name}", allowances=allowances, price=price)

    def use(self, flow: Floats, safety_stock: Floats, size_chosen: Mask) -> Floats:
        parts = (
            (self.flow, flow),
            (self.safety_stock, safety_stock),
            (self.size_chosen, size_chosen),
        )
        return np.asarray(sum(entries.times(values, len(self)) for entries, values in parts))

    def greatest_use(self, graph: Graph) -> Floats:
        safety_stock = graph.curves.at(graph.max_delivered)
        upper_bound = self.use(graph.arcs.upper_bound, safety_stock, graph.sites.may_choose)
        return (
            upper_bound if self.upper_bound is None else np.minimum(upper_bound, self.upper_bound)
        )


def grid(**sizes: int) -> dict[str, Ints]:
    """The members of rows that cover every combination, in order."""
    positions = np.indices(list(sizes.values())).reshape(len(sizes), -1)
    return dict(zip(sizes, positions, strict=True))


@dataclass(frozen=True)
class Limits:
    """The rows that can bind, stacked: flow·x + safety_stock·ss + size_chosen·w ≤ upper.

    A row that may be passed has a slack arc among the flows, which costs its price.
    """

    families: list[Limit]
    family: Ints  # row
    position: Ints  # in its family
    flow: csc_array
    safety_stock: csc_array
    size_chosen: csc_array
    upper: Floats
    price: Floats  # infinite for a row that may not be passed

    def __len__(self) -> int:
        return len(self.upper)

    @cached_property
    def soft_rows(self) -> Ints:
        """Those that may be passed. Their slack arcs are the network's last, in this order."""
        return np.flatnonzero(np.isfinite(self.price))

    @property
    def is_count(self) -> Mask:
        return np.array([limit.sort is Sort.COUNT for limit in self.families], bool)[self.family]

    def member(self, dim: str) -> Ints:
        """By row, its position along a dimension; −1 if its family has none."""
        found = np.full(len(self), -1)
        for index, limit in enumerate(self.families):
            if dim in limit.members:
                its = self.family == index
                found[its] = limit.members[dim][self.position[its]]
        return found

    def room(self, size_chosen: Mask) -> Floats:
        """By row, what a design leaves for flows and safety stock."""
        return np.asarray(self.upper - self.size_chosen @ size_chosen.ravel().astype(np.float64))


@dataclass(frozen=True)
class LimitedGraph(Graph):
    """A graph and the limits on it."""

    limits: Limits


def limited_fields(graph: Graph, families: list[Limit]) -> dict[str, Any]:
    """The fields of a LimitedGraph, with a slack arc for each row that may be passed."""
    limits = stack(graph, families)
    fields = {name: getattr(graph, name) for name in Graph.__dataclass_fields__}
    if not len(rows := limits.soft_rows):
        return fields | {"limits": limits}
    use = limits.flow.maximum(0) @ graph.arcs.upper_bound
    use += limits.safety_stock @ graph.curves.at(graph.max_delivered).ravel()
    slack = Arcs.of(
        Kind.EXCEED,
        0 * rows,
        period=limits.member("period")[rows],
        cost=limits.price[rows],
        upper_bound=(use - limits.upper.clip(max=0))[rows],
    )
    eased = Entries.of(rows, -1).matrix(len(limits), len(rows))
    return fields | {
        "arcs": Arcs.join(graph.arcs, slack),
        "inputs": hstack([graph.inputs, csc_array((len(graph.nodes), len(rows)))], "csc"),
        "limits": replace(limits, flow=hstack([limits.flow, eased], "csc")),
    }


def stack(graph: Graph, families: list[Limit]) -> Limits:
    """Bring each limit to one form, and leave out the rows that no plan can break."""
    columns: dict[str, list[Any]] = {"flow": [], "safety_stock": [], "size_chosen": []}
    positions, uppers, prices, count = [], [], [], 0
    for limit in families:
        is_kept, entries, upper = _as_upper_bounds(limit, graph)
        renumbered = np.where(is_kept, number(is_kept) + count, -1)
        for name, part in zip(columns, entries, strict=True):
            columns[name].append(Entries.of(renumbered[part.row], part.value, part.column))
        positions.append(np.flatnonzero(is_kept))
        uppers.append(upper[is_kept])
        prices.append(
            np.broadcast_to(np.inf if limit.price is None else limit.price, len(limit))[is_kept]
        )
        count += len(positions[-1])
    widths = len(graph.arcs), graph.nodes.pools, graph.sites.may_choose.size
    flow, safety_stock, size_chosen = (
        Entries.join(parts).matrix(count, width)
        for parts, width in zip(columns.values(), widths, strict=True)
    )
    family = np.repeat(np.arange(len(families)), np.array(list(map(len, positions)), dtype=int))
    position = np.concatenate([np.zeros(0, dtype=np.int64), *positions])
    upper, price = (np.concatenate([np.zeros(0), *parts]) for parts in (uppers, prices))
    return Limits(families, family, position, flow, safety_stock, size_chosen, upper, price)


def _as_upper_bounds(limit: Limit, graph: Graph) -> tuple[Mask, list[Entries], Floats]:
    allowed, rows, sign = limit.allowances, len(limit), -1.0 if limit.is_minimum else 1.0
    amount, flow = allowed.amount, limit.flow
    if limit.is_minimum:
        is_kept = max_by(amount, allowed.row, rows) > 0
    elif limit.per is not None:
        is_kept = np.isfinite(min_by(amount, allowed.row, rows))
    else:
        upper_bound = limit.greatest_use(graph)
        # A row that the arcs' own bounds just meet is kept, as they may be derived from it.
        is_kept = (min_by(amount, allowed.row, rows) <= upper_bound * (1 + 1e-9)) & (
            upper_bound > 0
        )
        amount = np.minimum(amount, upper_bound[allowed.row])

    amount, is_constant = np.where(is_kept[allowed.row], amount, 0.0), allowed.contract < 0
    upper = sum_by(amount * is_constant, allowed.row, rows)
    granted = Entries.of(np.where(is_constant, -1, allowed.row), -amount, allowed.contract)
    if limit.per is not None:
        flow = Entries.join(
            [flow, limit.per._replace(value=-upper[limit.per.row] * limit.per.value)]
        )
        upper = np.zeros(rows)
    entries = [flow, limit.safety_stock, Entries.join([limit.size_chosen, granted])]
    return is_kept, [part._replace(value=sign * part.value) for part in entries], sign * upper

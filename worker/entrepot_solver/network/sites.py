"""Sites: whatever is open or closed by period, in one of its sizes, under a contract."""

from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.arrays import Floats, Ints, Mask, Objects, count_by, max_by, spread
from entrepot_solver.network.tables import Cell, Column, Tables, fills


class Reason(IntEnum):
    """What can force a site open or closed. History is what is left of a contract or a wait."""

    STATUS = 0
    FIXED = 1
    HISTORY = 2


@dataclass(frozen=True)
class Sites:
    """The warehouses, then the plants, then the production lines that have a fixed cost.

    A site that offers no sizes has one, with no name. A *slot* is a (site, period), and a design
    is the mask `size_chosen`, by size and period.
    """

    kind: Objects  # site: "warehouse", "plant" or "line"
    name: Objects
    spent_open: Floats  # periods when the horizon starts; infinity if that is not its state
    spent_closed: Floats
    closing_cost: Floats  # site, period
    min_contract: Column
    min_wait: Column
    is_needed: Mask  # open whatever the planner says: it has goods arriving, or costs nothing
    forced_open: Mask  # site, period, reason
    forced_closed: Mask

    site: Ints  # size
    size_name: Objects
    was_chosen: Mask  # before the first period
    on_offer: Mask  # size, period: false where a fixed contract names another size
    fixed_cost: Floats
    opening_cost: Floats

    def __len__(self) -> int:
        return len(self.name)

    @property
    def periods(self) -> int:
        return int(self.closing_cost.shape[1])

    @property
    def slots(self) -> int:
        return self.closing_cost.size

    @property
    def sizes(self) -> int:
        return len(self.site)

    @cached_property
    def must_open(self) -> Mask:
        return np.asarray(self.is_needed | self.forced_open.any(axis=2))

    @cached_property
    def must_close(self) -> Mask:
        return np.asarray(self.forced_closed.any(axis=2))

    @cached_property
    def may_choose(self) -> Mask:
        """By size and period, whether such a contract may run."""
        return self.on_offer & ~self.must_close[self.site]

    @cached_property
    def least_contract(self) -> Ints:
        """By site and period, cut to the length of the horizon."""
        return np.asarray(np.minimum(self.min_contract.values, self.periods), dtype=np.int64)

    @cached_property
    def least_wait(self) -> Ints:
        return np.asarray(np.minimum(self.min_wait.values, self.periods), dtype=np.int64)

    @cached_property
    def size_slot(self) -> Ints:
        """By size and period, flattened, the slot."""
        return np.ravel(self.site[:, None] * self.periods + np.arange(self.periods))

    @cached_property
    def size_count(self) -> Ints:
        return count_by(self.site, len(self))

    @cached_property
    def first_size(self) -> Ints:
        return np.cumsum(self.size_count) - self.size_count

    def contracts_of(self, slots: Ints) -> tuple[Ints, Ints]:
        """Pair the position of each of some slots with each of its (size, period) contracts."""
        site, period = np.divmod(slots, self.periods)
        position, nth = spread(self.size_count[site])
        return position, (self.first_size[site[position]] + nth) * self.periods + period[position]

    def total(self, by_size: np.ndarray) -> Floats:
        """By site and period, the sum over its sizes."""
        return np.add.reduceat(by_size * 1.0, self.first_size, axis=0)

    def any_size(self, holds: Mask) -> Mask:
        """By site and period, whether something holds for any of its sizes."""
        return self.total(holds) > 0

    def largest(self, capacity: Floats) -> Floats:
        """By site and period, the largest of a capacity among the sizes that may be taken."""
        offered = np.where(self.may_choose, capacity, 0.0).ravel()
        return max_by(offered, self.size_slot, self.slots).reshape(len(self), self.periods)

    def cost(self, size_chosen: Mask) -> dict[str, Floats]:
        """The fixed, opening and closing costs of a design, each by size and period."""
        before = np.column_stack([self.was_chosen, size_chosen[:, :-1]])
        return {
            "fixed": self.fixed_cost * size_chosen,
            "opening": self.opening_cost * (size_chosen & ~before),
            "closing": self.closing_cost[self.site] * (before & ~size_chosen),
        }


def read_sites(tables: Tables, line_names: list[str], line_cost: Floats) -> Sites:
    """`line_cost` is by production line and period."""
    parts = [_read(tables, "warehouse"), _read(tables, "plant"), _lines(line_names, line_cost)]
    first = np.cumsum([0, *(len(part) for part in parts)])

    def join(name: str) -> Any:
        columns = [getattr(part, name) for part in parts]
        if name == "site":
            columns = [site + offset for site, offset in zip(columns, first, strict=False)]
        return Column.stack(*columns) if isinstance(columns[0], Column) else np.concatenate(columns)

    return Sites(**{field.name: join(field.name) for field in fields(Sites)})


def read_by_size(tables: Tables, kind: str, column: str, default: float, scale: float) -> Column:
    """By size and period, a column of the warehouses or plants, which a size's cell replaces."""
    site, rows = _sizes(tables, kind)
    found = tables.read(f"{kind}s", column, (kind, "period"), default, scale).at(site)
    for size, (position, row) in enumerate(rows):
        if row is not None and fills(row, column):
            found.values[size] = getattr(row, column) * scale
            found.cells[size] = Cell(f"{kind}_sizes", position, column, row, scale)
    return found


def _sizes(tables: Tables, kind: str) -> tuple[Ints, list[tuple[int, Any]]]:
    """Each size's site, and its position and row in the table of sizes, if it has one."""
    listed: list[list[tuple[int, Any]]] = [[] for _ in tables.index[kind]]
    for position, row in enumerate(getattr(tables.problem, f"{kind}_sizes")):
        listed[tables.index[kind][getattr(row, kind)]].append((position, row))
    sizes = [rows or [(-1, None)] for rows in listed]
    site = np.repeat(np.arange(len(sizes)), np.array([len(rows) for rows in sizes], dtype=int))
    return site, [size for rows in sizes for size in rows]


def _read(tables: Tables, kind: str) -> Sites:
    def column(name: str, default: float | str) -> Column:
        return tables.read(f"{kind}s", name, (kind, "period"), default)

    site, rows = _sizes(tables, kind)
    size_name = np.array([row.size if row else "" for _, row in rows], dtype=object)
    min_contract, min_wait = column("min_contract", 1), column("min_wait", 1)
    spent_open, spent_closed = (column(c, np.inf).values[:, 0] for c in ("open_for", "closed_for"))
    status, elapsed = column("status", 0).values, np.arange(tables.count("period"))

    forced_open, forced_closed = np.zeros((2, *status.shape, len(Reason)), dtype=bool)
    forced_open[..., Reason.STATUS] = status == pb.WAREHOUSE_STATUS_OPEN
    forced_closed[..., Reason.STATUS] = status == pb.WAREHOUSE_STATUS_CLOSED
    forced_open[..., Reason.HISTORY] = elapsed < min_contract.values[:, :1] - spent_open[:, None]
    forced_closed[..., Reason.HISTORY] = elapsed < min_wait.values[:, :1] - spent_closed[:, None]
    on_offer = np.ones((len(site), len(elapsed)), dtype=bool)
    for state in tables.problem.fixed_contracts:
        if name := getattr(state, kind):
            at, period = tables.index[kind][name], tables.index["period"][state.period]
            (forced_open if state.open else forced_closed)[at, period, Reason.FIXED] = True
            if state.open and state.size:
                on_offer[(site == at) & (size_name != state.size), period] = False

    is_running = np.isfinite(spent_open)[site]
    sites = Sites(
        kind=np.full(len(status), kind, dtype=object),
        name=tables.names[kind],
        spent_open=spent_open,
        spent_closed=spent_closed,
        closing_cost=column("closing_cost", 0).values,
        min_contract=min_contract,
        min_wait=min_wait,
        is_needed=np.zeros(status.shape, dtype=bool),
        forced_open=forced_open,
        forced_closed=forced_closed,
        site=site,
        size_name=size_name,
        was_chosen=is_running & (size_name == column("initial_size", "").values[site, 0]),
        on_offer=on_offer,
        fixed_cost=read_by_size(tables, kind, "fixed_cost", 0, 1).values,
        opening_cost=read_by_size(tables, kind, "opening_cost", 0, 1).values,
    )
    if kind == "plant":
        is_counted = np.isin(column("group", "").values, list(filter(None, tables.index["group"])))
        has_cost = sites.total(sites.fixed_cost + sites.opening_cost) > 0
        matters = (has_cost | is_counted | forced_closed.any(axis=2)).any(axis=1)
        sites.is_needed[~matters & (sites.size_count == 1)] = True
    else:
        for row in tables.problem.initial_stock:
            period = tables.index["period"].get(row.period, 0)
            sites.is_needed[tables.index[kind][row.warehouse], period] |= row.quantity > 0
    return sites


def _lines(names: list[str], fixed_cost: Floats) -> Sites:
    """A line is free to start and to stop in any period."""
    count, shape = len(names), fixed_cost.shape
    one_period = Column(np.ones(shape), np.full(shape, None, dtype=object))
    return Sites(
        kind=np.full(count, "line", dtype=object),
        name=np.array(names, dtype=object),
        spent_open=np.full(count, np.inf),
        spent_closed=np.full(count, np.inf),
        closing_cost=np.zeros(shape),
        min_contract=one_period,
        min_wait=one_period,
        is_needed=np.zeros(shape, dtype=bool),
        forced_open=np.zeros((*shape, len(Reason)), dtype=bool),
        forced_closed=np.zeros((*shape, len(Reason)), dtype=bool),
        site=np.arange(count),
        size_name=np.full(count, "", dtype=object),
        was_chosen=np.zeros(count, dtype=bool),
        on_offer=np.ones(shape, dtype=bool),
        fixed_cost=fixed_cost,
        opening_cost=np.zeros(shape),
    )

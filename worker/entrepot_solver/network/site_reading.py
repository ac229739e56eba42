"""Reads the sites, their sizes and their contract terms from the tables."""

from dataclasses import fields
from typing import Any

import numpy as np

from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.network.sites import Reason, Sites
from entrepot_solver.network.tables import Capacity, Cell, Column, Tables, fills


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


def read_capacity(tables: Tables, kind: str, column: str) -> Capacity:
    """By size and period, a capacity of the warehouses or plants, and the price of passing it."""
    stated, site = (
        read_by_size(tables, kind, column, np.inf, 1 / tables.unit),
        _sizes(tables, kind)[0],
    )

    def read(name: str, scale: float) -> Floats:
        return np.asarray(
            tables.read(f"{kind}s", name, (kind, "period"), np.inf, scale).values[site]
        )

    if kind == "plant":
        premium = read("overtime_premium", tables.unit) * tables.discount
        return Capacity.of(stated, premium, read("overtime_capacity", 1 / tables.unit))
    price = read(column.replace("capacity", "overflow_cost"), tables.unit)
    return Capacity.of(stated, price * tables.discount)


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

    # An investment counts for the share of its life that lies in the horizon.
    life = column("life", 0).values
    invested = (len(elapsed) - elapsed) / np.maximum(life, len(elapsed) - elapsed) * tables.discount
    change_cost = np.full(len(site), None, dtype=object)
    size_of = {(getattr(row, kind), row.size): size for size, (_, row) in enumerate(rows) if row}
    for change in tables.problem.size_changes:
        if (size := size_of.get((getattr(change, kind), change.from_size))) is not None:
            offer = {change.to_size: change.cost * invested[site[size]]}
            change_cost[size] = dict(sorted(((change_cost[size] or {}) | offer).items()))

    is_running = np.isfinite(spent_open)[site]
    sites = Sites(
        kind=np.full(len(status), kind, dtype=object),
        name=tables.names[kind],
        spent_open=spent_open,
        spent_closed=spent_closed,
        closing_cost=column("closing_cost", 0).values * tables.discount,
        min_contract=min_contract,
        min_wait=min_wait,
        is_needed=np.zeros(status.shape, dtype=bool),
        forced_open=forced_open,
        forced_closed=forced_closed,
        site=site,
        size_name=size_name,
        was_chosen=is_running & (size_name == column("initial_size", "").values[site, 0]),
        on_offer=on_offer,
        fixed_cost=read_by_size(tables, kind, "fixed_cost", 0, 1).values * tables.discount,
        opening_cost=read_by_size(tables, kind, "opening_cost", 0, 1).values * invested[site],
        change_cost=change_cost,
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
        change_cost=np.full(count, None, dtype=object),
    )

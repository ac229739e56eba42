"""The cell of the planner's tables that each limit in the arrays comes from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from entrepot.v1 import edit_pb2, problem_pb2
from entrepot_solver.data.arrays import Ints
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis.mends import edit, when

_KEYS = {
    "production": ("plant", "product"),
    "plants": ("plant",),
    "warehouses": ("warehouse",),
    "warehouse_sizes": ("warehouse", "size"),
    "open_limits": (),
}


@dataclass(frozen=True)
class Cell:
    """One filled cell. `scale` turns its value into the arrays' unit."""

    table: str
    row: Any
    column: str
    scale: float
    scope: str  # such as " in 2027-04", for a row that overrides one period

    @property
    def value(self) -> float:
        return float(getattr(self.row, self.column))

    def set_to(self, value: float) -> edit_pb2.Edit:
        where = {key: [getattr(self.row, key)] for key in _KEYS[self.table]}
        if self.table != "warehouse_sizes":
            where["period"] = [self.row.period]
        return edit(self.table, self.column, repr(value).removesuffix(".0"), **where)


class Cells:
    """Positions in `all`, shaped like the network's array of that name; −1 where none is filled.

    A change to a cell counts once, however many periods it governs, as it does for the planner.
    """

    def __init__(self, problem: problem_pb2.Problem, net: Network) -> None:
        self.all: list[Cell] = []
        self._problem, self._net = problem, net
        self._index = {
            dim: {name: position for position, name in enumerate(net.names(dim))}
            for dim in ("plant", "product", "warehouse", "period")
        }
        self._scale = 1 / net.dataset.attrs["weight_unit"]
        self.production_capacity = self._find("production", "capacity")
        self.plant_capacity = self._find("plants", "capacity")
        self.storage_capacity = self._by_offer("storage_capacity")
        self.throughput_capacity = self._by_offer("throughput_capacity")
        self.capacities = len(self.all)  # they come first
        self.min_contract = self._find("warehouses", "min_contract")
        self.min_wait = self._find("warehouses", "min_wait")
        self.min_open = self._find("open_limits", "min_open")
        self.max_open = self._find("open_limits", "max_open")

    def _find(self, table: str, column: str) -> Ints:
        keys, periods = _KEYS[table], self._index["period"]
        found = np.full([len(self._index[dim]) for dim in (*keys, "period")], -1)
        for row in sorted(getattr(self._problem, table), key=lambda row: bool(row.period)):
            if row.HasField(column):
                place = [self._index[key][getattr(row, key)] for key in keys]
                scale = self._net.unit_weight[place[1]] if table == "production" else self._scale
                scope = f" in {when(self._net, [periods[row.period]])}" if row.period else ""
                found[(*place, periods.get(row.period, slice(None)))] = len(self.all)
                self.all.append(Cell(table, row, column, float(scale), scope))
        return found

    def _by_offer(self, column: Any) -> Ints:
        net = self._net
        found = self._find("warehouses", column)[net.offer_warehouse]
        for row in self._problem.warehouse_sizes:
            if row.HasField(column):
                is_its = net.offer_warehouse == self._index["warehouse"][row.warehouse]
                found[is_its & (net.offer_size == row.size)] = len(self.all)
                self.all.append(Cell("warehouse_sizes", row, column, self._scale, ""))
        return found

"""Limits of tables in which each row is a rule of its own, for one period or for each."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Allowances
from entrepot_solver.network.tables import Cell, Column, fills


class Listed:
    """The rules that fill a column. Each has a limit row for every period that it covers."""

    def __init__(
        self,
        graph: Graph,
        table: str,
        column: str,
        scale: float = 1.0,
        is_chosen: Mask | None = None,
    ) -> None:
        """`is_chosen`, by row of the table, leaves the others out."""
        index, self._graph = graph.tables.index["period"], graph
        self.cells = [
            Cell(table, position, column, row, scale)
            for position, row in enumerate(getattr(graph.tables.problem, table))
            if fills(row, column) and (is_chosen is None or is_chosen[position])
        ]
        covers = np.zeros((len(self.cells), graph.periods), dtype=bool)
        for covered, cell in zip(covers, self.cells, strict=True):
            covered[index.get(cell.row.period, slice(None))] = True
        self._rule, self._period = np.nonzero(covers)
        self._row = np.full(covers.shape, -1)
        self._row[covers] = np.arange(len(self._rule))

    def __iter__(self) -> Iterator[tuple[Any, Ints]]:
        """Each rule's row in its table, and by period its limit row or −1."""
        return zip((cell.row for cell in self.cells), self._row, strict=True)

    @property
    def members(self) -> dict[str, Ints]:
        """`row` counts a table's rows from 1, as a planner would."""
        row = np.array([cell.position + 1 for cell in self.cells], dtype=np.int64)
        return {"row": row[self._rule], "period": self._period}

    def allowances(self, contract: Ints | int = -1) -> Allowances:
        amount: Floats = np.array([cell.value * cell.scale for cell in self.cells])
        by_rule = Column(amount, np.array(self.cells, dtype=object))
        return Allowances.of(by_rule.at(self._rule), contract=contract)

    def of_product(self, arcs: Ints, name: str) -> Ints:
        """Those of some arcs that carry a product; all of them if none is named."""
        if not name:
            return arcs
        product = self._graph.tables.index["product"][name]
        return np.extract(self._graph.arcs.product[arcs] == product, arcs)

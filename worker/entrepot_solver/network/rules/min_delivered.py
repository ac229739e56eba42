"""The least that an open warehouse sends to customers."""

from collections.abc import Iterator

import numpy as np

from entrepot_solver.network.arrays import take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Allowances, Entries, Limit, Wording, grid
from entrepot_solver.network.tables import Cell


def require_deliveries(graph: Graph) -> Iterator[Limit]:
    """min_delivered: Σ flow to customers ≥ the minimum × open."""
    tables, nodes = graph.tables, graph.nodes
    least = tables.read("warehouses", "min_delivered", ("warehouse", "period"), 0, 1 / tables.unit)
    if least.values.any():
        slot, contract = graph.sites.contracts_of(np.arange(least.values.size))
        yield Limit(
            "min_delivered",
            grid(warehouse=nodes.warehouses, period=graph.periods),
            Allowances.of(least.at(*np.divmod(slot, graph.periods)), slot, contract),
            _describe,
            flow=Entries.of(take(nodes.slot, graph.pool_of(graph.arcs), -1)),
            is_minimum=True,
        )


def _describe(cell: Cell) -> Wording:
    name = cell.row.warehouse
    return Wording(f"{name} is needed but cannot deliver its minimum", f"min_delivered of {name}")

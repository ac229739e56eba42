"""The capacities of plants and warehouses."""

from collections.abc import Iterator

import numpy as np

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Allowances, Entries, Limit, Sort, Wording, grid
from entrepot_solver.network.sites import read_by_size
from entrepot_solver.network.tables import Cell


def limit_plants(graph: Graph) -> Iterator[Limit]:
    """production_capacity: the weight made of a product ≤ its capacity × open.

    plant_capacity: Σ capacity_use × made ≤ Σ capacity of a size × size_chosen.
    """
    arcs, nodes, sites, periods = graph.arcs, graph.nodes, graph.sites, graph.periods
    production = graph.production
    cell = np.where(
        (arcs.kind == Kind.MAKE) & (arcs.head >= nodes.pools), arcs.head - nodes.pools, -1
    )
    makes = np.flatnonzero(cell >= 0)
    cell = cell[makes]

    # The capacity comes with the product's line if it has one, and else with any size of its plant.
    members = grid(plant=nodes.plants, product=graph.products, period=periods)
    line = production.line[members["plant"], members["product"]]
    site = np.where(
        line >= 0, nodes.warehouses + nodes.plants + line, nodes.output_of(members["plant"])
    )
    row, contract = sites.contracts_of(site * periods + members["period"])
    by_contract = production.capacity.at(*np.unravel_index(row, production.is_listed.shape))
    yield Limit(
        "production_capacity",
        members,
        Allowances.of(by_contract, row, contract),
        _describe,
        sort=Sort.CAPACITY,
        flow=Entries.of(cell, column=makes),
    )

    plant_period = cell // (graph.products * periods) * periods + cell % periods
    yield Limit(
        "plant_capacity",
        grid(plant=nodes.plants, period=periods),
        _by_size(graph, "plant", "capacity"),
        _describe,
        sort=Sort.CAPACITY,
        flow=Entries.of(plant_period, take(production.capacity_use, cell), makes),
    )


def limit_warehouses(graph: Graph) -> Iterator[Limit]:
    """storage_capacity: Σ stock + safety stock ≤ Σ capacity of a size × size_chosen.

    throughput_capacity: Σ departures ≤ Σ capacity of a size × size_chosen.
    """
    arcs, nodes = graph.arcs, graph.nodes
    members = grid(warehouse=nodes.warehouses, period=graph.periods)
    storage = _by_size(graph, "warehouse", "storage_capacity")
    if np.isfinite(storage.amount).any():
        yield Limit(
            "storage_capacity",
            members,
            storage,
            _describe,
            sort=Sort.CAPACITY,
            flow=Entries.of(np.where(arcs.kind == Kind.HOLD, arcs.slot, -1)),
            safety_stock=Entries.of(nodes.slot[: nodes.pools]),
        )
    throughput = _by_size(graph, "warehouse", "throughput_capacity")
    if np.isfinite(throughput.amount).any():
        yield Limit(
            "throughput_capacity",
            members,
            throughput,
            _describe,
            sort=Sort.CAPACITY,
            flow=Entries.of(np.where(arcs.ships & (arcs.tail < nodes.pools), arcs.slot, -1)),
            upper_bound=graph.amounts.through[: nodes.warehouses].sum(axis=1).ravel(),
        )


def _by_size(graph: Graph, kind: str, column: str) -> Allowances:
    """For rows by warehouse, or by plant, and period."""
    sites, tables = graph.sites, graph.tables
    contract = np.flatnonzero(np.repeat(sites.kind[sites.site] == kind, graph.periods))
    slot = sites.size_slot[contract]
    capacity = read_by_size(tables, kind, column, np.inf, 1 / tables.unit)
    return Allowances.of(capacity, slot - slot.min(initial=sites.slots), contract)


def _describe(cell: Cell) -> Wording:
    row = cell.row
    size = f" in the size {row.size}" if cell.table.endswith("_sizes") else ""
    if cell.table == "production":
        fault = f"{row.plant} cannot make enough {row.product}"
        return Wording(fault, f"capacity of {row.plant} for {row.product}")
    if cell.column == "capacity":
        return Wording(f"{row.plant} cannot make enough", f"capacity of {row.plant}{size}")
    kind = cell.column.removesuffix("_capacity")
    fault = f"{row.warehouse} cannot {'hold' if kind == 'storage' else 'ship'} enough"
    return Wording(fault, f"{kind} of {row.warehouse}{size}")

"""The capacities of plants and warehouses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import min_by, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Allowances, Entries, Limit, Sort, Wording, grid
from entrepot_solver.network.site_reading import read_capacity
from entrepot_solver.network.tables import Cell, Column

_UNSET = Allowances.of(Column(np.zeros(0), np.zeros(0, dtype=object)))


def limit_plants(graph: Graph) -> Iterator[Limit]:
    """production_capacity: the weight made of a product ≤ its capacity × open.

    plant_capacity: Σ capacity_use × made ≤ Σ capacity of a size × size_chosen.

    Both include any overtime. Their soft forms are the same rows without it, which may be passed at
    the premium.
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
    at, overtime = np.unravel_index(row, production.is_listed.shape), production.overtime
    made = Limit(
        "production_capacity",
        members,
        Allowances.of(overtime.hard.at(*at), row, contract),
        _describe,
        sort=Sort.CAPACITY,
        flow=Entries.of(cell, column=makes),
    )
    yield made
    if np.isfinite(overtime.soft.values).any():
        regular = Allowances.of(overtime.soft.at(*at), row, contract)
        yield made.softened(regular, overtime.price.ravel())

    plant_period = cell // (graph.products * periods) * periods + cell % periods
    used = Entries.of(plant_period, take(production.capacity_use, cell), makes)
    limit = Limit(
        "plant_capacity", grid(plant=nodes.plants, period=periods), _UNSET, _describe, used
    )
    yield from _by_size(graph, "plant", "capacity", limit)


def limit_warehouses(graph: Graph) -> Iterator[Limit]:
    """storage_capacity: Σ stock + safety stock ≤ Σ capacity of a size × size_chosen.

    throughput_capacity: Σ departures ≤ Σ capacity of a size × size_chosen.

    Their soft forms take their place where they may be passed at a price.
    """
    arcs, nodes = graph.arcs, graph.nodes
    held, at_pool = arcs.kind == Kind.HOLD, arcs.ships & (arcs.tail < nodes.pools)
    members = grid(warehouse=nodes.warehouses, period=graph.periods)
    stock, safety_stock = (
        Entries.of(np.where(held, arcs.slot, -1)),
        Entries.of(nodes.slot[: nodes.pools]),
    )
    limit = Limit("storage_capacity", members, _UNSET, _describe, stock, safety_stock)
    yield from _by_size(graph, "warehouse", limit.name, limit)

    shipped = Entries.of(np.where(at_pool, arcs.slot, -1))
    greatest = graph.amounts.through[: nodes.warehouses].sum(axis=1).ravel()
    limit = Limit("throughput_capacity", members, _UNSET, _describe, shipped, upper_bound=greatest)
    yield from _by_size(graph, "warehouse", limit.name, limit)


def _by_size(graph: Graph, kind: str, column: str, limit: Limit) -> Iterator[Limit]:
    """Hold rows by warehouse, or by plant, and period to a column: firmly, and at a price."""
    sites, capacity = graph.sites, read_capacity(graph.tables, kind, column)
    contract = np.flatnonzero(np.repeat(sites.kind[sites.site] == kind, graph.periods))
    row = sites.size_slot[contract] - sites.size_slot[contract].min(initial=sites.slots)
    limit = replace(
        limit, sort=Sort.CAPACITY, allowances=Allowances.of(capacity.hard, row, contract)
    )
    if np.isfinite(capacity.hard.values).any():
        yield limit
    if np.isfinite(capacity.soft.values).any():
        price = min_by(capacity.price.ravel(), row, len(limit))
        yield limit.softened(Allowances.of(capacity.soft, row, contract), price)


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

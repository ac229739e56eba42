"""How many sites may be open: all warehouses, or the plants and warehouses of a group."""

from collections.abc import Iterator

import numpy as np

from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Allowances, Entries, Limit, Sort, Wording, grid
from entrepot_solver.network.tables import Cell


def limit_open_sites(graph: Graph) -> Iterator[Limit]:
    """min_open, max_open: least ≤ Σ size_chosen over the sites counted ≤ greatest."""
    tables, sites, periods = graph.tables, graph.sites, graph.periods
    group = np.full((len(sites), periods), "", dtype=object)
    for kind in "warehouse", "plant":
        group[sites.kind == kind] = tables.read(f"{kind}s", "group", (kind, "period"), "").values
    counted = []
    for name, position in tables.index["group"].items():
        is_counted = group == name if name else (sites.kind == "warehouse")[:, None]
        row = np.where(is_counted, position * periods + np.arange(periods), -1)
        counted.append(Entries.of(row[sites.site]))

    dims, members = ("group", "period"), grid(group=tables.count("group"), period=periods)
    least = Allowances.of(tables.read("open_limits", "min_open", dims, 0))
    greatest = Allowances.of(tables.read("open_limits", "max_open", dims, np.inf))
    size_chosen, sort = Entries.join(counted), Sort.COUNT
    yield Limit(
        "min_open", members, least, _describe, size_chosen=size_chosen, sort=sort, is_minimum=True
    )
    yield Limit("max_open", members, greatest, _describe, size_chosen=size_chosen, sort=sort)


def _describe(cell: Cell) -> Wording:
    group = cell.row.group
    counted = f"sites of {group}" if group else "warehouses"
    fault = (
        f"Too few {counted} can be open"
        if cell.column == "min_open"
        else f"More {counted} are needed"
    )
    return Wording(fault, f"{cell.column} of {group}" if group else cell.column)

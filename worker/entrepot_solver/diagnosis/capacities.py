"""Capacities that are too small, and by how much."""

from collections.abc import Iterable

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis.cells import Cell, Cells
from entrepot_solver.diagnosis.mends import Mend, figure, round_up, when
from entrepot_solver.solution import Solution

# An excess below this, in the arrays' unit, is one that HiGHS would not notice.
NEGLIGIBLE = 1e-8


def make_room(net: Network, cells: Cells, solution: Solution) -> list[Mend]:
    """Raise each capacity that a solution exceeds to what the solution uses."""
    shape, takes = net.production_capacity.shape, solution.takes
    made = sum_by(solution.amounts, solution.arcs.source, int(np.prod(shape))).reshape(shape)
    stored = (solution.stock + solution.safety_stock).sum(axis=1)[net.offer_warehouse]
    shipped = solution.shipped.sum(axis=1)[net.offer_warehouse]
    uses: list[tuple[Floats, Floats, Ints]] = [
        (made, net.production_capacity, cells.production_capacity),
        (made.sum(axis=1), net.plant_capacity, cells.plant_capacity),
        (stored * takes, net.storage_capacity, cells.storage_capacity),
        (shipped * takes, net.throughput_capacity, cells.throughput_capacity),
    ]
    mends = []
    for used, capacity, cell in uses:
        is_over = (used > capacity * (1 + 1e-12) + NEGLIGIBLE) & (cell >= 0)
        for position in np.unique(cell[is_over]):
            here = is_over & (cell == position)
            excess = (used[here] - capacity[here]).max()
            mends.append(raise_by(net, cells.all[position], excess, np.nonzero(here)[-1]))
    return mends


def raise_by(net: Network, cell: Cell, excess: float, periods: Iterable[int]) -> Mend:
    """Add a weight, in the arrays' unit, to a capacity that is too small in some periods."""
    row, topic = cell.row, (cell.table, "")
    if cell.table == "production":
        lack, topic = f"{row.plant} cannot make enough {row.product}", (cell.table, row.product)
        what = f"capacity of {row.plant} for {row.product}"
    elif cell.table == "plants":
        lack, what = f"{row.plant} cannot make enough", f"capacity of {row.plant}"
    else:
        kind = cell.column.removesuffix("_capacity")
        lack = f"{row.warehouse} cannot {'hold' if kind == 'storage' else 'ship'} enough"
        size = f" in the size {row.size}" if cell.table == "warehouse_sizes" else ""
        what, topic = f"{kind} of {row.warehouse}{size}", (kind, "")
    more = round_up((excess - NEGLIGIBLE / 2) / cell.scale * (1 - 1e-11))
    new = float(f"{cell.value + more:.15g}")
    change = (
        f"raise the {what}{cell.scope} by {figure(more)}, "
        f"from {figure(cell.value)} to {figure(new)}"
    )
    unblocks = cell.column == "capacity" and not cell.value
    return Mend(f"{lack} in {when(net, periods)}", change, [cell.set_to(new)], topic, unblocks)

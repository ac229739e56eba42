"""The limits that a solution breaks, and the change to each cell that would allow it."""

from collections.abc import Iterable, Iterator

import numpy as np

from entrepot_solver.diagnosis.remedies import (
    Remedy,
    counted,
    figure,
    listed,
    round_up,
    scope,
    set_cell,
    when,
)
from entrepot_solver.network.arrays import Floats, Ints, Mask, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Limit, Sort
from entrepot_solver.network.tables import Cell
from entrepot_solver.plan.solution import Solution

# An excess below this, in the arrays' unit, is one that HiGHS would not notice.
NEGLIGIBLE = 1e-8


def broken_limits(
    net: Graph, limits: list[Limit], size_chosen: Mask, solution: Solution | None = None
) -> list[Remedy]:
    """Without a solution, only the limits on the design are checked."""
    remedies = []
    flow = solution.flow_on(solution.net.arcs) if solution else np.zeros(0)
    for limit in sorted(limits, key=lambda limit: limit.sort is not Sort.COUNT):
        if limit.sort is Sort.COUNT:
            count = limit.size_chosen.times(size_chosen, len(limit))
            found = _excesses(limit, count, size_chosen)
            remedies += [
                _recount(net, limit, size_chosen, cell, rows, count) for cell, rows, _ in found
            ]
        elif solution:
            use = limit.use(flow, solution.safety_stock, size_chosen)
            if limit.per is not None:
                per = limit.per.times(flow, len(limit))
                use = np.divide(use, per, out=np.full(len(use), np.nan), where=per > NEGLIGIBLE)
            for cell, rows, excess in _excesses(limit, use, size_chosen):
                remedies.append(change_by(net, limit, cell, excess, limit.members["period"][rows]))
    return remedies


def change_by(
    net: Graph, limit: Limit, cell: Cell, excess: float, periods: Iterable[int]
) -> Remedy:
    """Ease a cell by an amount in the arrays' unit, for it is in the way in some periods."""
    wording, step = (
        limit.describe(cell),
        round_up((excess - NEGLIGIBLE / 2) / cell.scale * (1 - 1e-11)),
    )
    step = min(step, cell.value) if limit.is_minimum else step
    new = float(f"{cell.value + (-step if limit.is_minimum else step):.15g}")
    change = (
        f"{'lower' if limit.is_minimum else 'raise'} the {wording.subject}{scope(net, cell)} "
        f"by {figure(step)}, from {figure(cell.value)} to {figure(new)}"
    )
    topic = limit.name, getattr(cell.row, "product", "")
    unblocks = cell.column == "capacity" and not cell.value
    return Remedy(
        f"{wording.fault} in {when(net, periods)}", change, [set_cell(cell, new)], topic, unblocks
    )


def _excesses(limit: Limit, use: Floats, size_chosen: Mask) -> Iterator[tuple[Cell, Ints, float]]:
    """Each cell that is passed, the rows in which it is, and by how much at most."""
    allowed = limit.allowances
    excess = (use[allowed.row] - allowed.amount) * (-1 if limit.is_minimum else 1)
    is_over = (excess > 1e-12 * allowed.amount + NEGLIGIBLE) & take(
        size_chosen, allowed.contract, True
    )
    over: dict[Cell, list[int]] = {}
    for at in np.flatnonzero(is_over).tolist():
        over.setdefault(allowed.cell[at], []).append(at)
    for cell, its in over.items():
        yield cell, allowed.row[its], float(excess[its].max())


def _recount(
    net: Graph, limit: Limit, size_chosen: Mask, cell: Cell, rows: Ints, count: Floats
) -> Remedy:
    needed = int(count[rows].min() if limit.is_minimum else count[rows].max())
    rows, group = rows[count[rows] == needed], cell.row.group
    span = when(net, limit.members["period"][rows])
    sites = f"{counted(needed, 'site')} of {group}" if group else counted(needed, "warehouse")
    if limit.is_minimum:
        reason, verb = f"At most {sites} can be open in {span}", "lower"
    else:
        contracts = limit.size_chosen.column[limit.size_chosen.row == rows[0]]
        names = net.sites.name[
            net.sites.site[contracts[size_chosen.ravel()[contracts]] // net.periods]
        ]
        reason, verb = f"A plan needs {sites} open in {span}, such as {listed(names)}", "raise"
    change = (
        f"{verb} {limit.describe(cell).subject}{scope(net, cell)} from {cell.value:g} to {needed}"
    )
    return Remedy(reason, change, [set_cell(cell, needed)])

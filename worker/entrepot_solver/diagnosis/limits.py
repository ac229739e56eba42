"""The limits that a solution breaks, and the change to each cell that would allow it."""

from collections.abc import Iterator

import numpy as np

from entrepot_solver.diagnosis.remedies import (
    Remedy,
    counted,
    far,
    figure,
    listed,
    round_up,
    scope,
    set_cell,
    when,
)
from entrepot_solver.network.arrays import Floats, Ints, Mask, max_by, min_by, sum_by, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import Limit, Sort, Wording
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
                _recount(net, limit, size_chosen, cell, rows, count, solution is not None)
                for cell, rows, _ in found
            ]
        elif solution:
            use = limit.use(flow, solution.safety_stock, size_chosen)
            if limit.per is not None:
                per = limit.per.times(flow, len(limit))
                use = np.divide(use, per, out=np.full(len(use), np.nan), where=per > NEGLIGIBLE)
            for cell, rows, excess in _excesses(limit, use, size_chosen):
                remedies.append(change_by(net, limit, cell, excess, limit.members["period"][rows]))
    return remedies


def change_by(net: Graph, limit: Limit, cell: Cell, excess: float, periods: Ints) -> Remedy:
    """Ease a cell by an amount in the arrays' unit, for it is in the way in some periods."""
    wording, step = (
        limit.describe(cell),
        round_up((excess - NEGLIGIBLE / 2) / cell.scale * (1 - 1e-11)),
    )
    step = min(step, cell.value) if limit.is_minimum else step
    new = float(f"{cell.value + (-step if limit.is_minimum else step):.15g}")
    # A min_share's wording ends in its distance, and a max_mean_distance is one.
    is_share = cell.column == "min_share"
    if is_share:
        within = f" within {far(net, cell.row.distance)}"
        wording = Wording(*(part.rpartition(" within ")[0] + within for part in wording))
    by, old, eased = figure(step), figure(cell.value), figure(new)
    if cell.column == "max_mean_distance":
        by, old, eased = far(net, step), *(far(net, km).split()[0] for km in (cell.value, new))
    verb = "lower" if limit.is_minimum else "raise"
    change = f"{verb} the {wording.subject}{scope(net, cell)} by {by}, from {old} to {eased}"
    reason = _out_of_reach(net, cell, periods) if is_share else ""
    reason = reason or f"{wording.fault} in {when(net, periods)}"
    topic = limit.name, getattr(cell.row, "product", "")
    unblocks = cell.column == "capacity" and not cell.value
    return Remedy(reason, change, [set_cell(cell, new)], topic, unblocks)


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
    net: Graph,
    limit: Limit,
    size_chosen: Mask,
    cell: Cell,
    rows: Ints,
    count: Floats,
    has_flows: bool,
) -> Remedy:
    """The count is that of a design which a timed search found, so it need not be the nearest."""
    found = int(count[rows].min() if limit.is_minimum else count[rows].max())
    rows, group = rows[count[rows] == found], cell.row.group
    span = when(net, periods := limit.members["period"][rows])
    sites = f"{counted(found, 'site')} of {group}" if group else counted(found, "warehouse")
    contracts = limit.size_chosen.column[limit.size_chosen.row == rows[0]]
    site = net.sites.site[contracts // net.periods]
    checked = "" if has_flows else " for the rules on contracts"
    if limit.is_minimum:
        proven, verb = f"At most {sites} can be open in {span}", "lower"
        may_open = (~net.sites.must_close[np.unique(site)][:, periods]).sum(axis=0)
        possible = f"Having {sites} open in {span} is few enough{checked}"
        reason = proven if (may_open <= found).all() else possible
    else:
        names = listed(net.sites.name[site[size_chosen.ravel()[contracts]]])
        proven, verb = f"A plan needs {sites} open in {span}, such as {names}", "raise"
        reason = f"Having {sites} open in {span}, such as {names}, is enough{checked}"
    change = (
        f"{verb} {limit.describe(cell).subject}{scope(net, cell)} from {cell.value:g} to {found}"
    )
    # The limit as it stands leaves no plan. That proves a change of one, but not in which period.
    if sum(other == cell for other in limit.allowances.cell) > 1:
        proven = f"In some period, at most {sites} can be open"
        if not limit.is_minimum:
            proven = f"A plan needs {sites} open in some period, such as {names} in {span}"
    is_proven = abs(found - cell.value) == 1
    return Remedy(reason, change, [set_cell(cell, found)], if_alone=proven * is_proven)


def _out_of_reach(net: Graph, cell: Cell, periods: Ints) -> str:
    """Name the customers that break a min_share by being far from every site, if they do."""
    rule, demand, arcs, names = cell.row, net.demand, net.arcs, net.tables.names
    deliveries = np.flatnonzero(arcs.delivers)
    distance = net.lanes.distance[arcs.lane[deliveries]]
    nearest = min_by(distance, arcs.demand[deliveries], len(demand))
    counts = np.isin(demand.period, periods)
    if rule.product:
        counts &= names["product"][demand.product] == rule.product
    if rule.customer:
        counts &= np.isin(demand.customer, net.tables.matching(rule.customer, "customer"))
    is_far = counts & demand.is_firm & (nearest > rule.distance) & np.isfinite(nearest)
    out, whole = (sum_by(demand.weight * it, demand.period, net.periods) for it in (is_far, counts))
    share = np.divide(out, whole, out=np.zeros(net.periods), where=whole > 0)
    if share.max() <= 1 - rule.min_share:
        return ""
    rows = np.flatnonzero(is_far & (demand.period == share.argmax()))
    rows = rows[np.argsort(-demand.weight[rows], kind="stable")]
    furthest = max_by(nearest[rows], demand.customer[rows], len(names["customer"]))
    customers = listed(
        f"{names['customer'][k]} ({far(net, round_up(furthest[k]))})" for k in demand.customer[rows]
    )
    return (
        f"No site that may be open is within {far(net, rule.distance)} of {customers}, with "
        f"{100 * share.max():.3g}% of the demand{rule.product and f' for {rule.product}'}"
        f"{rule.customer and f' of {rule.customer}'} in "
        f"{when(net, [int(share.argmax())])}"
    )

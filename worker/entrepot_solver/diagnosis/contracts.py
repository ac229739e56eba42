"""The rules on contracts that a design breaks, and the changes that would allow it."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from entrepot_solver.diagnosis.remedies import Remedy, counted, edit, listed, scope, set_cell, when
from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import Ints, Mask, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.sites import Reason, Sites
from entrepot_solver.network.tables import Cell
from entrepot_solver.plan.solution import Solution


def barred_sizes(sites: Sites) -> Mask:
    """By size, period and reason, whether that reason forbids the contract."""
    barred = sites.forced_closed[sites.site]
    barred[..., Reason.FIXED] |= ~sites.on_offer
    return np.asarray(barred)


def broken_contracts(
    net: Graph, size_chosen: Mask, solution: Solution | None = None
) -> list[Remedy]:
    """The changes that allow a design. Its `solution` tells what the sites are for."""
    sites, remedies = net.sites, []
    is_open, barred = sites.any_size(size_chosen), barred_sizes(sites)
    for reason in Reason.STATUS, Reason.FIXED:
        intrudes = sites.any_size(size_chosen & barred[..., reason])
        absent = sites.forced_open[..., reason] & ~is_open
        for is_broken, wanted in (intrudes, True), (absent, False):
            for site in np.flatnonzero(is_broken.any(axis=1)).tolist():
                periods = np.flatnonzero(is_broken[site])
                purpose = _purpose(net, site, periods, solution) if wanted else None
                remedies.append(_release(net, reason, site, periods, purpose))
    return [*remedies, *_shorten(net, is_open)]


def _release(net: Graph, cause: Reason, site: int, periods: Ints, purpose: str | None) -> Remedy:
    """`purpose` is None for a site that has to be closed."""
    name, kind, span = net.sites.name[site], net.sites.kind[site], when(net, periods)
    where = {kind: [name], "period": net.tables.names["period"][periods].tolist()}
    if purpose is None:
        need = f"The other rules can be kept with {name} closed in {span}"
    else:  # Only initial stock proves that no other site would do.
        verb = "has to" if net.sites.is_needed[site, periods].all() else "could"
        need = f"{name} {verb} be open in {span}{purpose}"
    if cause is Reason.STATUS:
        reason = f"{need}, but its status is {'open' if purpose is None else 'closed'}"
        change = f"set the status of {name} to candidate in {span}"
        edits = [edit(f"{kind}s", "status", "candidate", **where)]
        return Remedy(reason, change, edits, unblocks=purpose is not None)
    fixed = "open"
    if purpose is not None:
        has_size = net.sites.forced_open[site, periods, Reason.FIXED].any()
        fixed = "in another size" if has_size else "closed"
    change = f"remove the fixed contracts of {name} for {span}"
    reason = f"{need}, but its contracts are fixed {fixed}"
    edits = [edit("fixed_contracts", "", "", **where)]
    return Remedy(reason, change, edits, unblocks=fixed == "closed")


def _purpose(net: Graph, site: int, periods: Ints, solution: Solution | None) -> str:
    names, slots = net.tables.names, site * net.periods + periods
    if net.sites.is_needed[site, periods].any():
        return " for its initial stock"
    if solution is not None:
        arcs = solution.arcs
        leaves = np.isin(arcs.slot, slots)
        makes = (arcs.kind == Kind.MAKE) & np.isin(take(net.nodes.slot, arcs.head, -1), slots)
        if len(served := arcs.demand[leaves & arcs.delivers]):
            return f" to serve {listed(names['customer'][net.demand.customer[served]])}"
        if makes.any() and net.sites.kind[site] == "plant":
            return f" to make {listed(names['product'][arcs.product[makes]])}"
        if leaves.any():
            return " to hold or pass on stock"
    return " to meet the other rules"


def _shorten(net: Graph, is_open: Mask) -> Iterator[Remedy]:
    """Lower each min_contract and min_wait to the shortest run that it governs."""
    sites, shortest = net.sites, dict[Cell, tuple[int, int, int]]()
    for site in range(len(sites)):
        for state, first, length, end in _ended_runs(sites, site, is_open[site]):
            least = sites.min_contract if state else sites.min_wait
            if length < least.values[site, first]:
                cell, run = least.cells[site, first], (length, site, end)
                shortest[cell] = min(shortest.get(cell, run), run)
    for cell, (length, site, end) in shortest.items():
        name, span, period = sites.name[site], counted(length, "period"), when(net, [end])
        if cell.column == "min_contract":
            verb = "must" if sites.must_close[site, end] else "could"
            reason = f"{name} {verb} be closed in {period}, after a contract of only {span}"
        else:
            reason = f"{name} could take a new contract in {period}, after a wait of only {span}"
        change = (
            f"lower the {cell.column} of {name}{scope(net, cell)} from {cell.value:g} to {length}"
        )
        yield Remedy(reason, change, [set_cell(cell, length)], unblocks=cell.column == "min_wait")


def _ended_runs(sites: Sites, site: int, is_open: Mask) -> Iterator[tuple[bool, int, int, int]]:
    """Each run that ends in the horizon: its state, first period, length and next period."""
    before = bool(np.isfinite(sites.spent_open[site]))
    first, spent = 0, (sites.spent_open if before else sites.spent_closed)[site]
    for index, (state, members) in enumerate(groupby([before, *is_open.tolist()])):
        length = len(list(members)) - (index == 0)
        whole = length + (spent if index == 0 else 0)
        if first + length < len(is_open) and np.isfinite(whole):
            yield state, first, int(whole), first + length
        first += length

"""The rules on contracts that a design breaks, and the changes that would allow it."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from entrepot.v1 import problem_pb2
from entrepot_solver.data.arrays import Ints, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis.cells import Cells
from entrepot_solver.diagnosis.mends import Mend, counted, edit, listed, when
from entrepot_solver.solution import Solution

# What can force a warehouse open or closed. History is what is left of a contract or of a wait.
STATUS, FIXED, HISTORY = SOURCES = range(3)


class Rules:
    """The network's `must_open` and `may_take`, taken apart by what says so."""

    def __init__(self, problem: problem_pb2.Problem, net: Network, cells: Cells) -> None:
        self.net, self.cells = net, cells
        houses = {name: j for j, name in enumerate(net.names("warehouse"))}
        periods = {name: t for t, name in enumerate(net.names("period"))}
        self.must_open: Mask = np.zeros((len(SOURCES), net.warehouses, net.periods), dtype=bool)
        closed = np.zeros_like(self.must_open)
        # Periods already spent open, or closed, when the horizon starts.
        self._spent = {
            True: np.full(net.warehouses, np.inf),
            False: np.full(net.warehouses, np.inf),
        }
        for row in sorted(problem.warehouses, key=lambda row: bool(row.period)):
            j = houses[row.warehouse]
            if row.status:
                at = STATUS, j, periods.get(row.period, slice(None))
                self.must_open[at] = row.status == problem_pb2.WAREHOUSE_STATUS_OPEN
                closed[at] = row.status == problem_pb2.WAREHOUSE_STATUS_CLOSED
            if row.open_for or row.closed_for:
                self._spent[bool(row.open_for)][j] = row.open_for or row.closed_for
        for state in problem.fixed_contracts:
            forced = self.must_open if state.open else closed
            forced[FIXED, houses[state.warehouse], periods[state.period]] = True
        for forced, is_open in (self.must_open, True), (closed, False):
            for j in np.flatnonzero(np.isfinite(self._spent[is_open])).tolist():
                left = self._least(is_open, j, 0) - self._spent[is_open][j]
                forced[HISTORY, j] = np.arange(net.periods) < left
        self.barred: Mask = closed[:, net.offer_warehouse]  # source, offer, period
        self.barred[FIXED] |= ~net.on_offer

    def bend(self, takes: Mask, solution: Solution | None = None) -> list[Mend]:
        """The changes that allow a design. Its `solution` tells what the warehouses are for."""
        is_open = self._by_warehouse(takes)
        mends = []
        for source in STATUS, FIXED:
            intrudes = self._by_warehouse(takes & self.barred[source])
            absent = self.must_open[source] & ~is_open
            for is_broken, wanted in (intrudes, True), (absent, False):
                for j in np.flatnonzero(is_broken.any(axis=1)).tolist():
                    periods = np.flatnonzero(is_broken[j])
                    purpose = self._purpose(j, periods, solution) if wanted else None
                    mends.append(self._lift(source, j, periods, purpose))
        return [*mends, *self._shorten(is_open), *self._recount(is_open)]

    def _lift(self, source: int, j: int, periods: Ints, purpose: str | None) -> Mend:
        """`purpose` is None for a warehouse that has to be closed."""
        name, span = self.net.names("warehouse")[j], when(self.net, periods)
        where = {"warehouse": [name], "period": self.net.names("period")[periods].tolist()}
        if purpose is None:
            need = f"The other rules leave no way for {name} to be open in {span}"
        else:
            need = f"{name} has to be open in {span}{purpose}"
        if source == STATUS:
            reason = f"{need}, but its status is {'open' if purpose is None else 'closed'}"
            change = f"set the status of {name} to candidate in {span}"
            edits = [edit("warehouses", "status", "candidate", **where)]
            return Mend(reason, change, edits, unblocks=purpose is not None)
        fixed = "open"
        if purpose is not None:
            has_size = self.must_open[FIXED, j, periods].any()
            fixed = "in another size" if has_size else "closed"
        change = f"remove the fixed contracts of {name} for {span}"
        reason = f"{need}, but its contracts are fixed {fixed}"
        edits = [edit("fixed_contracts", "", "", **where)]
        return Mend(reason, change, edits, unblocks=fixed == "closed")

    def _purpose(self, j: int, periods: Ints, solution: Solution | None) -> str:
        net = self.net
        if periods[0] == 0 and net.initial_stock[j].any():
            return " for its initial stock"
        if solution is not None:
            arcs = solution.arcs
            is_its = (solution.net.lane_origin[arcs.lane] == j) & np.isin(arcs.period, periods)
            if len(served := arcs.demand[is_its & (arcs.demand >= 0)]):
                return f" to serve {listed(net.names('customer')[net.demand_customer[served]])}"
            if solution.stock[j][:, periods].any() or is_its.any():
                return " to hold or pass on stock"
        return " to meet the other rules"

    def _shorten(self, is_open: Mask) -> Iterator[Mend]:
        """Lower each min_contract and min_wait to the shortest run that it governs."""
        net, shortest = self.net, dict[int, tuple[int, int, int]]()
        for j in range(net.warehouses):
            for state, first, length, end in self._ended_runs(j, is_open[j]):
                if length < self._least(state, j, first):
                    cell = (self.cells.min_contract if state else self.cells.min_wait)[j, first]
                    shortest[cell] = min(shortest.get(cell, (length, j, end)), (length, j, end))
        for position, (length, j, end) in shortest.items():
            cell, name = self.cells.all[position], net.names("warehouse")[j]
            run, period = counted(length, "period"), when(net, [end])
            if cell.column == "min_contract":
                verb = "must" if net.must_close[j, end] else "has to"
                reason = f"{name} {verb} be closed in {period}, after a contract of only {run}"
            else:
                reason = f"{name} needs a new contract in {period}, after a wait of only {run}"
            change = (
                f"lower the {cell.column} of {name}{cell.scope} from {cell.value:g} to {length}"
            )
            yield Mend(reason, change, [cell.set_to(length)], unblocks=cell.column == "min_wait")

    def _ended_runs(self, j: int, is_open: Mask) -> Iterator[tuple[bool, int, int, int]]:
        """Each run that ends in the horizon: its state, first period, length and next period."""
        before = bool(np.isfinite(self._spent[True][j]))
        first, spent = 0, self._spent[before][j]
        for index, (state, members) in enumerate(groupby([before, *is_open.tolist()])):
            length = len(list(members)) - (index == 0)
            whole = length + (spent if index == 0 else 0)
            if first + length < len(is_open) and np.isfinite(whole):
                yield state, first, int(whole), first + length
            first += length

    def _recount(self, is_open: Mask) -> Iterator[Mend]:
        net, count = self.net, is_open.sum(axis=0)
        for position in np.unique(self.cells.max_open[count > net.max_open]):
            cell, periods = self.cells.all[position], self.cells.max_open == position
            most = count[periods].max()
            peak = np.flatnonzero(periods & (count == most))
            names = listed(net.names("warehouse")[is_open[:, peak[0]]])
            reason = f"A plan needs {counted(most, 'warehouse')} open in {when(net, peak)}"
            reason += f", such as {names}"
            change = f"raise max_open{cell.scope} from {cell.value:g} to {most}"
            yield Mend(reason, change, [cell.set_to(int(most))])
        for position in np.unique(self.cells.min_open[count < net.min_open]):
            cell, periods = self.cells.all[position], self.cells.min_open == position
            least = count[periods].min()
            span = when(net, np.flatnonzero(periods & (count == least)))
            reason = f"At most {counted(least, 'warehouse')} can be open in {span}"
            change = f"lower min_open{cell.scope} from {cell.value:g} to {least}"
            yield Mend(reason, change, [cell.set_to(int(least))])

    def _least(self, is_open: bool, j: int, t: int) -> float:
        """As written: the network's own arrays are cut to the length of the horizon."""
        position = (self.cells.min_contract if is_open else self.cells.min_wait)[j, t]
        return self.cells.all[position].value if position >= 0 else 1

    def _by_warehouse(self, by_offer: Mask) -> Mask:
        found = np.zeros((self.net.warehouses, self.net.periods), dtype=bool)
        np.logical_or.at(found, self.net.offer_warehouse, by_offer)
        return found

"""Lawful designs, from a small MILP of the contracts alone."""

import threading

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.highs import Program
from entrepot_solver.model import contracts
from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.solution import Solution

SECONDS = 2.0


class Designer:
    """Finds designs that keep the contract rules and the limits on open warehouses."""

    def __init__(self, net: Network) -> None:
        self.net, self._m = net, Formulation(net, net.arcs[np.arange(0)])
        self._starts, self._stops = contracts.add_contracts(self._m)
        contracts.count_recent_changes(self._m, self._starts, self._stops)
        contracts.limit_open_warehouses(self._m)
        self._room = _add_room(self._m)
        self._program = Program(self._m.finish().model)
        self._lock = threading.Lock()
        self._program.set(mip_heuristic_run_feasibility_jump=False, mip_max_nodes=1)

    def widest(self) -> Mask | None:
        """As many warehouses as may be open, in their largest sizes."""
        net = self.net
        rank = sum(
            np.argsort(np.argsort(capacity, axis=0), axis=0) / net.offers
            for capacity in (net.storage_capacity, net.throughput_capacity)
        )
        return self.nearest(np.ones(net.may_take.shape) + rank)

    def nearest(
        self, taken: Floats, needs: Floats | float = 0.0, threshold: float = 0.5
    ) -> Mask | None:
        """Round a blended design, by offer and period, to one with the room that it `needs`."""
        net = self.net
        is_open = np.zeros((net.warehouses, net.periods))
        np.add.at(is_open, net.offer_warehouse, taken)
        wish = (
            is_open[net.offer_warehouse] - threshold + 0.1 * (taken - is_open[net.offer_warehouse])
        )
        # Where a period's business is spread thinly, its likeliest warehouse opens all the same.
        wish += is_open[net.offer_warehouse] >= np.maximum(is_open.max(axis=0), 0.05)
        money = 64 * self._program.money
        takes = self._solve(-wish * money, 0.0, 0.0, net.must_open, net.may_take, needs)
        return self.nearest(taken, 0.0, threshold) if takes is None and np.any(needs) else takes

    def trim(self, solution: Solution) -> Solution:
        """Give a solution's flows the cheapest contracts that carry them."""
        net, house = self.net, self.net.offer_warehouse
        stored = (solution.stock + solution.safety_stock).sum(axis=1)
        shipped = solution.shipped.sum(axis=1)
        fits = (stored[house] <= net.storage_capacity) & (shipped[house] <= net.throughput_capacity)
        takes = self._solve(
            net.fixed_cost,
            net.opening_cost,
            net.closing_cost[house],
            net.must_open | (stored + shipped > 0),
            (net.may_take & fits) | solution.takes,
        )
        return solution if takes is None else solution.with_design(takes)

    def _solve(
        self,
        price: Floats,
        opening: Floats | float,
        closing: Floats | float,
        must: Mask,
        may: Mask,
        needs: Floats | float = 0.0,
    ) -> Mask | None:
        m, program = self._m, self._program
        with self._lock:
            program.price(m.takes.labels, price)
            program.price(self._starts.labels, opening)
            program.price(self._stops.labels, closing)
            program.bound(m.is_open.labels, must, 1)
            program.bound(m.takes.labels, 0, may)
            program.bound(self._room.labels, np.multiply(needs, 1 - 1e-4), np.inf)
            program.run(SECONDS)
            if not program.has_solution:
                return None
            return m.takes.value(program.values()).reshape(may.shape) > 0.5


def _add_room(m: Formulation) -> Terms:
    """open_room: room = Σ capacity of a size × takes, for storage and for throughput."""
    net = m.net
    m.define("need", period=np.tile(np.arange(net.periods), 2))
    room, each = m.variable("room", "need"), m.rows("need")
    kind, offer, period = np.indices(net.room.shape)
    offered = each.sum(
        m.takes[offer * net.periods + period] * net.room, kind * net.periods + period
    )
    m.require("open_room", each.one(room) - offered == 0)
    return room

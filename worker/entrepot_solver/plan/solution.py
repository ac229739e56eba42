"""A plan as arrays, and what it costs."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, finite, sum_by, take
from entrepot_solver.network.costs import charges
from entrepot_solver.network.limits import LimitedGraph

# Flows below this are an LP's rounding noise. The weight unit puts demands far above it.
NOISE = 1e-9


class Hired(NamedTuple):
    """A MILP's choice of vehicles.

    Unless it is to be kept, it counts only where it beats the staircase's: for a load that passes
    a step by the MILP's tolerance, or is past the table.
    """

    counts: Ints  # leg, mode
    is_kept: Mask  # leg


class Solution:
    """A design and the flows on arcs of all kinds. Safety stock, vehicles and costs follow."""

    def __init__(
        self,
        net: LimitedGraph,
        size_chosen: Mask,
        arcs: Arcs,
        flow: Floats,
        hired: Hired | None = None,
    ) -> None:
        """`size_chosen` is by size and period. Production lines are open where they make."""
        is_used = flow > NOISE * np.where(
            arcs.kind == Kind.FALL_SHORT, np.maximum(arcs.upper_bound, 1), 1
        )
        is_used &= arcs.kind != Kind.EXCEED
        self.net, self._hired = net, hired
        self.arcs, self.amounts = arcs[is_used], flow[is_used]
        sites = net.sites
        making = np.zeros(sites.slots + 1, dtype=bool)
        making[self.arcs.slot[self.arcs.kind == Kind.MAKE]] = True
        is_line = (sites.kind == "line")[sites.site, None]
        self.size_chosen: Mask = np.where(
            is_line, making[sites.size_slot].reshape(size_chosen.shape), size_chosen
        )

        if len(net.limits.soft_rows):
            self._add_slack()

    def _add_slack(self) -> None:
        """Use each slack arc for just what its row is passed by."""
        net, limits, rows = self.net, self.net.limits, self.net.limits.soft_rows
        use = (
            limits.flow[:, self.arcs.id] @ self.amounts
            + limits.safety_stock @ self.safety_stock.ravel()
        )
        excess = (use - limits.room(self.size_chosen))[rows]
        passed = np.flatnonzero(excess > 1e-8 * np.abs(use[rows]) + NOISE)
        self.arcs = net.arcs[np.append(self.arcs.id, len(net.arcs) - len(rows) + passed)]
        self.amounts = np.append(self.amounts, excess[passed])

    def with_design(self, size_chosen: Mask) -> "Solution":
        return Solution(self.net, size_chosen, self.arcs, self.amounts, self._hired)

    def flow_on(self, arcs: Arcs) -> Floats:
        return sum_by(self.amounts, self.arcs.id, len(self.net.arcs))[arcs.id]

    @cached_property
    def is_open(self) -> Mask:
        """By site and period."""
        return self.net.sites.any_size(self.size_chosen)

    @cached_property
    def is_used(self) -> Mask:
        """By site and period, whether the flows need it open."""
        used = np.zeros(self.net.sites.slots + 1, dtype=bool)
        used[self.arcs.slot] = used[take(self.net.nodes.slot, self.arcs.head, -1)] = True
        return used[:-1].reshape(self.is_open.shape)

    @cached_property
    def shipped(self) -> Floats:
        """By warehouse, product and period, as are the three that follow."""
        return self._by_pool(np.where(self.arcs.ships, self.arcs.tail, -1))

    @cached_property
    def stock(self) -> Floats:
        return self._by_pool(np.where(self.arcs.kind == Kind.HOLD, self.arcs.tail, -1))

    @cached_property
    def delivered(self) -> Floats:
        return self._by_pool(self.net.pool_of(self.arcs))

    @cached_property
    def safety_stock(self) -> Floats:
        return self.net.curves.at(self.delivered)

    @cached_property
    def load(self) -> Floats:
        """By leg."""
        return sum_by(self.amounts, self.arcs.leg, len(self.net.loads))

    @property
    def vehicles(self) -> Ints:
        """By leg and mode."""
        return self._freight[1]

    @cached_property
    def card_row(self) -> Ints:
        """By leg, the row of its card that takes what the vehicles leave, or −1."""
        loads, load = self.net.loads, self.load
        rest = np.maximum(load - self.vehicles @ loads.vehicle_capacity, 0.0)
        return loads.staircases.price_rest(np.arange(len(loads)), rest, 1e-8 * load)[1]

    @property
    def cost_of_loads(self) -> float:
        return self._freight[0]

    @cached_property
    def costs(self) -> dict[str, float]:
        """By kind, as the message `Costs` names them."""
        net, costs = self.net, defaultdict[str, float](float)
        for kind in Kind:
            is_its = self.arcs.kind == kind
            for name, price in charges(net, kind, self.arcs[is_its]):
                costs[name] += float(self.amounts[is_its] @ price)
        for name, cost in net.sites.cost(self.size_chosen).items():
            costs[name] += float(cost.sum())
        carbon = (
            net.loads.carbon(self.load, self.vehicles) if net.tables.settings.co2_price else 0.0
        )
        costs["freight"] += max(self.cost_of_loads - carbon, 0.0)
        costs["carbon"] += carbon
        costs["holding"] += float((net.nodes.holding_cost * self.safety_stock).sum())
        return dict(costs)

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def _by_pool(self, node: Ints) -> Floats:
        nodes = self.net.nodes
        total = sum_by(self.amounts, np.where(node < nodes.pools, node, -1), nodes.pools)
        return total.reshape(nodes.holding_cost.shape)

    @cached_property
    def _freight(self) -> tuple[float, Ints]:
        loads, hired = self.net.loads, self._hired
        legs = np.flatnonzero((self.load > 0) | (hired.is_kept if hired else False))
        load = self.load[legs]
        cost, counts = loads.staircases.cheapest(legs, load)
        if hired:
            own_counts, is_kept = hired.counts[legs], hired.is_kept[legs]
            rest = np.maximum(load - own_counts @ loads.vehicle_capacity, 0.0)
            own = loads.staircases.price_rest(legs, rest, 1e-8 * load)[0]
            # Vehicles that are kept and too few are for the audit to find.
            own = np.where(is_kept, finite(own), own) + (
                finite(loads.vehicle_cost[legs]) * own_counts
            ).sum(axis=1)
            is_own = (own < cost * (1 - 1e-12)) | is_kept
            cost[is_own], counts[is_own] = own[is_own], own_counts[is_own]
        vehicles = np.zeros(loads.vehicle_cost.shape, dtype=np.int64)
        vehicles[legs] = counts
        return float(cost.sum()), vehicles

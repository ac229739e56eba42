"""A plan as arrays, and what it costs."""

from functools import cached_property

import numpy as np

from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, Ints, Mask, finite, sum_by, take
from entrepot_solver.network.graph import Graph

# Flows below this are an LP's rounding noise. The weight unit puts demands far above it.
NOISE = 1e-9


class Solution:
    """A design and the flows on arcs of all kinds. Safety stock, vehicles and costs follow."""

    def __init__(
        self, net: Graph, takes: Mask, arcs: Arcs, flow: Floats, hired: Ints | None = None
    ) -> None:
        """`takes` is by size and period. Production lines are open exactly where they make.

        `hired`, by leg and mode, is a MILP's choice of vehicles. It counts only where it beats the
        staircase's: for a load that passes a step by the MILP's tolerance, or is past the table.
        """
        is_used = flow > NOISE * np.where(arcs.kind == Kind.FALL_SHORT, np.maximum(arcs.most, 1), 1)
        self.net, self._hired = net, hired
        self.arcs, self.amounts = arcs[is_used], flow[is_used]
        sites = net.sites
        making = np.zeros(sites.slots + 1, dtype=bool)
        making[self.arcs.slot[self.arcs.kind == Kind.MAKE]] = True
        is_line = (sites.kind == "line")[sites.site, None]
        self.takes: Mask = np.where(is_line, making[sites.size_slot].reshape(takes.shape), takes)

    def with_design(self, takes: Mask) -> "Solution":
        return Solution(self.net, takes, self.arcs, self.amounts, self._hired)

    def flow_on(self, arcs: Arcs) -> Floats:
        return sum_by(self.amounts, self.arcs.id, len(self.net.arcs))[arcs.id]

    @cached_property
    def is_open(self) -> Mask:
        """By site and period."""
        return self.net.sites.any_size(self.takes)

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

    @property
    def cost_of_loads(self) -> float:
        return self._freight[0]

    @cached_property
    def costs(self) -> dict[str, float]:
        net, arcs = self.net, self.arcs
        at_pool = np.where(arcs.ships & (arcs.tail < net.nodes.pools), arcs.tail, -1)
        handling = take(net.nodes.handling_cost, at_pool)
        paid = np.bincount(arcs.kind, self.amounts * (arcs.cost - handling), len(Kind))
        costs = {
            "production": paid[Kind.MAKE],
            "freight": paid[Kind.SHIP] + self.cost_of_loads,
            **{kind: cost.sum() for kind, cost in net.sites.cost(self.takes).items()},
            "handling": self.amounts @ handling,
            "holding": paid[Kind.HOLD] + (net.nodes.holding_cost * self.safety_stock).sum(),
            "shortage": paid[Kind.FALL_SHORT],
        }
        return {kind: float(cost) for kind, cost in costs.items()}

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def _by_pool(self, node: Ints) -> Floats:
        nodes = self.net.nodes
        total = sum_by(self.amounts, np.where(node < nodes.pools, node, -1), nodes.pools)
        return total.reshape(nodes.holding_cost.shape)

    @cached_property
    def _freight(self) -> tuple[float, Ints]:
        loads, legs = self.net.loads, np.flatnonzero(self.load)
        load = self.load[legs]
        cost, counts = loads.staircases.cheapest(legs, load)
        if self._hired is not None:
            hired, rate = self._hired[legs], loads.weight_cost[legs]
            loose = load - hired @ loads.vehicle_capacity
            is_loose = loose > np.where(np.isfinite(rate), 0, 1e-8 * load)
            own = (finite(loads.vehicle_cost[legs]) * hired).sum(axis=1)
            own += np.where(is_loose, rate, 0) * loose
            is_cheaper = own < cost * (1 - 1e-12)
            cost[is_cheaper], counts[is_cheaper] = own[is_cheaper], hired[is_cheaper]
        vehicles = np.zeros(loads.vehicle_cost.shape, dtype=np.int64)
        vehicles[legs] = counts
        return float(cost.sum()), vehicles

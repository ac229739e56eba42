"""A plan as arrays, and what it costs."""

from functools import cached_property

import numpy as np

from entrepot_solver.data.arcs import Arcs
from entrepot_solver.data.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.data.network import Network

# Flows below this are an LP's rounding noise. The weight unit puts demands far above it.
NOISE = 1e-9


class Solution:
    """A design and its flows. Stock, safety stock, vehicles and costs follow from them."""

    def __init__(self, net: Network, takes: Mask, flow: Floats, hired: Ints | None = None) -> None:
        """`takes` is by offer and period, and `flow` by arc.

        `hired`, by leg and mode, is a MILP's choice of vehicles. It counts only where it beats the
        staircase's: for a load that passes a step by the MILP's tolerance, or is past the table.
        """
        self.net, self.takes, self._hired = net, takes, hired
        self._used = np.flatnonzero(flow > NOISE)
        self.amounts: Floats = flow[self._used]

    def with_design(self, takes: Mask) -> "Solution":
        return Solution(self.net, takes, self.flow, self._hired)

    @cached_property
    def arcs(self) -> Arcs:
        """The arcs in use, which carry `amounts`."""
        return self.net.arcs[self._used]

    @property
    def flow(self) -> Floats:
        """By arc of the network."""
        return sum_by(self.amounts, self._used, len(self.net.arcs))

    @cached_property
    def is_open(self) -> Mask:
        return self.net.any_offer(self.takes)

    @cached_property
    def shipped(self) -> Floats:
        return self._by_node(self.arcs.tail)

    @cached_property
    def delivered(self) -> Floats:
        return self._by_node(self.arcs.delivered_from)

    @cached_property
    def stock(self) -> Floats:
        arrived = self._by_node(self.arcs.head)
        arrived[:, :, 0] += self.net.initial_stock
        stock = np.cumsum(arrived - self.shipped, axis=2)
        return np.where(stock > NOISE + 1e-12 * arrived.cumsum(axis=2), stock, 0.0)

    @cached_property
    def safety_stock(self) -> Floats:
        return self.net.curves.at(self.delivered)

    @cached_property
    def shortage(self) -> Floats:
        net = self.net
        short = net.demand_weight - sum_by(self.amounts, self.arcs.demand, net.demands)
        is_real = np.isfinite(net.shortage_cost) & (short > NOISE * net.demand_weight)
        return np.where(is_real, short, 0.0)

    @cached_property
    def load(self) -> Floats:
        return sum_by(self.amounts, self.arcs.leg, self.net.legs)

    @property
    def vehicles(self) -> Ints:
        """By leg and mode."""
        return self._freight[1]

    @cached_property
    def costs(self) -> dict[str, float]:
        net, is_made = self.net, self.arcs.source >= 0
        before = np.column_stack([net.was_taken, self.takes[:, :-1]])
        is_short = self.shortage > 0
        costs = {
            "production": self.amounts[is_made] @ self.arcs.cost[is_made],
            "freight": self._freight[0],
            "fixed": net.fixed_cost[self.takes].sum(),
            "opening": net.opening_cost[self.takes & ~before].sum(),
            "closing": net.closing_cost[net.offer_warehouse][before & ~self.takes].sum(),
            "handling": self.amounts[~is_made] @ self.arcs.cost[~is_made],
            "holding": (net.holding_cost * (self.stock + self.safety_stock).sum(axis=1)).sum(),
            "shortage": self.shortage[is_short] @ net.shortage_cost[is_short],
        }
        return {kind: float(cost) for kind, cost in costs.items()}

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def _by_node(self, node: Ints) -> Floats:
        return sum_by(self.amounts, node, self.net.nodes).reshape(self.net.node_shape)

    @cached_property
    def _freight(self) -> tuple[float, Ints]:
        net, legs = self.net, np.flatnonzero(self.load)
        load = self.load[legs]
        cost, counts = net.staircases.cheapest(legs, load)
        if self._hired is not None:
            hired = self._hired[legs]
            price = net.vehicle_cost.reshape(net.legs, net.modes)[legs]
            loose, rate = load - hired @ net.vehicle_capacity, net.weight_cost.ravel()[legs]
            is_loose = loose > np.where(np.isfinite(rate), 0, 1e-7 * load)
            own = (np.where(hired > 0, price, 0) * hired).sum(axis=1)
            own += np.where(is_loose, rate, 0) * loose
            is_cheaper = own < cost * (1 - 1e-12)
            cost[is_cheaper], counts[is_cheaper] = own[is_cheaper], hired[is_cheaper]
        vehicles = np.zeros((net.legs, net.modes), dtype=np.int64)
        vehicles[legs] = counts
        return float(cost.sum()), vehicles

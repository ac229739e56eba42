"""The tables as arrays, before any arc joins them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.curves import Curves
from entrepot_solver.network.demand import Demand
from entrepot_solver.network.lanes import Lanes
from entrepot_solver.network.nodes import Nodes
from entrepot_solver.network.production import Production
from entrepot_solver.network.sites import Sites
from entrepot_solver.network.tables import Tables


@dataclass(frozen=True)
class Parts:
    """The tables as arrays. Amounts are weights, and prices are by weight."""

    tables: Tables
    sites: Sites
    nodes: Nodes
    lanes: Lanes
    demand: Demand
    production: Production
    curves: Curves
    # These two only prune arcs and shorten big Ms: capacities are enforced by limit rows.
    site_capacity: Floats  # site, period: the largest throughput, or plant's capacity, on offer
    max_production: Floats  # plant, product, period

    @cached_property
    def is_shipped_apart(self) -> Mask:
        """By demand, whether it comes in shipments of given sizes, and so is in no load."""
        shape, demand = (self.tables.count("customer"), self.products, self.periods), self.demand
        by_cell = np.broadcast_to(self.lanes.is_shipped_apart, shape)
        return by_cell[demand.customer, demand.product, demand.period]

    @property
    def products(self) -> int:
        return self.nodes.shape[1]

    @property
    def periods(self) -> int:
        return self.nodes.shape[2]

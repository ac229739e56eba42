"""The tables as arrays, before any arc joins them."""

from dataclasses import dataclass

from entrepot_solver.network.arrays import Floats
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

    @property
    def products(self) -> int:
        return self.nodes.shape[1]

    @property
    def periods(self) -> int:
        return self.nodes.shape[2]

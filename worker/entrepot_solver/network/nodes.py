"""Nodes: the (place, product, period) triples at which goods must balance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints
from entrepot_solver.network.tables import Tables


@dataclass(frozen=True)
class Nodes:
    """The places are the warehouses, then the plants' outputs, then the plants' inputs.

    A plant has two, since it may ship only what it makes and must use all that it receives. Places
    that goods can leave by a lane are thus numbered as their sites are. The nodes of warehouses
    come first, and are also the *pools* of safety stock.
    """

    warehouses: int
    plants: int
    supply: Floats  # place, product, period: initial stock, and goods already on the way
    holding_cost: Floats  # warehouse, product, period
    handling_cost: Floats

    def __len__(self) -> int:
        return self.supply.size

    @property
    def shape(self) -> tuple[int, ...]:
        return self.supply.shape

    @property
    def pools(self) -> int:
        return self.holding_cost.size

    def at(self, place: Ints | int, product: Ints | int, period: Ints | int) -> Ints:
        """The nodes of some places; −1 where the place is."""
        _, products, periods = self.shape
        return np.where(np.less(place, 0), -1, (place * products + product) * periods + period)

    def output_of(self, plant: Ints) -> Ints:
        return self.warehouses + plant

    def input_of(self, plant: Ints) -> Ints:
        return self.warehouses + self.plants + plant

    @cached_property
    def site(self) -> Ints:
        """By place."""
        places = np.arange(self.shape[0])
        return np.where(places < self.warehouses + self.plants, places, places - self.plants)

    @cached_property
    def slot(self) -> Ints:
        """By node."""
        periods = self.shape[2]
        slots = self.site[:, None, None] * periods + np.arange(periods)
        return np.broadcast_to(slots, self.shape).ravel()


def read_nodes(tables: Tables) -> Nodes:
    warehouses, plants = tables.count("warehouse"), tables.count("plant")
    supply = np.zeros((warehouses + 2 * plants, tables.count("product"), tables.count("period")))
    for row in tables.problem.initial_stock:
        product, period = tables.index["product"][row.product], tables.index["period"]
        at = tables.index["warehouse"][row.warehouse], product, period.get(row.period, 0)
        supply[at] += row.quantity * tables.unit_weight[product]

    def cost(column: str) -> Floats:
        usual = tables.read("warehouses", column, ("warehouse", "period"), 0).values
        own = tables.read("warehouse_products", column, ("warehouse", "product"), np.nan).values
        return (
            np.where(np.isnan(own)[..., None], usual[:, None], own[..., None])
            * tables.unit
            * tables.discount
        )

    return Nodes(warehouses, plants, supply, cost("holding_cost"), cost("handling_cost"))

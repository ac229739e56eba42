"""The demands, and the groups of them that must share a source."""

from dataclasses import dataclass

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.network.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.network.tables import Tables

_BY_PRODUCT = plan_pb2.SOURCING_JKP, plan_pb2.SOURCING_JKPT
_BY_PERIOD = plan_pb2.SOURCING_JKT, plan_pb2.SOURCING_JKPT


@dataclass(frozen=True)
class Demand:
    """The rows above zero, as parallel arrays ordered by product, period and customer."""

    customer: Ints
    product: Ints
    period: Ints
    quantity: Floats  # in the product's units, as written
    weight: Floats
    shortage_cost: Floats  # with the price that is lost; infinite where all must be delivered
    price: Floats
    group: Ints  # −1 under free sourcing
    group_dims: tuple[str, ...]  # what tells groups apart

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def is_firm(self) -> Mask:
        return np.isinf(self.shortage_cost)

    @property
    def is_single_sourced(self) -> bool:
        return bool(self.group_dims)

    @property
    def ships_whole_orders(self) -> bool:
        """Whether all that a customer gets in a period comes over one lane."""
        return self.is_single_sourced and "product" not in self.group_dims

    @property
    def range(self) -> float:
        """The heaviest demand over the lightest."""
        return float(self.weight.max() / self.weight.min()) if len(self) else 1.0

    def total(self, products: int, periods: int, counted: Mask | bool = True) -> Floats:
        """The weight by product and period."""
        cell = self.product * periods + self.period
        return sum_by(self.weight * counted, cell, products * periods).reshape(products, periods)


def read_demand(tables: Tables, sourcing: int) -> Demand:
    place = {dim: tables.positions("demand", dim) for dim in ("customer", "product", "period")}
    quantity = tables.numbers("demand", "quantity")
    rows = np.lexsort((place["customer"], place["period"], place["product"]))
    rows = rows[quantity[rows] > 0]
    place = {dim: positions[rows] for dim, positions in place.items()}
    quantity, unit_weight = quantity[rows], tables.unit_weight[place["product"]]

    dims: tuple[str, ...] = ()
    group = np.full(len(rows), -1)
    if sourcing not in (plan_pb2.SOURCING_UNSPECIFIED, plan_pb2.SOURCING_MULTI):
        dims = ("customer",) + ("product",) * (sourcing in _BY_PRODUCT)
        dims += ("period",) * (sourcing in _BY_PERIOD)
        key = np.zeros(len(rows), dtype=np.int64)
        for dim in dims:
            key = key * tables.count(dim) + place[dim]
        group = np.unique(key, return_inverse=True)[1]
    price, discount = (
        tables.numbers("demand", "price", np.nan)[rows],
        tables.discount[place["period"]],
    )
    price = np.where(np.isnan(price), tables.numbers("products", "price")[place["product"]], price)
    return Demand(
        **place,
        quantity=quantity,
        weight=quantity * unit_weight,
        shortage_cost=(tables.numbers("demand", "shortage_cost", np.inf)[rows] + price)
        / unit_weight
        * discount,
        price=price / unit_weight * discount,
        group=group,
        group_dims=dims,
    )

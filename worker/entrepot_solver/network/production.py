"""What plants can make, at what cost, and of which components."""

from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from entrepot.problem.sites import has_free_sources
from entrepot_solver.network.arrays import Floats, Ints, Mask, number
from entrepot_solver.network.tables import Capacity, Column, Tables

DIMS = "plant", "product", "period"


class Bills(NamedTuple):
    """Parallel arrays: the weight of a component in each weight of a product made at a plant."""

    plant: Ints
    product: Ints
    component: Ints
    weight: Floats


@dataclass(frozen=True)
class Production:
    """Arrays by plant, product and period."""

    is_listed: Mask
    own_cost: Floats
    carbon_cost: Floats
    overtime: Capacity
    capacity_use: Floats  # of the plant's capacity, for each weight made
    fixed_cost: Floats
    bills: Bills
    is_free: bool  # with no plant, each open warehouse is a free source

    @property
    def capacity(self) -> Column:
        """With any overtime."""
        return self.overtime.hard

    @property
    def unit_cost(self) -> Floats:
        return self.own_cost + self.carbon_cost

    @cached_property
    def line(self) -> Ints:
        """By plant and product, its position among the lines with a fixed cost, or −1."""
        return number(np.asarray((self.fixed_cost > 0).any(axis=2)))

    @cached_property
    def order(self) -> list[int]:
        """The products, each after all its components."""
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for product in range(self.is_listed.shape[1]):
            sorter.add(product, *self.bills.component[self.bills.product == product].tolist())
        return list(sorter.static_order())


def read_production(tables: Tables) -> Production:
    weight, rows = tables.unit_weight, (tables.positions("production", dim) for dim in DIMS)
    is_listed = np.zeros([tables.count(dim) for dim in DIMS], dtype=bool)
    for plant, product, period in zip(*rows, strict=True):
        is_listed[plant, product, period if period >= 0 else slice(None)] = True
    per_weight = 1 / (weight * tables.unit)
    capacity, extra = (
        tables.read("production", column, DIMS, np.inf, weight)
        for column in ("capacity", "overtime_capacity")
    )

    def price(column: str, default: float) -> Floats:
        values: Floats = tables.read("production", column, DIMS, default, 1 / weight).values
        return values * tables.discount

    return Production(
        is_listed=is_listed,
        own_cost=price("unit_cost", 0),
        carbon_cost=price("co2", 0) * tables.settings.co2_price,
        overtime=Capacity.of(capacity, price("overtime_premium", np.inf), extra.values),
        capacity_use=tables.read("production", "capacity_use", DIMS, 1, per_weight).values,
        fixed_cost=tables.read("production", "fixed_cost", DIMS, 0).values * tables.discount,
        bills=_read_bills(tables, np.asarray(is_listed.any(axis=2))),
        is_free=has_free_sources(tables.problem),
    )


def _read_bills(tables: Tables, makes: Mask) -> Bills:
    """A plant with rows of its own for a product uses only those."""
    index, rows = tables.index, tables.problem.bills_of_material
    has_own = {(row.plant, row.product) for row in rows}
    found = [
        (plant, index["product"][row.product], index["product"][row.component], row.quantity)
        for row in rows
        for name, plant in index["plant"].items()
        if row.plant == name or not (row.plant or (name, row.product) in has_own)
        if row.quantity > 0 and makes[plant, index["product"][row.product]]
    ]
    columns = np.array(found).reshape(-1, 4).T
    plant, product, component = columns[:3].astype(np.int64)
    weight = columns[3] * tables.unit_weight[component] / tables.unit_weight[product]
    return Bills(plant, product, component, weight)

"""Lanes: the pairs of sites between which goods may travel, and their prices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.arrays import Floats, Ints, Mask, finite, max_by
from entrepot_solver.network.nodes import Nodes
from entrepot_solver.network.tables import Tables


@dataclass(frozen=True)
class Lanes:
    """Parallel arrays. A price that is not on offer is infinite."""

    origin: Ints  # a place
    destination: Ints  # a place, or −1 for
    customer: Ints  # a customer
    lead_time: Ints
    distance: Floats
    vehicle_capacity: Floats  # mode
    vehicle_cost: Floats  # lane, period, mode
    weight_cost: Floats  # lane, period: for what the vehicles leave
    # By lane, product and period, all that is paid in proportion to the weight, whatever else is
    # shipped. It has a single row for all products if none has a price of its own.
    linear_cost: Floats

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def has_vehicles(self) -> Mask:
        """By lane and period."""
        return np.asarray(np.isfinite(self.vehicle_cost).any(axis=2))


def read_lanes(tables: Tables, nodes: Nodes) -> Lanes:
    places, periods, modes = nodes.shape[0], tables.count("period"), tables.count("mode")
    origin, end = (_ends(tables, nodes, column) for column in ("origin", "destination"))
    ends = places + tables.count("customer")
    pairs, lane = np.unique(((end >= places) * places + origin) * ends + end, return_inverse=True)
    origin, end = pairs // ends % max(places, 1), pairs % ends
    mode, product, period = (
        tables.positions("lanes", dim) for dim in ("mode", "product", "period")
    )

    def prices(column: str, chosen: Mask, key: Ints, keys: int) -> Floats:
        """By lane, key and period. The key beats the period, and both beat either."""
        value = tables.numbers("lanes", column, np.inf)
        at = np.flatnonzero(chosen & np.isfinite(value))
        found = np.full((len(pairs), keys, periods), np.inf)
        rank = 2 * (key[at] >= 0) + (period[at] >= 0)
        for level in np.unique(rank):
            these = at[rank == level]
            if level % 2:
                index: tuple[Any, ...] = key[these] if level > 1 else slice(None), period[these]
            else:
                index = (key[these],) if level else ()
            target = found[(lane[these], *index)]
            found[(lane[these], *index)] = value[these].reshape(-1, *[1] * (target.ndim - 1))
        return found

    vehicle_cost = prices("vehicle_cost", mode >= 0, mode, modes).transpose(0, 2, 1)
    products = tables.count("product") if (product >= 0).any() else 1
    by_weight = prices("weight_cost", mode < 0, product, products) * tables.unit
    by_unit = prices("unit_cost", mode < 0, product, products)
    has_vehicles = np.isfinite(vehicle_cost).sum(axis=2)[:, None] > 0
    linear = np.where(has_vehicles, 0.0, finite(by_weight))
    if np.isfinite(by_unit).any():
        linear = linear + finite(by_unit) / tables.unit_weight[:, None]
    is_priced = has_vehicles | np.isfinite(by_weight) | np.isfinite(by_unit)
    return Lanes(
        origin=origin,
        destination=np.where(end < places, end, -1),
        customer=np.where(end < places, -1, end - places),
        lead_time=max_by(tables.numbers("lanes", "lead_time"), lane, len(pairs)).astype(np.int64),
        distance=max_by(tables.numbers("lanes", "distance"), lane, len(pairs)),
        vehicle_capacity=tables.numbers("modes", "capacity") / tables.unit,
        vehicle_cost=np.ascontiguousarray(vehicle_cost),
        weight_cost=by_weight.min(axis=1),
        linear_cost=np.where(is_priced, linear, np.inf),
    )


def _ends(tables: Tables, nodes: Nodes, column: str) -> Ints:
    """Each row's place at one end, with the customers numbered after the places."""
    kind = tables.numbers("lanes", f"{column}_type")
    first_plant = nodes.warehouses + nodes.plants * (column == "destination")
    found = np.zeros(len(kind), dtype=np.int64)
    for site_type, dim, first in (
        (pb.SITE_TYPE_WAREHOUSE, "warehouse", 0),
        (pb.SITE_TYPE_PLANT, "plant", first_plant),
        (pb.SITE_TYPE_CUSTOMER, "customer", nodes.shape[0]),
    ):
        if (is_its := kind == site_type).any():
            found[is_its] = first + tables.positions("lanes", column, dim)[is_its]
    return found

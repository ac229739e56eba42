"""Reads the lanes and all their prices from the tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.arrays import Floats, Ints, Mask, finite, max_by
from entrepot_solver.network.cards import read_cards
from entrepot_solver.network.lanes import Lanes
from entrepot_solver.network.nodes import Nodes
from entrepot_solver.network.shipments import price_shipments
from entrepot_solver.network.tables import Tables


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
    cards, distance = read_cards(tables, origin, end)
    has_load = np.isfinite(vehicle_cost).any(axis=2) | (cards.position >= 0)[:, None]
    is_priced = has_load[:, None] | np.isfinite(by_weight) | np.isfinite(by_unit)
    linear = np.where(has_load[:, None], 0.0, finite(by_weight))
    # Without a load, the goods go by weight, at no charge if the lane has only a unit cost.
    rate = np.where(has_load[:, None], by_weight, linear)

    co2_price = tables.settings.co2_price
    carbon: Floats = np.zeros((1, 1, 1))
    vehicle_carbon = co2_price * distance[:, None] * tables.numbers("modes", "km_co2")
    loose_carbon = co2_price * distance * tables.settings.weight_km_co2 * tables.unit
    if co2_price:
        carbon = (loose_carbon[:, None] * ~has_load)[:, None]
    lanes = Lanes(
        origin=origin,
        destination=np.where(end < places, end, -1),
        customer=np.where(end < places, -1, end - places),
        lead_time=max_by(tables.numbers("lanes", "lead_time"), lane, len(pairs)).astype(np.int64),
        distance=max_by(tables.numbers("lanes", "distance"), lane, len(pairs)),
        vehicle_capacity=tables.numbers("modes", "capacity") / tables.unit,
        vehicle_cost=np.ascontiguousarray(vehicle_cost + vehicle_carbon[:, None]),
        weight_cost=by_weight.min(axis=1) + loose_carbon[:, None],
        cards=cards.with_surcharge(loose_carbon),
        vehicle_carbon=vehicle_carbon,
        loose_carbon=loose_carbon,
        has_load=has_load,
        linear_cost=linear,
        linear_carbon=carbon,
        is_shipped_apart=np.zeros((1, 1, 1), dtype=bool),
    )
    lanes = price_shipments(tables, lanes, rate)
    linear, carbon = lanes.linear_cost, lanes.linear_carbon
    if np.isfinite(by_unit).any():
        linear = linear + finite(by_unit) / tables.unit_weight[:, None]
    if co2_price:
        own = max_by(tables.numbers("lanes", "co2"), lane, len(pairs)) * co2_price * tables.unit
        carbon = (carbon + own[:, None, None]) * tables.discount
    linear = np.where(is_priced, linear * tables.discount, np.inf)
    return replace(lanes, linear_cost=linear, linear_carbon=carbon)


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

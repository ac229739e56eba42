"""Estimate the steps of lanes' cost staircases, for which some formulations need variables."""

import math
from collections import defaultdict

from entrepot.problem.sites import Pair, Site, has_free_sources
from entrepot.v1 import problem_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, Problem

LanePrices = dict[Pair, dict[str, float]]
_Making = dict[tuple[str, str], float]


def count_steps(full: Problem, lanes: LanePrices) -> int:
    """Count the steps of every lane's cost staircase in every period, up to its greatest load."""
    import numpy as np  # Every command imports this module, and few get here.

    from entrepot.problem.staircase import MAX_STEPS, staircases_of

    weights = {row.product: row.weight or 1.0 for row in full.products}
    capacities = {row.mode: row.capacity for row in full.modes}
    position = {row.period: index for index, row in enumerate(full.periods)}
    demand: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(position))
    for row in full.demand:
        demand[row.customer][position[row.period]] += row.quantity * weights[row.product]
    making = _production_limits(full)
    at_hand = _goods_at_hand(full, position, weights, making)
    most_out, most_in = _site_limits(full, weights, making)

    legs = [
        (position, min(load, most_out.get(origin, math.inf), most_in.get(end, math.inf)))
        for position, ((origin, end), prices) in enumerate(lanes.items())
        if any(prices)
        for load in (demand[end[1]] if end[0] == SITE_TYPE_CUSTOMER else at_hand)
        if load
    ]
    if not legs:
        return 0
    lane, load = map(np.array, zip(*legs, strict=True))
    reach = np.zeros(len(lanes))
    np.maximum.at(reach, lane, load)
    # The rate by weight is left out, which can only add steps.
    vehicles = [{mode: cost for mode, cost in own.items() if mode} for own in lanes.values()]
    stairs = staircases_of(vehicles, {m: c for m, c in capacities.items() if c}, reach, MAX_STEPS)
    return int(stairs.steps_up_to(lane, load).sum())


def _capacity(row: problem_pb2.Production | problem_pb2.Plant) -> float:
    return row.capacity if row.HasField("capacity") else math.inf


def _production_limits(full: Problem) -> _Making:
    """The most units that each plant can make of each product in any one period."""
    units: _Making = {}
    for row in sorted(full.production, key=lambda row: bool(row.period)):
        pair = (row.plant, row.product)
        if row.HasField("capacity") or pair not in units:
            units[pair] = max(units.get(pair, 0.0), _capacity(row))
    return units


def _goods_at_hand(
    full: Problem, position: dict[str, int], weights: dict[str, float], making: _Making
) -> list[float]:
    """By period, the most weight that can have been made and is still to be delivered."""
    wanted: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(position))
    firm: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(position))
    for row in full.demand:
        wanted[row.product][position[row.period]] += row.quantity
        if not row.HasField("shortage_cost"):
            firm[row.product][position[row.period]] += row.quantity
    rates: dict[str, float] = defaultdict(float)
    if has_free_sources(full):
        rates.update(dict.fromkeys(wanted, math.inf))
    for (_, product), units in making.items():
        rates[product] += units
    at_hand = [sum(row.quantity * weights[row.product] for row in full.initial_stock)] * len(
        position
    )
    for product, quantities in wanted.items():
        ahead, made = sum(quantities), 0.0
        for period, quantity in enumerate(quantities):
            made += rates[product]
            at_hand[period] += max(0.0, min(made, ahead)) * weights[product]
            ahead, made = ahead - quantity, made - firm[product][period]
    return at_hand


def _site_limits(
    full: Problem, weights: dict[str, float], making: _Making
) -> tuple[dict[Site, float], dict[Site, float]]:
    """The most weight that can leave each site in a period, and that can enter it."""
    most_out: dict[Site, float] = {}
    most_in: dict[Site, float] = {}
    for (name, product), most in making.items():
        site: Site = (SITE_TYPE_PLANT, name)
        most_out[site] = most_out.get(site, 0.0) + most * weights[product]
    varying = {row.plant for row in full.plants if row.period}
    varying |= {row.plant for row in full.plant_sizes}
    varying |= {row.plant for row in full.production if row.HasField("capacity_use")}
    for plant in full.plants:
        if plant.plant not in varying:
            site = (SITE_TYPE_PLANT, plant.plant)
            most_out[site] = min(most_out.get(site, 0.0), _capacity(plant))
    varying = {row.warehouse for row in full.warehouses if row.period}
    varying |= {row.warehouse for row in full.warehouse_sizes}
    for row in full.warehouses:
        if row.warehouse not in varying and row.HasField("throughput_capacity"):
            site = (problem_pb2.SITE_TYPE_WAREHOUSE, row.warehouse)
            most_out[site] = row.throughput_capacity
            if row.HasField("storage_capacity"):
                most_in[site] = row.throughput_capacity + row.storage_capacity
    return most_out, most_in

"""Estimate how many variables a model would have, so that a huge one is refused unbuilt."""

import bisect
import heapq
import math
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache

from entrepot.errors import TooLargeError
from entrepot.expansion import expand
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, Problem

DEFAULT_MAX_MODEL_SIZE = 10_000_000
LIMIT_NAME = "ENTREPOT_MAX_MODEL_SIZE"

_VARIABLES_PER_STEP = {plan_pb2.FREIGHT_SOS2: 4, plan_pb2.FREIGHT_BIGM: 1, plan_pb2.FREIGHT_HULL: 2}
_STEPS_COUNTED = 300

_Site = tuple[int, str]
_Lanes = dict[tuple[_Site, _Site], dict[str, float]]
_Making = dict[tuple[str, str], float]
_Prices = tuple[tuple[float, float], ...]


def check_size(
    problem: Problem, options: plan_pb2.SolveOptions | None = None, limit: int | None = None
) -> None:
    """Raise TooLargeError if a valid problem's model would have more variables than the limit.

    The limit is by default that of the environment variable ENTREPOT_MAX_MODEL_SIZE, if it is set.
    """
    limit = limit or _default_limit()
    size = model_size(problem, options)
    if size > limit:
        has_steps = options is not None and options.freight in _VARIABLES_PER_STEP
        advice = "; integer freight has the same optimum and needs fewer" if has_steps else ""
        raise TooLargeError(
            f"The model would have about {size:,} variables, "
            f"and the limit ({LIMIT_NAME}) is {limit:,}{advice}."
        )


def check_lane_count(problem: Problem, limit: int | None = None) -> None:
    """Raise TooLargeError if even generating the lanes is too much. The problem may be invalid."""
    # A generated price takes about as long to write out as ten variables take to build.
    limit = (limit or _default_limit()) // 10
    if (count := lanes_to_generate(problem)) > limit:
        raise TooLargeError(
            f"The coordinates give up to {count:,} lane prices, "
            f"and the limit (a tenth of {LIMIT_NAME}) is {limit:,}."
        )


def lanes_to_generate(problem: Problem) -> int:
    """Count the prices that the modes' tariffs give, before any maximum distance is applied."""
    modes = sum(mode.HasField("trip_cost") or mode.HasField("km_cost") for mode in problem.modes)
    if not modes:
        return 0
    plants, warehouses, customers = (
        sum(row.HasField("latitude") for row in table)
        for table in (problem.plants, problem.warehouses, problem.customers)
    )
    return modes * warehouses * (plants + warehouses - 1 + customers)


def model_size(problem: Problem, options: plan_pb2.SolveOptions | None = None) -> int:
    """Estimate the variables of a valid problem's whole model, before any reduction."""
    full = expand(problem)
    periods, products = len(full.periods), len(full.products)
    lanes = _lanes(full)
    wanted = Counter(row.customer for row in full.demand if row.quantity)
    made = Counter(plant for plant, _ in {(row.plant, row.product) for row in full.production})

    flows = 0
    for (origin_type, origin), (destination_type, destination) in lanes:
        if destination_type == SITE_TYPE_CUSTOMER:
            flows += wanted[destination]
        else:
            flows += periods * (made[origin] if origin_type == SITE_TYPE_PLANT else products)
    warehouses = sum(not row.period for row in full.warehouses)
    contracts = 3 * (warehouses + len(full.warehouse_sizes))
    curves = sum(1 if point.warehouse else warehouses for point in full.safety_stock)
    vehicles = sum(map(len, lanes.values()))
    size = flows + periods * (contracts + warehouses * products + curves + vehicles)
    if options is not None and options.freight in _VARIABLES_PER_STEP:
        size += _VARIABLES_PER_STEP[options.freight] * _staircase_steps(full, lanes)
    return size


def _default_limit() -> int:
    text = os.environ.get(LIMIT_NAME, "").strip()
    return int(text) if text.isdecimal() and int(text) else DEFAULT_MAX_MODEL_SIZE


def _lanes(full: Problem) -> _Lanes:
    """Each lane's price by mode; the rate by weight has the mode ""."""
    lanes: _Lanes = defaultdict(dict)
    for row in full.lanes:
        prices = lanes[(row.origin_type, row.origin), (row.destination_type, row.destination)]
        if not row.period or row.mode not in prices:
            prices[row.mode] = row.vehicle_cost
    return lanes


def _staircase_steps(full: Problem, lanes: _Lanes) -> int:
    """Count the steps of every lane's cost staircase in every period, up to its greatest load."""
    weights = {row.product: row.weight or 1.0 for row in full.products}
    capacities = {row.mode: row.capacity for row in full.modes}
    position = {row.period: index for index, row in enumerate(full.periods)}
    demand: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(position))
    for row in full.demand:
        demand[row.customer][position[row.period]] += row.quantity * weights[row.product]
    making = _production_limits(full)
    at_hand = _goods_at_hand(full, position, weights, making)
    most_out, most_in = _site_limits(full, weights, making)

    steps = 0
    for (origin, destination), costs in lanes.items():
        prices = tuple((capacities[mode], cost) for mode, cost in costs.items() if mode)
        loads = demand[destination[1]] if destination[0] == SITE_TYPE_CUSTOMER else at_hand
        ceiling = min(most_out.get(origin, math.inf), most_in.get(destination, math.inf))
        steps += _steps_up_to(prices, (min(load, ceiling) for load in loads if load))
    return steps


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
) -> tuple[dict[_Site, float], dict[_Site, float]]:
    """The most weight that can leave each site in a period, and that can enter it."""
    most_out: dict[_Site, float] = {}
    most_in: dict[_Site, float] = {}
    for (name, product), most in making.items():
        site: _Site = (SITE_TYPE_PLANT, name)
        most_out[site] = most_out.get(site, 0.0) + most * weights[product]
    varying = {row.plant for row in full.plants if row.period}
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


def _steps_up_to(prices: _Prices, loads: Iterable[float]) -> int:
    if not prices:
        return 0
    edges = _first_steps(prices)
    # Far enough up, a staircase repeats itself with one more vehicle of the best mode.
    half = len(edges) // 2
    density = (len(edges) - 1 - half) / (edges[-1] - edges[half] or 1.0)
    steps = 0
    for load in loads:
        if load <= edges[-1]:
            steps += bisect.bisect_left(edges, load) + 1
        else:
            steps += len(edges) + math.ceil((load - edges[-1]) * density)
    return steps


@lru_cache(maxsize=1024)
def _first_steps(prices: _Prices) -> list[float]:
    """The capacities of the first mixes of vehicles that no cheaper mix can replace."""
    if any(cost <= 0 for _, cost in prices):
        return [sys.float_info.max]  # Free vehicles make one step of it all.
    edges: list[float] = []
    mixes = [(cost, -capacity) for capacity, cost in prices]
    heapq.heapify(mixes)
    while mixes and len(edges) < _STEPS_COUNTED:
        paid, negated = heapq.heappop(mixes)
        if not edges or -negated > edges[-1] * (1 + 1e-12):
            edges.append(-negated)
            for capacity, cost in prices:
                heapq.heappush(mixes, (paid + cost, negated - capacity))
    return edges

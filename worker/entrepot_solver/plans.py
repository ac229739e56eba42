"""Solutions as protobuf plans, and back."""

from itertools import groupby

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE
from entrepot_solver.data.arrays import Floats
from entrepot_solver.data.network import Network
from entrepot_solver.solution import Solution

LaneEnds = tuple[str, str, int, int]


def to_plan(solution: Solution) -> plan_pb2.Plan:
    """Write a solution in the user's names and units."""
    net, arcs = solution.net, solution.arcs
    periods, products = net.names("period").tolist(), net.names("product").tolist()
    warehouses, modes = net.names("warehouse").tolist(), net.names("mode").tolist()
    plan = plan_pb2.Plan(cost=solution.cost, costs=plan_pb2.Costs(**solution.costs))
    _add_contracts(plan, solution)

    fields = "origin", "destination", "origin_type", "destination_type"
    ends = [dict(zip(fields, lane, strict=True)) for lane in lane_ends(net)]
    quantity = _tidy(solution.amounts / net.unit_weight[arcs.product])
    for lane, p, t, units in _rows(arcs.lane, arcs.product, arcs.period, quantity):
        plan.flows.add(product=products[p], period=periods[t], quantity=units, **ends[lane])

    vehicles = solution.vehicles.reshape(net.lanes, net.periods, net.modes)
    for lane, t, mode, count in _rows(*np.nonzero(vehicles), vehicles[vehicles > 0]):
        plan.vehicles.add(mode=modes[mode], period=periods[t], count=count, **ends[lane])

    stock, safety = (
        _tidy(a / net.unit_weight[:, None]) for a in (solution.stock, solution.safety_stock)
    )
    held = stock + safety > 0
    for j, p, t, moving, extra in _rows(*np.nonzero(held), stock[held], safety[held]):
        plan.stock.add(
            warehouse=warehouses[j],
            product=products[p],
            period=periods[t],
            stock=moving,
            safety_stock=extra,
        )

    customers = net.names("customer")
    for row in np.flatnonzero(solution.shortage):
        plan.shortages.add(
            customer=customers[net.demand_customer[row]],
            product=products[net.demand_product[row]],
            period=periods[net.demand_period[row]],
            quantity=solution.shortage[row] / net.unit_weight[net.demand_product[row]],
        )
    return plan


def from_plan(net: Network, plan: plan_pb2.Plan) -> Solution:
    """Read what fits this network of a plan, which may be another's. It need not be feasible."""
    periods = {name: t for t, name in enumerate(net.names("period"))}
    products = {name: p for p, name in enumerate(net.names("product"))}
    houses = net.names("warehouse")[net.offer_warehouse]
    offers = {key: offer for offer, key in enumerate(zip(houses, net.offer_size, strict=True))}
    takes = np.zeros((net.offers, net.periods), dtype=bool)
    for state in plan.warehouses:
        if state.open and (state.warehouse, state.size) in offers and state.period in periods:
            takes[offers[state.warehouse, state.size], periods[state.period]] = True

    ends = lane_ends(net)
    lanes = {key: lane for lane, key in enumerate(ends)}
    lanes |= {(*key[:2], 0, 0): lane for lane, key in enumerate(ends)}
    shipped = np.zeros((net.lanes, net.products, net.periods))
    for row in plan.flows:
        lane = lanes.get((row.origin, row.destination, row.origin_type, row.destination_type))
        if lane is not None and row.product in products and row.period in periods:
            shipped[lane, products[row.product], periods[row.period]] += row.quantity
    arcs = net.arcs
    flow = shipped[arcs.lane, arcs.product, arcs.period] * net.unit_weight[arcs.product]
    return Solution(net, takes, np.where(np.isfinite(flow), flow, 0.0))


def lane_ends(net: Network) -> list[LaneEnds]:
    """By lane: the names of its origin and destination, and their kinds."""
    plants, houses, customers = (net.names(dim) for dim in ("plant", "warehouse", "customer"))
    return [
        (
            plants[plant] if plant >= 0 else houses[origin],
            customers[customer] if customer >= 0 else houses[destination],
            SITE_TYPE_PLANT if plant >= 0 else SITE_TYPE_WAREHOUSE,
            SITE_TYPE_CUSTOMER if customer >= 0 else SITE_TYPE_WAREHOUSE,
        )
        for plant, origin, destination, customer in _rows(
            net.lane_plant, net.lane_origin, net.lane_destination, net.lane_customer
        )
    ]


def _add_contracts(plan: plan_pb2.Plan, solution: Solution) -> None:
    net = solution.net
    periods, unit = net.names("period"), net.dataset.attrs["weight_unit"]
    stored = (solution.stock + solution.safety_stock).sum(axis=1) * unit
    shipped = solution.shipped.sum(axis=1) * unit
    taken = np.full((net.warehouses, net.periods), -1)
    offer, period = np.nonzero(solution.takes)
    taken[net.offer_warehouse[offer], period] = offer
    for j, warehouse in enumerate(net.names("warehouse")):
        for chosen, members in groupby(range(net.periods), taken[j].tolist().__getitem__):
            run, size = list(members), net.offer_size[chosen] if chosen >= 0 else ""
            for t in run:
                plan.warehouses.add(
                    warehouse=warehouse, period=periods[t], open=chosen >= 0, size=size
                )
            if chosen >= 0:
                plan.contracts.add(
                    warehouse=warehouse,
                    first_period=periods[run[0]],
                    last_period=periods[run[-1]],
                    size=size,
                    peak_storage=stored[j, run].max(),
                    peak_throughput=shipped[j, run].max(),
                )


def _tidy(amounts: Floats) -> Floats:
    """Turn 55.249999999999986 back into 55.25, and leave alone what is not that close to round."""
    digits = 9 - np.floor(np.log10(np.maximum(amounts, 1e-9)))
    rounded = np.rint(amounts * 10.0**digits) / 10.0**digits
    return np.where(np.abs(rounded - amounts) <= 1e-13 * amounts, rounded, amounts)


def _rows(*columns: np.ndarray) -> "zip[tuple]":  # type: ignore[type-arg]
    return zip(*(column.tolist() for column in columns), strict=True)

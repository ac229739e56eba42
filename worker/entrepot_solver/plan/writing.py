"""A solution as a protobuf plan, in the user's names and units."""

from itertools import groupby
from typing import Any

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, SITE_TYPE_WAREHOUSE
from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import Floats, Ints, count_by, max_by, sum_by
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.sites import Sites
from entrepot_solver.plan.solution import Solution

LANE_COLUMNS = "origin", "destination", "origin_type", "destination_type"


def to_plan(solution: Solution) -> plan_pb2.Plan:
    net, arcs = solution.net, solution.arcs
    names, unit_weight = net.tables.names, net.tables.unit_weight
    plan = plan_pb2.Plan(cost=solution.cost, costs=plan_pb2.Costs(**solution.costs))
    _add_design(plan, solution)

    quantity = _quantities(solution)
    of_arc = {"product": names["product"][arcs.product], "period": names["period"][arcs.period]}

    def add_arcs(table: Any, chosen: Ints, **columns: np.ndarray) -> None:
        _add(
            table, **columns, **{k: v[chosen] for k, v in of_arc.items()}, quantity=quantity[chosen]
        )

    at = np.flatnonzero(arcs.ships)
    add_arcs(plan.flows, at, **lane_ends(net, arcs.lane[at]))
    at = np.flatnonzero((arcs.kind == Kind.MAKE) & (arcs.head >= net.nodes.pools))
    add_arcs(
        plan.production, at, plant=net.sites.name[net.nodes.slot[arcs.head[at]] // net.periods]
    )
    at = np.flatnonzero(arcs.kind == Kind.FALL_SHORT)
    add_arcs(plan.shortages, at, customer=names["customer"][net.demand.customer[arcs.demand[at]]])

    leg, mode = np.nonzero(solution.vehicles)
    _add(
        plan.vehicles,
        **lane_ends(net, net.loads.lane[leg]),
        mode=names["mode"][mode],
        period=names["period"][net.loads.period[leg]],
        count=solution.vehicles[leg, mode],
    )

    stock, safety = (
        _tidy(a / unit_weight[:, None]) for a in (solution.stock, solution.safety_stock)
    )
    held = np.nonzero(stock + safety)
    place = {
        dim: names[dim][at]
        for dim, at in zip(("warehouse", "product", "period"), held, strict=True)
    }
    _add(plan.stock, **place, stock=stock[held], safety_stock=safety[held])
    return plan


def to_site_bounds(sites: Sites, bounds: Floats) -> list[plan_pb2.SiteBound]:
    """A plant that costs nothing is taken to be open, so nothing is known of it closed."""
    is_decided = (sites.kind == "warehouse") | (sites.kind == "plant") & ~sites.is_needed[:, 0]
    return [
        plan_pb2.SiteBound(
            site=sites.name[site],
            site_type=SITE_TYPE_PLANT if sites.kind[site] == "plant" else SITE_TYPE_WAREHOUSE,
            if_ever_open=bounds[site, 0],
            if_never_open=bounds[site, 1],
            if_always_open=bounds[site, 2],
        )
        for site in np.flatnonzero(is_decided)
    ]


def lane_ends(net: Graph, lanes: Ints) -> dict[str, np.ndarray]:
    """The columns that name some lanes."""
    nodes, customers = net.nodes, net.tables.names["customer"]
    name = np.concatenate([net.sites.name[nodes.site], customers])
    kinds = SITE_TYPE_WAREHOUSE, SITE_TYPE_PLANT, SITE_TYPE_CUSTOMER
    kind = np.repeat(kinds, (nodes.warehouses, 2 * nodes.plants, len(customers)))
    origin, customer = net.lanes.origin[lanes], net.lanes.customer[lanes]
    end = np.where(customer >= 0, len(nodes.site) + customer, net.lanes.destination[lanes])
    return dict(zip(LANE_COLUMNS, (name[origin], name[end], kind[origin], kind[end]), strict=True))


def _quantities(solution: Solution) -> Floats:
    """By arc in use, its units. The deliveries to a demand that is met add up to no less than it.

    Whoever costs the plan again takes the rest for a shortage, and 1e-15 of it may cost 1e15.
    """
    arcs, demand = solution.arcs, solution.net.demand
    quantity = _tidy(solution.amounts / solution.net.tables.unit_weight[arcs.product])
    of_demand = np.where(arcs.delivers, arcs.demand, -1)
    lack = demand.quantity - sum_by(quantity, of_demand, len(demand))
    is_split = count_by(of_demand, len(demand)) > 1
    is_short = count_by(np.where(arcs.ships, -1, arcs.demand), len(demand)) > 0
    is_met = ~is_short & (np.abs(lack) < 1e-7 * demand.quantity)

    at = np.flatnonzero(of_demand >= 0)
    at = at[quantity[at] == max_by(quantity, of_demand, len(demand))[of_demand[at]]]
    at = at[np.unique(of_demand[at], return_index=True)[1]]
    at, its = at[is_met[of_demand[at]]], of_demand[at[is_met[of_demand[at]]]]
    margin = 8 * np.spacing(demand.quantity[its]) * ~demand.is_firm[its]
    quantity[at] = np.where(is_split[its], quantity[at] + lack[its] + margin, demand.quantity[its])
    return quantity


def _add_design(plan: plan_pb2.Plan, solution: Solution) -> None:
    net, sites = solution.net, solution.net.sites
    periods, unit = net.tables.names["period"], net.tables.unit
    stored = (solution.stock + solution.safety_stock).sum(axis=1) * unit
    shipped = solution.shipped.sum(axis=1) * unit
    size_of = np.full((len(sites), net.periods), -1)
    size, period = np.nonzero(solution.size_chosen)
    size_of[sites.site[size], period] = size
    for site in range(net.nodes.warehouses + net.nodes.plants):
        name, is_warehouse = sites.name[site], site < net.nodes.warehouses
        for chosen, members in groupby(range(net.periods), size_of[site].tolist().__getitem__):
            run, size_name = list(members), sites.size_name[chosen] if chosen >= 0 else ""
            for t in run:
                state = {"period": periods[t], "open": chosen >= 0, "size": size_name}
                if is_warehouse:
                    plan.warehouses.add(warehouse=name, **state)
                else:
                    plan.plants.add(plant=name, **state)
            if is_warehouse and chosen >= 0:
                plan.contracts.add(
                    warehouse=name,
                    first_period=periods[run[0]],
                    last_period=periods[run[-1]],
                    size=size_name,
                    peak_storage=stored[site, run].max(),
                    peak_throughput=shipped[site, run].max(),
                )


def _add(table: Any, **columns: np.ndarray) -> None:
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        table.add(**dict(zip(columns, row, strict=True)))


def _tidy(amounts: Floats) -> Floats:
    """Turn 55.249999999999986 back into 55.25, and leave alone what is not that close to round."""
    digits = 9 - np.floor(np.log10(np.maximum(amounts, 1e-9)))
    rounded = np.rint(amounts * 10.0**digits) / 10.0**digits
    return np.where(np.abs(rounded - amounts) <= 1e-13 * amounts, rounded, amounts)

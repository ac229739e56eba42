"""A protobuf plan as a solution."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import Floats, Mask, sum_by, take
from entrepot_solver.network.graph import Graph
from entrepot_solver.network.limits import LimitedGraph
from entrepot_solver.plan.solution import Solution
from entrepot_solver.plan.writing import lane_ends


def from_plan(net: LimitedGraph, plan: plan_pb2.Plan) -> Solution:
    """Read what fits this network of a plan, which may be another's. It need not be feasible."""
    arcs, nodes = net.arcs, net.nodes
    flow = _shipments(net, plan)
    sent, arrived = (
        sum_by(flow, end, len(nodes)).reshape(nodes.shape) for end in (arcs.tail, arcs.head)
    )
    made, stock = np.zeros(nodes.shape), np.zeros(nodes.shape)
    warehouses, outputs = slice(nodes.warehouses), nodes.output_of(np.arange(nodes.plants))

    gained = (nodes.supply + arrived - sent)[warehouses]
    if net.production.is_free:
        stock[warehouses] = _by_site(net, plan.stock, "warehouse", "stock")
        made[warehouses] = np.diff(stock[warehouses], axis=2, prepend=0) - gained
    else:
        stock[warehouses] = gained.cumsum(axis=2)
        stock[stock < 1e-12 * arrived.cumsum(axis=2)] = 0.0
        # A plan of the first format lists no production: a plant makes what it ships.
        stated = _by_site(net, plan.production, "plant", "quantity")
        made[outputs] = stated if len(net.production.bills.plant) else sent[outputs]

    by_kind = {
        Kind.MAKE: take(made, arcs.head),
        Kind.USE: take(made - sent, arcs.tail),
        Kind.HOLD: take(stock, arcs.tail),
        Kind.FALL_SHORT: take(
            net.demand.weight - sum_by(flow, arcs.demand, len(net.demand)), arcs.demand
        ),
    }
    for kind, amounts in by_kind.items():
        flow = np.where(arcs.kind == kind, amounts, flow)
    return Solution(net, _design(net, plan), arcs, flow)


def _design(net: Graph, plan: plan_pb2.Plan) -> Mask:
    sites, periods = net.sites, net.tables.index["period"]
    keys = zip(sites.kind[sites.site], sites.name[sites.site], sites.size_name, strict=True)
    sizes = {key: size for size, key in enumerate(keys)}
    size_chosen = np.zeros(sites.may_choose.shape, dtype=bool)
    size_chosen[sites.kind[sites.site] == "plant"] = not plan.plants
    states: list[tuple[str, Sequence[Any]]] = [
        ("warehouse", plan.warehouses),
        ("plant", plan.plants),
    ]
    for kind, rows in states:
        for row in rows:
            key = kind, getattr(row, kind), row.size
            if row.open and key in sizes and row.period in periods:
                size_chosen[sizes[key], periods[row.period]] = True
    return np.asarray(
        size_chosen | ((sites.kind == "plant")[:, None] & sites.is_needed)[sites.site]
    )


def _shipments(net: Graph, plan: plan_pb2.Plan) -> Floats:
    """By arc. A row without site types is matched by its names alone."""
    ends = lane_ends(net, np.arange(len(net.lanes))).values()
    lanes = {
        key: lane for lane, key in enumerate(zip(*(end.tolist() for end in ends), strict=True))
    }
    if not all(row.origin_type for row in plan.flows):
        lanes |= {(*key[:2], 0, 0): lane for key, lane in lanes.items()}
    keys = ((r.origin, r.destination, r.origin_type, r.destination_type) for r in plan.flows)
    lane = np.array([lanes.get(key, -1) for key in keys], dtype=np.int64)
    shipped = _spread(net, plan.flows, lane, len(net.lanes), "quantity")
    arcs = net.arcs
    return take(shipped, net.nodes.at(arcs.lane, arcs.product, arcs.period))


def _by_site(net: Graph, rows: Sequence[Any], kind: str, column: str) -> Floats:
    return _spread(net, rows, _find(net, rows, kind), net.tables.count(kind), column)


def _spread(net: Graph, rows: Sequence[Any], first: np.ndarray, count: int, column: str) -> Floats:
    """The rows' weights by `first`, product and period."""
    product, period = _find(net, rows, "product"), _find(net, rows, "period")
    cell = net.nodes.at(np.where((product >= 0) & (period >= 0), first, -1), product, period)
    units = sum_by(
        np.array([getattr(row, column) for row in rows]), cell, count * net.products * net.periods
    )
    return units.reshape(count, net.products, net.periods) * net.tables.unit_weight[:, None]


def _find(net: Graph, rows: Sequence[Any], dim: str) -> np.ndarray:
    return net.tables.find([getattr(row, dim) for row in rows], dim)

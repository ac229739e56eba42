"""Flows and stock: demand, balances and capacities."""

import numpy as np

from entrepot_solver.data.arrays import Ints, Mask, sum_by
from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.formulation import Formulation

NODE = "warehouse", "product", "period"
SLOT = "warehouse", "period"


def add_flows(m: Formulation, fixed_share: Terms | None = None) -> None:
    """Add flow, with its production and handling cost, where `fixed_share` does not stand in."""
    given = Terms.zeros(len(m.arcs)) if fixed_share is None else fixed_share
    m.flow = given.otherwise(m.variable("flow", "arc", upper=m.arcs.most, where=given.labels < 0))
    m.pay(m.flow * m.arcs.cost)


def meet_demand(m: Formulation) -> None:
    """demand: Σ flow to the customer + shortage = demand."""
    net, each = m.net, m.rows("demand")
    may_fall_short = np.isfinite(net.shortage_cost)
    shortage = m.variable("shortage", "demand", upper=net.demand_weight, where=may_fall_short)
    m.pay(shortage * np.where(may_fall_short, net.shortage_cost, 0))
    delivered = each.sum(m.flow, by=m.arcs.demand)
    m.require("demand", delivered + each.one(shortage) == each.constant(net.demand_weight))


def limit_production(m: Formulation) -> None:
    """production_capacity: Σ flow of a product from a plant ≤ its capacity.

    plant_capacity: Σ flow from a plant ≤ the plant's capacity.
    """
    net, arcs = m.net, m.arcs
    each = m.rows("plant", "product", "period")
    is_used = sum_by(arcs.most, arcs.source, each.size) > 0
    made = each.sum(m.flow, by=arcs.source)
    m.require("production_capacity", made <= each.constant(net.production_capacity, is_used))
    each = m.rows("plant", "period")
    made = each.sum(m.flow, by=_site_period(m, net.lane_plant))
    m.require("plant_capacity", made <= each.constant(net.plant_capacity))


def balance_stock(m: Formulation, may_hold: Mask | bool = True) -> None:
    """stock_balance: stock(t) − stock(t − 1) − arrivals + departures = 0, or the initial stock."""
    net, arcs, each = m.net, m.arcs, m.rows(*NODE)
    initial = np.zeros(net.node_shape)
    initial[:, :, 0] = net.initial_stock
    arriving = initial + sum_by(arcs.most, arcs.head, net.nodes).reshape(net.node_shape)
    can_hold = arriving.cumsum(axis=2).ravel() > 0
    m.stock = m.variable("stock", *NODE, where=can_hold & may_hold)
    m.pay(m.stock * net.holding_cost.ravel()[net.node_slot])

    node = np.arange(net.nodes)
    before = m.stock[np.where(node % net.periods > 0, node - 1, -1)]
    moved = each.sum(m.flow, by=arcs.tail) - each.sum(m.flow, by=arcs.head)
    is_used = can_hold | (sum_by(arcs.most, arcs.tail, net.nodes) > 0)
    m.require(
        "stock_balance",
        each.one(m.stock) - each.one(before) + moved == each.constant(initial, is_used),
    )


def idle_when_closed(m: Formulation) -> None:
    """idle_when_closed: stock + departures ≤ M × is_open, M being the product's demand ahead."""
    net, each = m.net, m.rows(*NODE)
    most = np.broadcast_to(net.greatest_supply, net.node_shape)
    busy = each.one(m.stock) + each.sum(m.flow, by=m.arcs.tail)
    allowed = each.one(m.is_open[net.node_slot] * most)
    m.require("idle_when_closed", busy - allowed <= each.constant(0, m.stock.labels >= 0))


def limit_warehouses(m: Formulation) -> None:
    """storage_capacity: Σ stock + safety stock ≤ Σ capacity of a size × takes.

    throughput_capacity: Σ departures ≤ Σ capacity of a size × takes.
    """
    net, each = m.net, m.rows(*SLOT)
    storage, throughput = (each.sum(m.takes * room, by=net.offer_slot) for room in net.room)
    held = each.sum(m.stock, by=net.node_slot) + each.sum(m.safety_stock, by=net.node_slot)
    is_limited = net.any_offer(np.isfinite(net.storage_capacity))
    m.require("storage_capacity", held - storage <= each.constant(0, is_limited))
    shipped = each.sum(m.flow, by=_site_period(m, net.lane_origin))
    is_limited = net.any_offer(np.isfinite(net.throughput_capacity))
    m.require("throughput_capacity", shipped - throughput <= each.constant(0, is_limited))


def _site_period(m: Formulation, lane_site: Ints) -> Ints:
    site = lane_site[m.arcs.lane]
    return np.where(site >= 0, site * m.net.periods + m.arcs.period, -1)

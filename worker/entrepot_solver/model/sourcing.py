"""Single sourcing, as the paper reduces it: a flow is its demand times an assignment."""

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.data.arrays import Mask, sum_by, take
from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.flows import add_flows
from entrepot_solver.model.formulation import Formulation


def add_sourced_flows(m: Formulation) -> None:
    """Add flows under the network's sourcing rule.

    single_source: Σ assigned over a group's lanes ≤ 1; the demand rows make it 1 where they must.
    assigned_only: flow ≤ demand × assigned, for demand that may fall short and so keeps its flow.
    """
    net, arcs = m.net, m.arcs
    group = np.append(net.demand_group, -1)[arcs.demand]
    sourced = np.flatnonzero(group >= 0)
    if not len(sourced):
        m.assigned = Terms.zeros(len(arcs))
        add_flows(m)
        return
    _, first, inverse = np.unique(
        group[sourced] * net.lanes + arcs.lane[sourced], return_index=True, return_inverse=True
    )
    choice, example = np.full(len(arcs), -1), sourced[first]
    choice[sourced] = inverse
    m.define("choice", lane=arcs.lane[example], **_group_members(m, arcs.demand[example]))
    leader = np.unique(net.demand_group, return_index=True)[1]
    m.define("group", customer=net.demand_customer[leader], **_group_members(m, leader))
    assigned = m.variable(
        "assigned",
        "choice",
        upper=1,
        integer=True,
        guess=lambda s: sum_by(s.flow[arcs.id], choice, len(first)) > 0,
    )
    m.require("single_source", m.rows("group").sum(assigned, by=group[example]) <= 1)

    m.assigned = assigned[choice]
    wanted = take(net.demand_weight, arcs.demand)
    is_firm = np.isinf(take(net.shortage_cost, arcs.demand))
    add_flows(m, assigned[np.where(is_firm, choice, -1)] * wanted)
    each = m.rows("arc")
    excess = each.one(m.flow) - each.one(m.assigned * wanted)
    m.require("assigned_only", excess <= each.constant(0, (group >= 0) & ~is_firm))


def pay_known_loads(m: Formulation) -> Mask:
    """Price beforehand the legs that carry all of a customer's demand or nothing; return them."""
    net, arcs = m.net, m.arcs
    known = np.zeros(net.legs, dtype=bool)
    if net.sourcing in (plan_pb2.SOURCING_JK, plan_pb2.SOURCING_JKT):
        deliveries = np.flatnonzero(arcs.demand >= 0)
        legs, first = np.unique(arcs.leg[deliveries], return_index=True)
        load = sum_by(take(net.demand_weight, arcs.demand), arcs.leg, net.legs)[legs]
        is_soft = take(np.isfinite(net.shortage_cost) * 1.0, arcs.demand)
        known[legs] = sum_by(is_soft, arcs.leg, net.legs)[legs] == 0
        known[legs] &= net.staircases.is_exact(legs, load)
        cost, _ = net.staircases.cheapest(legs, load)
        m.pay(m.assigned[deliveries[first]] * np.where(known[legs], cost, 0))
    return known


def _group_members(m: Formulation, demands: np.ndarray) -> dict[str, np.ndarray]:
    """What, beside the customer, tells groups apart."""
    net, members = m.net, {}
    if net.sourcing in (plan_pb2.SOURCING_JKP, plan_pb2.SOURCING_JKPT):
        members["product"] = net.demand_product[demands]
    if net.sourcing in (plan_pb2.SOURCING_JKT, plan_pb2.SOURCING_JKPT):
        members["period"] = net.demand_period[demands]
    return members

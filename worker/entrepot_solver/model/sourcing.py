"""Single sourcing, as the paper reduces it: a flow is its demand times an assignment."""

import numpy as np

from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.flows import add_flows
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Ints, Mask, sum_by, take


def add_sourced_flows(m: Formulation) -> None:
    """Add flows under the network's sourcing rule.

    single_source: Σ assigned over a group's lanes ≤ 1; the demand rows make it 1 where they must.
    assigned_only: flow ≤ demand × assigned, for demand that may fall short and so keeps its flow.
    """
    net, arcs, demand = m.net, m.arcs, m.net.demand
    if not demand.is_single_sourced:
        m.assigned = Terms.zeros(len(arcs))
        add_flows(m)
        return

    def members(demands: Ints, dims: tuple[str, ...]) -> dict[str, Ints]:
        return {dim: getattr(demand, dim)[demands] for dim in dims}

    choice, example = net.choices_of(arcs)
    m.define(
        "choice", lane=arcs.lane[example], **members(arcs.demand[example], demand.group_dims[1:])
    )
    m.define("orders", **members(np.unique(demand.group, return_index=True)[1], demand.group_dims))
    assigned = m.variable(
        "assigned",
        "choice",
        upper=1,
        integer=True,
        guess=lambda s: sum_by(s.flow_on(arcs), choice, len(example)) > 0,
    )
    of_group = m.rows("orders").sum(assigned, by=demand.group[arcs.demand[example]])
    m.require("single_source", of_group <= 1)

    m.assigned = assigned[choice]
    wanted, is_firm = take(demand.weight, arcs.demand), take(demand.is_firm, arcs.demand, True)
    add_flows(m, assigned[np.where(is_firm, choice, -1)] * wanted)
    at = m.define_arcs("optional_delivery", (choice >= 0) & ~is_firm)
    each = m.rows("optional_delivery")
    m.require("assigned_only", each.one(m.flow[at]) - each.one(m.assigned[at] * wanted[at]) <= 0)


def pay_known_loads(m: Formulation) -> Mask:
    """Price beforehand the legs that carry all of a customer's demand or nothing; return them."""
    demand, loads, arcs = m.net.demand, m.net.loads, m.arcs
    known = np.zeros(len(loads), dtype=bool)
    if demand.ships_whole_orders:
        deliveries = np.flatnonzero((arcs.demand >= 0) & (arcs.leg >= 0))
        legs, first = np.unique(arcs.leg[deliveries], return_index=True)
        load = sum_by(take(demand.weight, arcs.demand), arcs.leg, len(loads))[legs]
        is_soft = take(~demand.is_firm * 1.0, arcs.demand)
        known[legs] = sum_by(is_soft, arcs.leg, len(loads))[legs] == 0
        known[legs] &= loads.staircases.is_exact(legs, load)
        cost, _ = loads.staircases.cheapest(legs, load)
        known[legs] &= np.isfinite(cost)
        m.pay(m.assigned[deliveries[first]] * np.where(known[legs], cost, 0))
    return known

"""Whole models, assembled from the families of constraints."""

from collections.abc import Callable

from entrepot.v1 import plan_pb2
from entrepot_solver.model import (
    contracts,
    flows,
    freight,
    safety_stock,
    sourcing,
    staircase_freight,
)
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.network import Network

_WHOLE_VEHICLES: dict[int, Callable[[Formulation, Mask], None]] = {
    plan_pb2.FREIGHT_INTEGER: freight.hire_vehicles,
    plan_pb2.FREIGHT_SOS2: staircase_freight.interpolate,
    plan_pb2.FREIGHT_BIGM: staircase_freight.choose_by_big_m,
    plan_pb2.FREIGHT_HULL: staircase_freight.choose_by_hull,
}


def paper(net: Network, options: plan_pb2.SolveOptions) -> Formulation:
    """The paper's formulation, corrected, with the freight and tightening that the options ask."""
    m = Formulation(net)
    contracts.sum_over_runs(m, *contracts.add_contracts(m))
    add_operations(m)
    if options.freight == plan_pb2.FREIGHT_CONTINUOUS:
        freight.pay_by_weight(m, net.loads.best_rate)
        return m
    priced = sourcing.pay_known_loads(m)
    _WHOLE_VEHICLES[options.freight or plan_pb2.FREIGHT_INTEGER](m, priced)
    if options.tighten:
        freight.forbid_spare_vehicles(m, priced)
    return m


def strengthened(net: Network, arcs: Arcs | None = None) -> Formulation:
    """The paper's model, with the same plans and a tighter relaxation."""
    m = Formulation(net, arcs)
    contracts.count_recent_changes(m, *contracts.add_contracts(m))
    add_operations(m)
    flows.deliver_when_open(m)
    flows.cover_demand(m)
    freight.hire_vehicles(m, priced=sourcing.pay_known_loads(m), max_ratio=1)
    return m


def of_design(
    net: Network,
    arcs: Arcs,
    size_chosen: Mask,
    delivered: Floats,
    must_assign: bool,
    spare: Mask | bool = False,
) -> Formulation:
    """All but freight, for one design. `spare` contracts may be taken too, in part."""
    m = Formulation(net, arcs)
    m.size_chosen = m.variable(
        "size_chosen", "size", "period", lower=size_chosen * 1.0, upper=1, where=size_chosen | spare
    )
    if must_assign:
        sourcing.add_sourced_flows(m)
    else:
        flows.add_flows(m)
    flows.meet_demand(m)
    flows.balance_nodes(m)
    safety_stock.follow_tangents(m, delivered)
    flows.keep_limits(m)
    return m


def add_operations(m: Formulation) -> None:
    """Everything but contracts and freight, which is where the formulations differ."""
    sourcing.add_sourced_flows(m)
    flows.meet_demand(m)
    flows.balance_nodes(m)
    flows.idle_when_closed(m)
    safety_stock.follow_curves(m)
    flows.keep_limits(m)

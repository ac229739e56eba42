"""Whole models, assembled from the families of constraints."""

from collections.abc import Callable

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.data.arrays import Mask
from entrepot_solver.data.network import Network
from entrepot_solver.model import (
    contracts,
    flows,
    freight,
    safety_stock,
    sourcing,
    staircase_freight,
    tightening,
)
from entrepot_solver.model.formulation import Formulation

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
        freight.pay_by_weight(m, net.best_rate, np.isfinite(net.best_rate))
    else:
        pay_freight = _WHOLE_VEHICLES[options.freight or plan_pb2.FREIGHT_INTEGER]
        pay_freight(m, sourcing.pay_known_loads(m))
    if options.tighten:
        tightening.forbid_spare_vehicles(m)
    return m.finish()


def add_operations(m: Formulation) -> None:
    """Everything but contracts and freight, which is where the formulations differ."""
    contracts.limit_open_warehouses(m)
    sourcing.add_sourced_flows(m)
    flows.meet_demand(m)
    flows.limit_production(m)
    flows.balance_stock(m)
    flows.idle_when_closed(m)
    safety_stock.follow_curves(m)
    flows.limit_warehouses(m)

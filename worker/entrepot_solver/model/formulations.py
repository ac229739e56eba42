"""Whole models, assembled from the families of constraints."""

from entrepot.v1 import plan_pb2
from entrepot_solver.data.network import Network
from entrepot_solver.model import contracts, flows, freight, safety_stock, sourcing
from entrepot_solver.model.formulation import Formulation


def paper(net: Network, options: plan_pb2.SolveOptions) -> Formulation:
    """The paper's formulation, with its misprints corrected."""
    m = Formulation(net)
    contracts.sum_over_runs(m, *contracts.add_contracts(m))
    add_operations(m)
    freight.hire_vehicles(m, priced=sourcing.pay_known_loads(m))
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

"""Check a plan against its problem and cost it again, with no code of the solver."""

from dataclasses import dataclass

from entrepot.audit import contracts, customers, freight, limits, plants, statements, warehouses
from entrepot.audit.ledger import Ledger
from entrepot.audit.network import Network
from entrepot.audit.tolerance import Floors
from entrepot.options import with_defaults
from entrepot.v1.plan_pb2 import Costs, Plan, SolveOptions
from entrepot.v1.problem_pb2 import Problem

__all__ = ["Audit", "Auditor"]


@dataclass(frozen=True)
class Audit:
    """The verdict on a plan: it passes if `faults` is empty. The costs are the audit's own."""

    faults: list[str]
    costs: Costs
    cost: float


class Auditor:
    """Checks any number of plans against one valid problem."""

    def __init__(
        self, problem: Problem, options: SolveOptions | None = None, *, is_expanded: bool = False
    ) -> None:
        self._network = Network(problem, is_expanded=is_expanded)
        self._floors = Floors(self._network)
        self._sourcing = with_defaults(options).sourcing

    def check(self, plan: Plan) -> Audit:
        """Test the plan's decisions against every rule, and then what it states about them."""
        network, floors = self._network, self._floors
        ledger = work_out(network, floors, plan)
        customers.check_sourcing(network, floors, ledger, self._sourcing)
        limits.check_flow_limits(network, floors, ledger)
        limits.check_service(network, floors, ledger)
        statements.check_stated_stock(floors, ledger, plan)
        statements.check_stated_shortages(network, ledger, plan)
        statements.check_stated_contracts(floors, ledger, plan)
        statements.check_stated_costs(ledger, plan)
        faults = list(dict.fromkeys(ledger.faults))
        return Audit(faults, Costs(**ledger.costs), sum(ledger.costs.values()))


def work_out(network: Network, floors: Floors, plan: Plan) -> Ledger:
    """Follow a plan's flows, vehicles and open periods through to stock, contracts and costs."""
    ledger = Ledger(network, plan)
    customers.check_demand(network, floors, ledger)
    plants.check_production(network, floors, ledger)
    plants.check_materials(network, floors, ledger)
    freight.check_freight(network, floors, ledger)
    warehouses.check_stock(network, floors, ledger, plan)
    warehouses.check_usage(network, floors, ledger)
    contracts.check_design(network, ledger)
    return ledger

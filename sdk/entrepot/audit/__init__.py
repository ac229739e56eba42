"""Check a plan against its problem and cost it again, with no code of the solver."""

from dataclasses import dataclass

from entrepot.audit import goods, statements, warehouses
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

    def __init__(self, problem: Problem, options: SolveOptions | None = None) -> None:
        self._network = Network(problem)
        self._floors = Floors(self._network)
        self._sourcing = with_defaults(options).sourcing

    def check(self, plan: Plan) -> Audit:
        """Test the plan's decisions against every rule, and then what it states about them."""
        network, floors = self._network, self._floors
        ledger = work_out(network, floors, plan)
        goods.check_sourcing(floors, ledger, self._sourcing)
        statements.check_stated_stock(floors, ledger, plan)
        statements.check_stated_shortages(network, ledger, plan)
        statements.check_stated_contracts(floors, ledger, plan)
        statements.check_stated_costs(ledger, plan)
        return Audit(ledger.faults, ledger.costs, statements.total(ledger.costs))


def work_out(network: Network, floors: Floors, plan: Plan) -> Ledger:
    """Follow a plan's flows, vehicles and open periods through to stock, contracts and costs."""
    ledger = Ledger(network, plan)
    goods.check_demand(network, floors, ledger)
    goods.check_production(network, floors, ledger)
    goods.check_freight(network, floors, ledger)
    goods.check_stock(network, floors, ledger)
    warehouses.check_usage(network, floors, ledger)
    for warehouse in network.warehouses:
        warehouses.check_contracts(network, ledger, warehouse)
    warehouses.check_open_limits(network, ledger)
    warehouses.check_fixed_contracts(network, ledger)
    return ledger

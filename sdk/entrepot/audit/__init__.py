"""Check a plan against its problem and cost it again, with no code of the solver."""

from dataclasses import dataclass

from entrepot.audit import contracts, customers, freight, limits, plants, statements, warehouses
from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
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
    # The tables and figures that only follow from a plan's decisions, to be merged into it.
    details: Plan


class Auditor:
    """Checks any number of plans against one valid problem."""

    def __init__(
        self, problem: Problem, options: SolveOptions | None = None, *, is_expanded: bool = False
    ) -> None:
        self._network = IndexedProblem(problem, is_expanded=is_expanded)
        self._floors = Floors(self._network)
        self._sourcing = with_defaults(options).sourcing

    def check(self, plan: Plan) -> Audit:
        """Test the plan's decisions against every rule, and then what it states about them."""
        network, floors = self._network, self._floors
        ledger = work_out(network, floors, plan)
        customers.check_sourcing(network, floors, ledger, self._sourcing)
        limits.check_service(network, floors, ledger)
        statements.check_stated_stock(floors, ledger, plan)
        statements.check_stated_shortages(network, ledger, plan)
        statements.check_stated_contracts(floors, ledger, plan)
        statements.check_stated_costs(ledger, plan)
        faults = list(dict.fromkeys(ledger.faults))
        costs = ledger.costs
        return Audit(faults, Costs(**costs), sum(costs.values()), details_of(network, ledger))

    def complete(self, plan: Plan) -> list[str]:
        """Check a plan that has no details yet, add them, and return its faults."""
        audit = self.check(plan)
        plan.MergeFrom(audit.details)
        return audit.faults


def work_out(network: IndexedProblem, floors: Floors, plan: Plan) -> Ledger:
    """Follow a plan's flows, vehicles and open periods through to stock, contracts and costs."""
    ledger = Ledger(network, plan)
    customers.check_demand(network, floors, ledger)
    plants.check_production(network, floors, ledger)
    plants.check_materials(network, floors, ledger)
    freight.check_freight(network, floors, ledger)
    warehouses.check_stock(network, floors, ledger, plan)
    warehouses.check_usage(network, floors, ledger)
    contracts.check_design(network, ledger)
    limits.check_flow_limits(network, floors, ledger)
    return ledger


def details_of(network: IndexedProblem, ledger: Ledger) -> Plan:
    """A plan that has only its shipments, overflows, emissions, revenue and profit."""
    details = Plan(shipments=ledger.shipments, overflows=ledger.overflows)
    for (source, mode), amount in sorted(ledger.emissions.items()):
        details.emissions.add(source=source, mode=mode, co2=amount)
    if network.price:
        details.revenue = sum(it * network.discount[t] for t, it in ledger.revenue.items())
        costs = (cost for kind, cost in ledger.costs.items() if kind != "lost_revenue")
        details.profit = details.revenue - sum(costs)
    return details

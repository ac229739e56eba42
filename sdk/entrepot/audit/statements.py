"""What a plan says of itself, against what follows from its decisions."""

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import Cell, IndexedProblem
from entrepot.audit.tolerance import Floors, differs
from entrepot.v1.plan_pb2 import Contract, Plan


def check_stated_costs(ledger: Ledger, plan: Plan) -> None:
    """The cost and each kind of it are right to a millionth of the whole."""
    cost = sum(ledger.costs.values())
    pairs = {kind: (getattr(plan.costs, kind), found) for kind, found in ledger.costs.items()}
    for kind, (stated, found) in {"total": (plan.cost, cost), **pairs}.items():
        if differs(stated, found, max(cost, 1e-6)):
            ledger.faults.append(f"The stated {kind} cost is {stated:.12g}, not {found:.12g}.")


def check_stated_stock(floors: Floors, ledger: Ledger, plan: Plan) -> None:
    """The stock rows are the balance of the flows, and the curves at the deliveries."""
    stated = {(r.warehouse, r.product, r.period): (r.stock, r.safety_stock) for r in plan.stock}
    if len(stated) < len(plan.stock):
        ledger.faults.append("The stated stock has repeated rows.")
    for cell in stated | ledger.stock:
        said, found = stated.get(cell, (0.0, 0.0)), ledger.stock.get(cell, (0.0, 0.0))
        if said == found:
            continue
        floor = max(floors.order.get(cell[1], 0.0), ledger.peak.get(cell[:2], 0.0))
        if differs(said[0], found[0], floor) or differs(said[1], found[1], floor):
            ledger.faults.append(
                f"The stated stock and safety stock of {_name(cell)} are {said}, not {found}."
            )


def check_stated_shortages(network: IndexedProblem, ledger: Ledger, plan: Plan) -> None:
    """The shortage rows are the demand that is not delivered."""
    stated = {(r.customer, r.product, r.period): r.quantity for r in plan.shortages}
    if len(stated) < len(plan.shortages):
        ledger.faults.append("The stated shortages have repeated rows.")
    for cell in stated | ledger.shortages:
        said, found = stated.get(cell, 0.0), ledger.shortages.get(cell, 0.0)
        if differs(said, found, network.demand.get(cell, 0.0)):
            ledger.faults.append(
                f"The stated shortage of {_name(cell)} is {said:.9g}, not {found:.9g}."
            )


def check_stated_contracts(floors: Floors, ledger: Ledger, plan: Plan) -> None:
    """The contracts are the runs of open periods, with their sizes and peaks."""
    stated, found = sorted(plan.contracts, key=_run), sorted(ledger.contracts, key=_run)
    if list(map(_run, stated)) != list(map(_run, found)):
        ledger.faults.append("The stated contracts are not the runs of open periods.")
        return
    for said, real in zip(stated, found, strict=True):
        floor = max(floors.order_weight, real.peak_throughput)
        for column in ("peak_storage", "peak_throughput"):
            if differs(getattr(said, column), getattr(real, column), floor):
                ledger.faults.append(
                    f"The stated {column} of {real.warehouse} from {real.first_period} is "
                    f"{getattr(said, column):.9g}, not {getattr(real, column):.9g}."
                )


def _run(contract: Contract) -> tuple[str, str, str, str]:
    return contract.warehouse, contract.first_period, contract.last_period, contract.size


def _name(cell: Cell) -> str:
    return f"{cell[1]} at {cell[0]} in {cell[2]}"

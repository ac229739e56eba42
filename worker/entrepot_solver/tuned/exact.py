"""The whole problem as a strengthened MILP, which can close any gap, given time."""

import numpy as np

from entrepot_solver.data.arrays import take
from entrepot_solver.data.network import Network
from entrepot_solver.highs import Status
from entrepot_solver.milp import Milp
from entrepot_solver.model import contracts, freight, sourcing
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.formulations import add_operations
from entrepot_solver.search import Search


def solve_exactly(net: Network, search: Search) -> None:
    """Run HiGHS on the strengthened model, from the best plan so far."""
    status = Milp(strengthened(net), search).solve()
    search.is_infeasible = status is Status.INFEASIBLE and search.best is None
    search.is_solved = status is Status.OPTIMAL or search.is_infeasible


def strengthened(net: Network) -> Formulation:
    """The paper's model, with the same plans and a tighter relaxation."""
    m = Formulation(net)
    contracts.count_recent_changes(m, *contracts.add_contracts(m))
    add_operations(m)
    deliver_when_open(m)
    freight.hire_vehicles(m, priced=sourcing.pay_known_loads(m), trim_capacity=True)
    return m.finish()


def deliver_when_open(m: Formulation) -> None:
    """deliver_when_open: flow to a customer ≤ its demand × is_open."""
    net, each, node = m.net, m.rows("arc"), m.arcs.delivered_from
    allowed = m.is_open[np.append(net.node_slot, -1)[node]] * take(net.demand_weight, m.arcs.demand)
    m.require(
        "deliver_when_open", each.one(m.flow) - each.one(allowed) <= each.constant(0, node >= 0)
    )

"""The direct method: the paper's formulation handed straight to HiGHS."""

from entrepot.v1 import plan_pb2
from entrepot_solver.data.network import Network
from entrepot_solver.highs import Status
from entrepot_solver.milp import Milp
from entrepot_solver.model import formulations
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution

CONTINUOUS_NOTE = (
    "Freight was approximated as if parts of vehicles could be hired; "
    "the plan's own cost is what it really costs in whole vehicles."
)


def solve_direct(net: Network, search: Search) -> None:
    """Build the formulation that the options select, and run HiGHS on it."""
    search.phase = "building"
    is_continuous = search.options.freight == plan_pb2.FREIGHT_CONTINUOUS
    if is_continuous and search.best is not None:
        search.approximation = _approximate(search.best)
    milp = Milp(formulations.paper(net, search.options), search, search.options.threads)
    search.phase = "branch and cut"
    # Continuous freight relaxes the problem, so its bounds and its infeasibility are real too.
    status = milp.solve((lambda found, _: _adopt(found, search)) if is_continuous else None)
    search.is_solved = status is Status.OPTIMAL
    search.is_infeasible = status is Status.INFEASIBLE and search.best is None


def _adopt(solution: Solution, search: Search) -> None:
    """Keep the plan that continuous freight likes best, even if it really costs more."""
    before, approximation = search.approximation, _approximate(solution)
    if before is None or approximation.cost < before.cost:
        search.approximation = approximation
        if not search.offer(solution, replace=True):
            search.approximation = before


def _approximate(solution: Solution) -> plan_pb2.Approximation:
    freight = float(solution.amounts @ solution.net.best_rate[solution.arcs.leg])
    cost = solution.cost - solution.costs["freight"] + freight
    return plan_pb2.Approximation(note=CONTINUOUS_NOTE, cost=cost)

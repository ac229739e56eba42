"""The direct method: the paper's formulation handed straight to HiGHS."""

from math import inf

from entrepot.v1 import plan_pb2
from entrepot_solver.model import formulations
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.milp import Milp
from entrepot_solver.search.state import Search

CONTINUOUS_NOTE = (
    "Freight was approximated as if parts of vehicles could be hired; "
    "the plan's own cost is what it really costs in whole vehicles."
)


def solve_direct(net: Network, search: Search) -> None:
    """Build the formulation that the options select, and run HiGHS on it."""
    search.phase = "building"
    milp = Milp(formulations.paper(net, search.options), search, search.options.threads)
    # Continuous freight relaxes the problem, so its bounds and its infeasibility are real too.
    if search.options.freight == plan_pb2.FREIGHT_CONTINUOUS:
        if search.incumbent is not None:
            search.approximation = _approximate(search.incumbent)
        milp.keep = lambda solution: _adopt(solution, search)
        milp.best_cost = lambda: search.approximation.cost if search.approximation else inf
    search.phase = "branch and cut"
    milp.solve()


def _adopt(solution: Solution, search: Search) -> None:
    """Keep the plan that continuous freight likes best, even if it really costs more."""
    before, approximation = search.approximation, _approximate(solution)
    if before is None or approximation.cost < before.cost:
        search.approximation = approximation
        if not search.offer(solution, replace=True):
            search.approximation = before


def _approximate(solution: Solution) -> plan_pb2.Approximation:
    in_parts = float(solution.load @ solution.net.loads.best_rate)
    cost = solution.cost - solution.cost_of_loads + in_parts
    return plan_pb2.Approximation(note=CONTINUOUS_NOTE, cost=cost)

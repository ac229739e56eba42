"""The direct method: the paper's formulation handed straight to HiGHS."""

from entrepot_solver.data.network import Network
from entrepot_solver.highs import Status
from entrepot_solver.milp import Milp
from entrepot_solver.model import formulations
from entrepot_solver.search import Search


def solve_direct(net: Network, search: Search) -> None:
    """Build the formulation that the options select, and run HiGHS on it."""
    search.phase = "building"
    milp = Milp(formulations.paper(net, search.options), search)
    milp.program.set(threads=search.options.threads)
    search.phase = "branch and cut"
    status = milp.solve()
    search.is_solved = status is Status.OPTIMAL
    search.is_infeasible = status is Status.INFEASIBLE and search.best is None

"""The direct method: the linopy model of the paper's formulation, solved by HiGHS."""

from functools import cache, partial
from math import inf

from entrepot.v1 import plan_pb2
from entrepot_solver.model import formulations
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Matrices
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.first import open_everything
from entrepot_solver.search.kernels import compile_kernels, tiny_network
from entrepot_solver.search.milp import Milp, MilpModel
from entrepot_solver.search.runtime.scheduler import run_as_job
from entrepot_solver.search.runtime.state import Search

CONTINUOUS_NOTE = (
    "Freight was approximated as if parts of vehicles could be hired; "
    "the plan's own cost is what it really costs in whole vehicles."
)


def solve_direct(net: Network, search: Search) -> None:
    """Build the model that the options select, give it a starting plan, and run HiGHS on it."""
    with search.clock_stopped():
        _load_linopy()
        compile_kernels()
    search.phase = "building"
    m = formulations.paper(net, search.options)
    run_as_job(search, partial(_solve, m, _through_linopy(m), search))


def _through_linopy(m: Formulation) -> Matrices:
    from entrepot_solver.model.labelled import matrices_of, to_linopy

    return matrices_of(to_linopy(m))


@cache
def _load_linopy() -> None:
    """It takes seconds to import, and it imports more while it builds its first model."""
    _through_linopy(formulations.strengthened(tiny_network()))


def _solve(m: Formulation, matrices: Matrices, search: Search) -> None:
    net, model = m.net, MilpModel.of(m, search, matrices)
    milp = Milp(model, search)
    if search.incumbent is None and len(net.demand):
        search.phase = "first plan"
        open_everything(Designer(net), search)
    # Continuous freight relaxes the problem, so its bounds and its infeasibility are real too.
    if search.options.freight == plan_pb2.FREIGHT_CONTINUOUS:
        if search.incumbent is not None:
            search.approximation = _approximate(search.incumbent)
        model.keep = lambda values: _adopt(m.solution(values), search)
        model.best_cost = lambda: search.approximation.cost if search.approximation else inf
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

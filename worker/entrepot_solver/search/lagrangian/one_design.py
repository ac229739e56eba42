"""The optimum of one design, where that is an LP. An ascent can stall just short of it."""

from math import inf

from entrepot_solver.model import formulations
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.network.arrays import Mask
from entrepot_solver.network.network import Network
from entrepot_solver.search.milp import WIDE_RANGE
from entrepot_solver.search.runtime.state import ROUNDING, Search


def solve_design(net: Network, size_chosen: Mask, search: Search) -> float:
    """Offer its plan, and return a bound on it. The network must be linear."""
    is_usable = net.usable(net.sites.any_size(size_chosen), net.arcs)
    if net.demand.range > WIDE_RANGE or is_usable.sum() > search.parameters.max_design_arcs:
        return -inf
    m = formulations.of_design(
        net, net.arcs[is_usable], size_chosen, 0 * net.nodes.holding_cost, False
    )
    program = Program(m.matrices(), max(net.cost_scale, search.bound))
    status = program.run(search.seconds_left, search.pause)
    if status is not Status.OPTIMAL:
        return inf if status is Status.INFEASIBLE else -inf
    search.offer(m.solution(program.values()))
    contracts = sum(cost.sum() for cost in net.sites.cost(size_chosen).values())
    return float(program.objective + contracts) * (1 - ROUNDING / 2)

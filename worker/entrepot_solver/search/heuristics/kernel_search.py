"""Kernel search: the MILP on the few sites and arcs that the relaxation favours.

Under tight capacities the best design is a matter of which sums just fit. Moves find those badly.
"""

from math import inf

from entrepot_solver.model import formulations
from entrepot_solver.network.arrays import Floats, rank_by, sum_by
from entrepot_solver.network.network import Network
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.milp import Milp, MilpModel
from entrepot_solver.search.runtime.state import Search


def search_kernel(net: Network, rate: Floats, root: Point, search: Search) -> None:
    """It only finds plans: the model leaves some out, so its bounds are not used."""
    if (best := search.incumbent) is None:
        return
    sites, flow = net.sites, sum_by(root.flow, root.arcs, len(net.arcs)) + best.flow_on(net.arcs)
    parameters = search.parameters
    to_open = root.reduced_cost_of_opening(sites)
    is_open = best.is_open.any(axis=1)
    is_likely = is_open | (to_open <= parameters.kernel_likely * (search.cost - root.bound))
    size_chosen = sites.may_choose & is_likely[sites.site, None]
    guide = make_guide(net, size_chosen, rate, root.limit_prices, flow)
    end = net.end_of(guide.arcs)
    is_near = rank_by(guide.detour, end) < parameters.kernel_rivals * is_likely.sum() / max(
        is_open.sum(), 1
    )
    arcs = guide.arcs[is_near | (guide.flow > 0)]
    if len(arcs) <= parameters.kernel_arcs:
        m = formulations.strengthened(net, arcs=arcs)
        Milp(MilpModel.of(m, search), search, floor=-inf, max_nodes=parameters.kernel_nodes).solve()

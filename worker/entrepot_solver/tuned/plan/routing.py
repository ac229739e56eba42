"""The flows of a given design, by linear programming."""

import numpy as np

from entrepot_solver.data.arcs import Arcs
from entrepot_solver.data.arrays import Floats, Mask, sum_by, take
from entrepot_solver.data.network import Network
from entrepot_solver.highs import Program, Status
from entrepot_solver.model import flows, freight, safety_stock, sourcing
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.plan.guide import Guide

NEAR = 0.02  # a detour, as a share of the usual cost, that is worth showing to the LP
ASSIGNMENT_GAP = 0.002
ASSIGNMENT_SECONDS = 30.0


def route(net: Network, guide: Guide, search: Search) -> Solution | None:
    """Find cheap flows at rates by weight: on the likely arcs, or failing that on all."""
    delivered = sum_by(guide.flow, guide.arcs.delivered_from, net.nodes)
    is_likely, every = _likely(net, guide), np.ones(len(guide.arcs), dtype=bool)
    attempts = [  # the arcs, whether sources are still to be chosen, and safety stock's tangents
        (is_likely, False, delivered),
        (is_likely | (guide.arcs.demand >= 0), True, delivered),
        (every, True, delivered),
        (every, True, np.zeros(net.nodes)),  # these take no room in an unused node
    ]
    for chosen, must_assign, tangent_at in attempts:
        m = _operations(net, guide.arcs[chosen], guide.takes, tangent_at, must_assign)
        freight.pay_by_weight(m, guide.rate, np.isfinite(guide.rate))
        program = Program(m.finish().model)
        program.bound(m.takes.labels, guide.takes, guide.takes)
        if len(program.integers):
            status = _assign(program, search)
        else:  # nearly a network LP: plain pivots are three times as quick as HiGHS's default
            program.set(presolve="off", simplex_dual_edge_weight_strategy=0)
            status = program.run(search.seconds_left, search.pause)
        if status is not Status.INFEASIBLE:
            return m.solution(program.values()) if program.has_solution else None
    return None


def _assign(program: Program, search: Search) -> Status:
    """Run a MILP until it has a solution, and for as long again."""
    began, give_up = search.seconds, [search.seconds + ASSIGNMENT_SECONDS]
    program.set(mip_rel_gap=ASSIGNMENT_GAP)
    program.highs.cbMipImprovingSolution.subscribe(
        lambda _: give_up.append(2 * search.seconds - began + 0.3)
    )
    return program.run(search.seconds_left, lambda: search.pause() or search.seconds > min(give_up))


def reroute(solution: Solution, arcs: Arcs, search: Search) -> Solution:
    """Find the cheapest flows on some arcs that fit the vehicles which a solution hires."""
    net = solution.net
    has_room = (solution.load > 0) | np.isfinite(net.weight_cost.ravel())
    m = _operations(
        net, arcs[has_room[arcs.leg]], solution.takes, solution.delivered.ravel(), False
    )
    freight.hire_vehicles(m, priced=np.zeros(net.legs, dtype=bool))
    program = Program(m.finish().model, relax=True)
    program.bound(m.takes.labels, solution.takes, solution.takes)
    program.bound(m.vehicles.labels, solution.vehicles, solution.vehicles)
    if program.run(search.seconds_left, search.pause) is not Status.OPTIMAL:
        return solution
    return min(m.solution(program.values()), solution, key=lambda s: s.cost)


def on_sources(net: Network, arcs: Arcs, liking: Floats) -> Mask:
    """The arcs that single sourcing leaves if each group takes the lane that it likes most."""
    group = np.append(net.demand_group, -1)[arcs.demand]
    if not (group >= 0).any():
        return np.ones(len(arcs), dtype=bool)
    keys, choice = np.unique(
        np.where(group >= 0, group * net.lanes + arcs.lane, -1), return_inverse=True
    )
    firm = np.isinf(take(net.shortage_cost, arcs.demand)) * 1.0
    order = np.lexsort((-sum_by(liking, choice, len(keys)), -sum_by(firm, choice, len(keys))))
    is_chosen = np.zeros(len(keys), dtype=bool)
    is_chosen[order[np.unique(keys[order] // net.lanes, return_index=True)[1]]] = True
    return is_chosen[choice]


def _likely(net: Network, guide: Guide) -> Mask:
    arcs, is_near = guide.arcs, guide.detour <= NEAR * guide.usual_cost
    if (net.demand_group >= 0).any():
        penalty = 1e-3 * guide.detour / guide.usual_cost * take(net.demand_weight, arcs.demand)
        delivers = on_sources(net, arcs, guide.flow - penalty)
    else:
        delivers = is_near | (guide.flow > 0)
    return np.where(arcs.demand >= 0, delivers, is_near | (arcs.source >= 0))


def _operations(
    net: Network, arcs: Arcs, takes: Mask, delivered: Floats, must_assign: bool
) -> Formulation:
    """All but freight, for one design. The caller fixes `takes`."""
    m = Formulation(net, arcs)
    m.takes = m.variable("takes", "offer", "period", where=takes)
    if must_assign:
        sourcing.add_sourced_flows(m)
    else:
        flows.add_flows(m)
    flows.meet_demand(m)
    flows.limit_production(m)
    flows.balance_stock(m, _may_hold(net, takes))
    safety_stock.follow_tangents(m, delivered)
    flows.limit_warehouses(m)
    return m


def _may_hold(net: Network, takes: Mask) -> Mask:
    return np.asarray(net.any_offer(takes).ravel()[net.node_slot])

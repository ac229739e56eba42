"""Fills vehicles: anneal a solution's flows, then let an LP make the most of those hired."""

import numpy as np

from entrepot_solver import work
from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.annealing import TINY, Cycle, anneal
from entrepot_solver.search.heuristics.flow_graph import can_move, make_graph
from entrepot_solver.search.heuristics.guide import Guide
from entrepot_solver.search.heuristics.routing import on_sources, reroute
from entrepot_solver.search.heuristics.tariffs import Tariffs
from entrepot_solver.search.random_numbers import make_seed
from entrepot_solver.search.runtime.state import Search


def fill_vehicles(
    net: Network, solution: Solution, guide: Guide, sweeps: int, seed: int, search: Search
) -> Solution:
    """Try about `sweeps` moves for each flow."""
    usable = _worth_trying(net, solution, guide, search.parameters.far)
    arcs = guide.arcs[usable]
    annealed = anneal_flows(net, solution, arcs, guide.detour[usable], sweeps, seed, search)
    if annealed.cost - search.allowance(annealed.cost) <= search.bound:
        search.offer(annealed)
    if search.is_over() or len(arcs) > search.parameters.max_rerouted:
        return annealed
    return reroute(net, annealed, arcs, search)


def work_of_sweep(solution: Solution) -> float:
    return work.FLOW_MOVE.per_thousand * max(int(solution.arcs.ships.sum()), 1) / 1000


def anneal_flows(
    net: Network,
    solution: Solution,
    arcs: Arcs,
    detour: Floats,
    sweeps: int,
    seed: int,
    search: Search,
) -> Solution:
    """Anneal on some arcs, those with the least detour being tried most."""
    work.FLOW_GRAPH.count(len(arcs))
    parameters = search.parameters
    flow, moves_freely = solution.flow_on(arcs), np.flatnonzero(can_move(net, arcs))
    moves_freely = moves_freely[np.lexsort((arcs.leg[moves_freely], arcs.period[moves_freely]))]
    graph, flows = make_graph(net, solution, arcs[moves_freely], detour[moves_freely])
    tariffs, scale = Tariffs.of(net.loads.staircases, graph.legs), _usual_step(net, solution)
    moves = sweeps * int(solution.arcs.ships.sum())
    stages = max(parameters.fewest_stages, moves // parameters.moves_at_once)
    each, cycle, random_state = moves // stages, Cycle.of(flows), make_seed(seed)
    # Steps begin as slopes, down which a load can leave a vehicle one product at a time. A single
    # product has no need of that, and with steps it must be kept hotter.
    has_ramps = net.products > 1
    heat = (
        min(0.003 * np.sqrt(sweeps), parameters.hottest_ramped if has_ramps else parameters.hottest)
        * scale
    )
    ramps = np.linspace(1.3, -0.35, stages).clip(0, 1) * has_ramps
    temperatures = heat * np.geomspace(*((1, 1 / 7) if has_ramps else (2, 0.55)), stages)
    temperatures[-max(1, stages // 40) :] /= 20
    for stage, (temperature, ramp) in enumerate(zip(temperatures, ramps, strict=True)):
        movable = np.flatnonzero((flows.flow > TINY) & (graph.tail > 0))
        if not len(movable) or search.pause():
            return solution
        work.FLOW_MOVE.count(each)
        anneal(
            graph,
            flows,
            tariffs,
            movable,
            temperature,
            ramp,
            stage * each,
            each,
            cycle,
            random_state,
        )
    flow[moves_freely] = flows.flow
    return Solution(net, solution.size_chosen, arcs, flow)


def _worth_trying(net: Network, solution: Solution, guide: Guide, far: float) -> Mask:
    arcs, flow = guide.arcs, solution.flow_on(guide.arcs)
    is_near = ((guide.detour <= far * guide.usual_cost) | ~arcs.ships) & net.usable(
        solution.is_open, arcs
    )
    return np.asarray((flow > 0) | (is_near & on_sources(net, arcs, flow)))


def _usual_step(net: Network, solution: Solution) -> float:
    """What a move can gain or lose: a small vehicle or shipment, or else a node's safety stock."""
    stairs = net.loads.staircases
    steps = stairs.cost[stairs.tariff[solution.load > 0], min(1, stairs.cost.shape[1] - 1)]
    if not steps.any():
        steps = net.loads.cards(np.flatnonzero(net.loads.has_card)).floor.min(
            axis=1, initial=np.inf
        )
    if not steps.any():
        steps = (solution.safety_stock * net.nodes.holding_cost).ravel()
    return float(np.median(steps[steps > 0])) if steps.any() else 1e-9 * solution.cost + 1e-300

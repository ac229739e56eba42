"""Fills vehicles: anneal a solution's flows, then let an LP make the most of those hired."""

import numpy as np

from entrepot_solver.data.arcs import Arcs
from entrepot_solver.data.arrays import Floats, Mask, sum_by
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.plan.annealing import TINY, anneal
from entrepot_solver.tuned.plan.graph import make_graph
from entrepot_solver.tuned.plan.guide import Guide
from entrepot_solver.tuned.plan.routing import on_sources, reroute
from entrepot_solver.tuned.plan.tariffs import Tariffs

MOVES_AT_ONCE = 100_000  # between looks at the clock
FEWEST_STAGES = 20
HOTTEST = 0.11  # as a share of a small vehicle's cost; a short annealing starts cooler
FAR = 0.35  # the longest detour worth trying, as a share of the usual cost by weight
MOST_REROUTED = 30_000  # arcs; on more, the LP takes far longer than annealing and gains less


def fill_vehicles(
    solution: Solution, guide: Guide, sweeps: int, seed: int, search: Search
) -> Solution:
    """Try about `sweeps` moves for each flow."""
    usable = _worth_trying(solution, guide)
    arcs = guide.arcs[usable]
    annealed = anneal_flows(solution, arcs, guide.detour[usable], sweeps, seed, search)
    if annealed.cost * (1 - search.options.gap) <= search.bound:
        search.offer(annealed)
    if search.is_over() or len(arcs) > MOST_REROUTED:
        return annealed
    return reroute(annealed, arcs, search)


def anneal_flows(
    solution: Solution, arcs: Arcs, detour: Floats, sweeps: int, seed: int, search: Search
) -> Solution:
    """Anneal on some arcs, those with the least detour being tried most."""
    net = solution.net
    graph, loads = make_graph(solution, arcs, detour)
    tariffs, scale = Tariffs.of(net.staircases), _usual_step(solution)
    moves = sweeps * len(solution.amounts)
    stages = max(FEWEST_STAGES, moves // MOVES_AT_ONCE)
    seeds = np.random.default_rng(seed).integers(2**31, size=stages).tolist()
    heats = min(0.003 * np.sqrt(sweeps), HOTTEST) * scale * np.geomspace(1, 1 / 7, stages)
    heats[-max(1, stages // 40) :] /= 20
    # Steps begin as slopes, down which a load can leave a vehicle one product at a time.
    ramps = np.linspace(1.3, -0.35, stages).clip(0, 1)
    for heat, ramp, stage_seed in zip(heats, ramps, seeds, strict=True):
        movable = np.flatnonzero((loads.flow > TINY) & (graph.tail > 0))
        if not len(movable) or search.pause():
            return solution
        anneal(graph, loads, tariffs, movable, heat, ramp, moves // stages, stage_seed)
    return Solution(net, solution.takes, sum_by(loads.flow[: len(arcs)], arcs.id, len(net.arcs)))


def _worth_trying(solution: Solution, guide: Guide) -> Mask:
    net, arcs = solution.net, guide.arcs
    flow = solution.flow[arcs.id]
    is_open = np.append(solution.is_open.ravel()[net.node_slot], True)
    is_near = (guide.detour <= FAR * guide.usual_cost) & is_open[arcs.tail] & is_open[arcs.head]
    return np.asarray((flow > 0) | (is_near & on_sources(net, arcs, flow)))


def _usual_step(solution: Solution) -> float:
    """What one move can gain or lose: a small vehicle, or else a node's safety stock."""
    net = solution.net
    stairs = net.staircases
    steps = stairs.cost[stairs.tariff[solution.load > 0], min(1, stairs.cost.shape[1] - 1)]
    if not steps.any():
        steps = (solution.safety_stock * net.holding_cost[:, None]).ravel()
    return float(np.median(steps[steps > 0])) if steps.any() else 1e-9 * solution.cost + 1e-300

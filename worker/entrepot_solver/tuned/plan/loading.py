"""Fills vehicles: anneal a solution's flows, then let an LP make the most of the vehicles chosen."""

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
COLD = 0.01  # the last temperature, as a share of a small vehicle's cost
FAR = 0.25  # the longest detour worth trying, as a share of the usual cost by weight
import os
KK = np.array([0.9, 2, 1.5, 0.5])


def fill_vehicles(
    solution: Solution, guide: Guide, sweeps: int, hot: float, seed: int, search: Search
) -> Solution:
    """Try about `sweeps` moves for each flow, cooling from `hot` times a small vehicle's cost."""
    usable = _worth_trying(solution, guide)
    arcs = guide.arcs[usable]
    annealed = anneal_flows(solution, arcs, guide.detour[usable], sweeps, hot, seed, search)
    if annealed.cost * (1 - search.options.gap) <= search.bound:
        search.offer(annealed)
    return annealed if search.is_over() else reroute(annealed, arcs, search)


def anneal_flows(
    solution: Solution, arcs: Arcs, detour: Floats, sweeps: int, hot: float, seed: int, search: Search
) -> Solution:
    """Anneal on some arcs, those with the least detour being tried most."""
    net = solution.net
    graph, loads = make_graph(solution, arcs, detour)
    tariffs, scale = Tariffs.of(net.staircases), _usual_step(solution)
    moves = sweeps * len(solution.amounts)
    stages = max(FEWEST_STAGES, moves // MOVES_AT_ONCE)
    seeds = np.random.default_rng(seed).integers(2**31, size=stages).tolist()
    for heat, stage_seed in zip(np.geomspace(hot, COLD, stages) * scale, seeds, strict=True):
        movable = np.flatnonzero((loads.flow > TINY) & (graph.tail > 0))
        if not len(movable) or search.pause():
            return solution
        anneal(graph, loads, tariffs, movable, heat, moves // stages, stage_seed, KK)
    return Solution(net, solution.takes, sum_by(loads.flow[: len(arcs)], arcs.id, len(net.arcs)))


def _worth_trying(solution: Solution, guide: Guide) -> Mask:
    net, arcs = solution.net, guide.arcs
    flow = solution.flow[arcs.id]
    is_open = np.append(solution.is_open.ravel()[net.node_slot], True)
    is_near = (guide.detour <= FAR * guide.usual_cost) & is_open[arcs.tail] & is_open[arcs.head]
    return (flow > 0) | (is_near & on_sources(net, arcs, flow))


def _usual_step(solution: Solution) -> float:
    """What one move can gain or lose: a small vehicle, or else a node's safety stock."""
    net = solution.net
    stairs = net.staircases
    steps = stairs.cost[stairs.tariff[solution.load > 0], min(1, stairs.cost.shape[1] - 1)]
    if not steps.any():
        steps = (solution.safety_stock * net.holding_cost[:, None]).ravel()
    return float(np.median(steps[steps > 0])) if steps.any() else 1e-9 * solution.cost + 1e-300

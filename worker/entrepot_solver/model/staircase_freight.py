"""The paper's three formulations of freight as a step of the lane's cost staircase."""

import numpy as np

from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.formulation import Formulation, Guess
from entrepot_solver.model.freight import define_legs, send_rest
from entrepot_solver.network.arrays import Mask
from entrepot_solver.network.steps import Steps, list_steps
from entrepot_solver.plan.solution import Solution


def interpolate(m: Formulation, priced: Mask) -> None:
    """SOS2: interpolate between neighbouring corners of the staircase, on a tread or up a riser.

    corner_weights: Σ at_low + at_high = 1.
    corner_load: Σ low × at_low + high × at_high = carried.
    corner_segment: Σ on_riser + on_tread = 1.
    low_corner_neighbours: at_low(n) ≤ on_riser(n) + on_tread(n).
    high_corner_neighbours: at_high(n) ≤ on_tread(n) + on_riser(n + 1).
    """
    steps, carried, step_used = _carry(m, priced)
    at_low, at_high = m.variable("at_low", "step", upper=1), m.variable("at_high", "step", upper=1)
    on_tread = m.variable("on_tread", "step", upper=1, integer=True, guess=step_used)
    on_riser = m.variable(
        "on_riser", "step", upper=1, where=steps.rank > 0, integer=True, guess=lambda _: 0
    )
    m.pay(at_low * steps.cost)
    m.pay(at_high * steps.cost)

    each, leg = m.rows("leg"), steps.leg
    interpolated = each.sum(at_low * steps.low, leg) + each.sum(at_high * steps.high, leg)
    m.require("corner_weights", each.sum(at_low, leg) + each.sum(at_high, leg) == 1)
    m.require("corner_load", interpolated - each.one(carried) == 0)
    m.require("corner_segment", each.sum(on_riser, leg) + each.sum(on_tread, leg) == 1)

    each = m.rows("step")
    next_riser = on_riser[np.roll(np.arange(each.size), -1)]  # no leg's first step has one
    tread = each.one(on_tread)
    m.require("low_corner_neighbours", each.one(at_low) - each.one(on_riser) - tread <= 0)
    m.require("high_corner_neighbours", each.one(at_high) - tread - each.one(next_riser) <= 0)


def choose_by_big_m(m: Formulation, priced: Mask) -> None:
    """Big-M, with M the leg's greatest load less the step's.

    step_floor: low × on_step ≤ carried.
    step_ceiling: carried ≤ high + M × (1 − on_step).
    """
    steps, carried, step_used = _carry(m, priced)
    on_step, each = _choose_step(m, steps, step_used), m.rows("step")
    upper_bound = np.zeros(len(carried))
    np.maximum.at(upper_bound, steps.leg, steps.high)
    load, relief = each.one(carried[steps.leg]), upper_bound[steps.leg] - steps.high
    m.require("step_floor", each.one(on_step * steps.low) - load <= each.constant(0, steps.low > 0))
    m.require(
        "step_ceiling", load + each.one(on_step * relief) <= each.constant(upper_bound[steps.leg])
    )


def choose_by_hull(m: Formulation, priced: Mask) -> None:
    """The convex hull of the steps: the load is split among them, and only one has any.

    hull_load: Σ step_load = carried.
    hull_floor: low × on_step ≤ step_load.
    hull_ceiling: step_load ≤ high × on_step.
    """
    steps, carried, step_used = _carry(m, priced)
    on_step, step_load = (
        _choose_step(m, steps, step_used),
        m.variable("step_load", "step", amount=True),
    )
    each = m.rows("leg")
    m.require("hull_load", each.sum(step_load, by=steps.leg) - each.one(carried) == 0)
    each = m.rows("step")
    load = each.one(step_load)
    m.require("hull_floor", each.one(on_step * steps.low) - load <= each.constant(0, steps.low > 0))
    m.require("hull_ceiling", load - each.one(on_step * steps.high) <= 0)


def _carry(m: Formulation, priced: Mask) -> tuple[Steps, Terms, Guess]:
    """vehicle_load: load = what vehicles carry + the rest that goes in none."""
    net = m.net
    legs, arc_leg = define_legs(m, priced)
    steps = list_steps(net, legs)
    loads, of_step = net.loads, legs[steps.leg]
    m.define("step", lane=loads.lane[of_step], period=loads.period[of_step], rank=steps.rank)
    carried = m.variable("carried", "leg", amount=True)
    each = m.rows("leg")
    load = each.sum(m.flow, by=arc_leg)
    m.require("vehicle_load", load - each.one(carried) - send_rest(m, legs) == 0)

    def step_used(solution: Solution) -> Mask:
        room = solution.vehicles[legs] @ loads.vehicle_capacity
        return steps.holding(np.minimum(solution.load[legs], room))

    return steps, carried, step_used


def _choose_step(m: Formulation, steps: Steps, step_used: Guess) -> Terms:
    """one_step: Σ on_step = 1."""
    on_step = m.variable("on_step", "step", upper=1, integer=True, guess=step_used)
    m.pay(on_step * steps.cost)
    m.require("one_step", m.rows("leg").sum(on_step, by=steps.leg) == 1)
    return on_step

"""Freight in whole vehicles."""

import numpy as np

from entrepot_solver.data.arcs import greatest_loads
from entrepot_solver.data.arrays import Floats, Ints, Mask, number
from entrepot_solver.model.formulation import Formulation


def pay_by_weight(m: Formulation, rate: Floats, legs: Mask) -> None:
    """Price some legs at a flat rate, with no variables of their own."""
    m.pay(m.flow * np.where(legs, rate, 0)[m.arcs.leg])


def define_legs(m: Formulation, priced: Mask) -> tuple[Ints, Ints]:
    """Make a `leg` dimension of the legs, not yet priced, on which a vehicle may be worth hiring.

    The others pay their rate by weight. Returns the legs, and each arc's position among them.
    """
    net = m.net
    has_vehicles = net.best_rate < net.weight_cost.ravel()
    pay_by_weight(m, net.best_rate, ~priced & ~has_vehicles)
    chosen = ~priced & has_vehicles & (np.bincount(m.arcs.leg, minlength=net.legs) > 0)
    legs = np.flatnonzero(chosen)
    m.define("leg", lane=legs // net.periods, period=legs % net.periods)
    return legs, number(chosen)[m.arcs.leg]


def hire_vehicles(m: Formulation, priced: Mask, *, trim_capacity: bool = False) -> None:
    """vehicle_capacity: load ≤ Σ capacity × vehicles + the part sent by weight.

    With `trim_capacity`, a vehicle counts for no more than the leg's greatest load: the same
    plans, but a fraction of a large vehicle no longer carries a small load.
    """
    net = m.net
    legs, arc_leg = define_legs(m, priced)
    most = greatest_loads(net, m.arcs)[legs, None]
    price = net.vehicle_cost.reshape(net.legs, net.modes)[legs]
    rate = net.weight_cost.ravel()[legs]
    vehicles = m.variable(
        "vehicles",
        "leg",
        "mode",
        upper=np.ceil(most / net.vehicle_capacity),
        where=np.isfinite(price),
        integer=True,
        guess=lambda s: s.vehicles[legs],
    )
    loose = m.variable("by_weight", "leg", where=np.isfinite(rate))
    m.pay(vehicles * np.where(np.isfinite(price), price, 0))
    m.pay(loose * np.where(np.isfinite(rate), rate, 0))
    position = np.full((net.legs, net.modes), -1)
    position[legs] = np.arange(len(vehicles)).reshape(len(legs), net.modes)
    m.vehicles = vehicles[position]

    each = m.rows("leg")
    capacity = np.minimum(net.vehicle_capacity, np.where(trim_capacity, most, np.inf))
    room = each.sum(vehicles * capacity, by=np.repeat(np.arange(len(legs)), net.modes))
    m.require("vehicle_capacity", each.sum(m.flow, by=arc_leg) - room - each.one(loose) <= 0)

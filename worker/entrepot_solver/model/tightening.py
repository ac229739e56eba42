"""The paper's tightening constraints, on every kind of lane."""

import numpy as np

from entrepot_solver.data.arrays import number
from entrepot_solver.model.formulation import Formulation


def forbid_spare_vehicles(m: Formulation) -> None:
    """no_spare_vehicle: capacity × (vehicles − 1) ≤ load, for each mode.

    A plan with a vehicle more can drop it and cost no more, so the optimum stays.
    """
    net, members = m.net, m.members["leg"]
    legs = members["lane"] * net.periods + members["period"]
    arc_leg = number(np.isin(np.arange(net.legs), legs))[m.arcs.leg, None]
    modes, each = np.arange(net.modes), m.rows("leg", "mode")
    vehicles = m.vehicles[legs[:, None] * net.modes + modes]
    capacity = np.tile(net.vehicle_capacity, len(legs))
    flow = m.flow[np.repeat(np.arange(len(m.arcs)), net.modes)]
    load = each.sum(flow, by=np.where(arc_leg >= 0, arc_leg * net.modes + modes, -1))
    spare = each.one(vehicles * capacity) - load
    m.require("no_spare_vehicle", spare <= each.constant(capacity, vehicles.labels >= 0))

"""Freight in whole vehicles."""

import numpy as np

from entrepot_solver.model.algebra import Expression
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Floats, Ints, Mask, count_by, finite, number, take

# A vehicle counts for at most this many times its leg's greatest load. The plans are the same, but
# no load can then travel in a fraction of a vehicle that HiGHS takes for none.
MAX_CAPACITY_RATIO = 100.0


def pay_by_weight(m: Formulation, rate: Floats, legs: Mask | bool = True) -> None:
    """Price some legs at a flat rate, with no variables of their own."""
    m.pay(m.flow * take(np.where(legs, rate, 0), m.arcs.leg))


def define_legs(m: Formulation, priced: Mask) -> tuple[Ints, Ints]:
    """Make a `leg` dimension of the legs, not yet priced, on which a vehicle may be worth hiring.

    The others pay their rate by weight. Returns the legs, and each arc's position among them.
    """
    loads, chosen = m.net.loads, _has_variables(m, priced)
    pay_by_weight(m, loads.best_rate, ~priced & ~chosen)
    legs = np.flatnonzero(chosen)
    m.define("leg", lane=loads.lane[legs], period=loads.period[legs])
    return legs, take(number(chosen), m.arcs.leg, -1)


def hire_vehicles(m: Formulation, priced: Mask, max_ratio: float = MAX_CAPACITY_RATIO) -> None:
    """vehicle_capacity: load ≤ Σ capacity × vehicles + the rest that goes in none."""
    loads = m.net.loads
    legs, arc_leg = define_legs(m, priced)
    upper_bound = loads.max_load_on(m.arcs)[legs, None]
    price = loads.vehicle_cost[legs]
    vehicles = m.variable(
        "vehicles",
        "leg",
        "mode",
        upper=np.ceil(upper_bound / loads.vehicle_capacity),
        where=np.isfinite(price),
        integer=True,
        guess=lambda s: s.vehicles[legs],
    )
    m.pay(vehicles * finite(price))
    position = np.full(loads.vehicle_cost.shape, -1)
    position[legs] = np.arange(len(vehicles)).reshape(price.shape)
    m.vehicles = vehicles[position]

    each, capacity = m.rows("leg"), np.minimum(loads.vehicle_capacity, max_ratio * upper_bound)
    room = each.sum(vehicles * capacity, by=np.repeat(np.arange(len(legs)), loads.modes))
    m.require("vehicle_capacity", each.sum(m.flow, by=arc_leg) - room - send_rest(m, legs) <= 0)


def send_rest(m: Formulation, legs: Ints) -> Expression:
    """By leg, the weight that goes in no vehicle: by weight, or under one row of a rate card.

    card_max_weight: card_load ≤ max_weight × on_card.
    card_floor: card_load ≤ the weight that the least charge pays for × on_card + card_excess.
    one_way: Σ on_card + by_weight ÷ the greatest load ≤ 1.
    """
    loads, each = m.net.loads, m.rows("leg")
    greatest, rate = loads.max_load_on(m.arcs)[legs], loads.weight_cost[legs]
    loose = m.variable("by_weight", "leg", upper=greatest, where=np.isfinite(rate), amount=True)
    m.pay(loose * finite(rate))
    if not len(carded := np.flatnonzero(loads.has_card[legs])):
        return each.one(loose)

    cards = loads.cards(legs[carded])
    nth, row = np.nonzero(np.isfinite(cards.floor))
    cards, leg = cards.at(nth, row), carded[nth]
    lane, lane_cards = loads.lane[legs[leg]], m.net.lanes.cards
    source = lane_cards.source[lane_cards.position[lane], row]
    m.define("card", lane=lane, period=loads.period[legs[leg]], row=source + 1)
    heaviest = np.minimum(cards.max_weight, greatest[leg])
    kink = np.minimum(cards.kink, heaviest)
    is_on = m.variable(
        "on_card", "card", upper=1, integer=True, guess=lambda s: s.card_row[legs[leg]] == row
    )
    load = m.variable("card_load", "card", upper=heaviest, amount=True)
    excess = m.variable("card_excess", "card", upper=heaviest, where=kink < heaviest, amount=True)
    for terms in is_on * cards.floor, excess * cards.slope, load * cards.surcharge:
        m.pay(terms)
    rows = m.rows("card")
    m.require("card_max_weight", rows.one(load) - rows.one(is_on * heaviest) <= 0)
    paid_for = rows.one(is_on * kink) + rows.one(excess)
    m.require("card_floor", rows.one(load) - paid_for <= rows.constant(0, kink < heaviest))
    ways = each.sum(is_on * greatest[leg], by=leg) + each.one(loose)
    m.require("one_way", ways <= each.constant(greatest, loads.has_card[legs]))
    return each.one(loose) + each.sum(load, by=leg)


def forbid_spare_vehicles(m: Formulation, priced: Mask) -> None:
    """no_spare_vehicle: capacity × (vehicles − 1) ≤ load, for each mode.

    These are the paper's tightening constraints, on every kind of lane. A plan with a vehicle more
    can drop it and cost no more, so the optimum stays.
    """
    loads, each = m.net.loads, m.rows("leg", "mode")
    chosen, modes = _has_variables(m, priced), np.arange(loads.modes)
    legs, arc_leg = np.flatnonzero(chosen), take(number(chosen), m.arcs.leg, -1)[:, None]
    vehicles = m.vehicles[legs[:, None] * loads.modes + modes]
    capacity = np.minimum(
        loads.vehicle_capacity, MAX_CAPACITY_RATIO * loads.upper_bound[legs, None]
    )
    flow = m.flow[np.repeat(np.arange(len(m.arcs)), loads.modes)]
    load = each.sum(flow, by=np.where(arc_leg >= 0, arc_leg * loads.modes + modes, -1))
    spare = each.one(vehicles * capacity) - load
    m.require("no_spare_vehicle", spare <= each.constant(capacity, vehicles.columns >= 0))


def _has_variables(m: Formulation, priced: Mask) -> Mask:
    loads = m.net.loads
    has_choice = (loads.best_rate < loads.weight_cost) | loads.has_card
    return ~priced & has_choice & (count_by(m.arcs.leg, len(loads)) > 0)

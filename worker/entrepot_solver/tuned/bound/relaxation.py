"""The arrays that the Lagrangian kernels read and write."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.data.network import Network
from entrepot_solver.tuned.bound.calendar import Calendar, all_designs, make_calendar
from entrepot_solver.tuned.bound.deliveries import (
    Choices,
    Deliveries,
    make_choices,
    make_deliveries,
)
from entrepot_solver.tuned.bound.rates import full_vehicles
from entrepot_solver.tuned.bound.supply import Supply, make_supply, through

# The blocks of constraints: a plant's capacity, a warehouse's two, the fewest and the most open
# warehouses, and a plant's full vehicles.
PLANTS, STORAGE, THROUGHPUT, FEWEST, MOST, FULL = range(6)


class Tolls(NamedTuple):
    """The priced constraints, each `used ≤ limit`, in blocks: first the sources, then at `starts`.

    Only the `active` ones have a multiplier.
    """

    starts: Ints
    limit: Floats
    active: Ints
    fixed_cost: Floats  # offer, period
    storage: Floats
    throughput: Floats
    offer_warehouse: Ints
    holding_cost: Floats  # warehouse, period
    leftover: float  # the least cost of holding all initial stock to the end


class Relaxation(NamedTuple):
    """All that the kernels read."""

    supply: Supply
    ways: Deliveries
    choices: Choices
    calendar: Calendar
    tolls: Tolls
    allowed: Mask  # row, period
    may_open: Mask  # warehouse, period
    anchor: Ints  # by demand, the way from whose cost its multiplier counts; or −1
    slot_weight: float  # the usual weight through an open warehouse in a period

    def within(self, net: Network, allowed: Mask) -> "Relaxation":
        """The relaxation of a set of designs. Call this on that of all designs."""
        may_open = net.any_offer(allowed[: net.offers])
        return self._replace(
            supply=through(self.supply, may_open), allowed=allowed, may_open=may_open
        )


class Primal(NamedTuple):
    """The fractional plan that the multipliers suggest, and scratch space."""

    taken: Floats  # offer, period
    offer_price: Floats  # offer, period: the fixed cost less the gain of being open
    share: Floats  # way
    way_cost: Floats
    used: Floats  # by constraint, as in `Tolls`
    surplus: Floats  # way: what the warehouse gains by weight if it takes it
    wanted: Floats  # way: its share as the customer sees it, under single sourcing
    local: Floats  # product, period, warehouse: the price without transfers
    price: Floats  # origin
    drawn: Floats  # origin: the weight that leaves it for customers


def make_relaxation(
    net: Network, rate: Floats, is_known: Mask
) -> tuple[Relaxation, Floats, Floats, Floats]:
    """Return the relaxation, and by multiplier its lower bound, weight and largest coefficient."""
    ways, lane = make_deliveries(net, rate, is_known)
    choices = make_choices(net, ways, lane)
    pooled = ways.pool_weight[:-1]
    slot_weight = float(pooled.sum() / net.periods / np.sqrt(max(net.warehouses, 1)))
    in_full, premium = full_vehicles(net, rate)
    tolls, toll_weight = _make_tolls(net, pooled, slot_weight, in_full)
    relaxation = Relaxation(
        make_supply(net, rate, premium), ways, choices, make_calendar(net), tolls,
        all_designs(net), ~net.must_close, np.full(len(ways.demand_weight), -1), slot_weight,
    )  # fmt: skip
    weight = ways.weight[: ways.start[-1]] if len(choices.forgone) else ways.demand_weight
    lower = np.concatenate([np.full(len(weight), -np.inf), np.zeros(len(toll_weight))])
    mass = np.abs(tolls.limit)
    mass[tolls.starts[STORAGE] : tolls.starts[FEWEST]] = np.ravel(
        [net.largest(room) for room in net.room]
    )
    return relaxation, lower, np.append(weight, toll_weight), np.append(weight, mass[tolls.active])


def make_primal(r: Relaxation) -> Primal:
    ways, offers = len(r.ways.cost), r.tolls.fixed_cost.shape
    origins = len(r.ways.start) + int(r.tolls.starts[PLANTS])
    products, periods = r.ways.pool_weight.shape
    return Primal(
        np.zeros(offers), np.zeros(offers), np.zeros(ways), np.zeros(ways),
        np.zeros(len(r.tolls.limit)), np.zeros(ways), np.zeros(ways),
        np.zeros((products - 1, periods, len(r.may_open))), np.zeros(origins), np.zeros(origins),
    )  # fmt: skip


def _make_tolls(
    net: Network, pooled: Floats, slot_weight: float, in_full: Floats
) -> tuple[Tolls, Floats]:
    storage, throughput = net.room
    can_ship = sum_by(net.arcs.most, net.arcs.source, net.production_cost.size) > 0
    making = np.where(can_ship.reshape(net.production_cost.shape), net.production_capacity, np.inf)
    making = np.where(making < net.demand_ahead, making, np.inf)
    typical = np.broadcast_to(pooled.mean(axis=1)[:, None], making.shape)

    def stiffness(capacity: Floats) -> Floats:
        """A toll on a warehouse moves both its flows and its chance of being open."""
        return np.asarray(slot_weight + net.largest(capacity) ** 2 / slot_weight)

    nothing, count = np.zeros(net.slots), np.full(net.periods, 1 / slot_weight)
    blocks = [  # limit, weight
        (making, typical),
        (np.where(net.initial_stock > 0, net.initial_stock, np.inf), net.initial_stock),
        (net.plant_capacity, np.full(net.plant_capacity.shape, slot_weight)),
        (nothing, stiffness(storage)),
        (nothing, stiffness(throughput)),
        (np.where(net.min_open > 0, -net.min_open, np.inf), count),
        (net.max_open, count),
        (in_full, in_full),
    ]
    limit, weight = (
        np.concatenate([np.ravel(a) for a in side]) for side in zip(*blocks, strict=True)
    )
    active = np.flatnonzero(np.isfinite(limit))
    starts = np.cumsum([np.size(block[0]) for block in blocks])[1:-1]
    leftover = float(net.holding_cost.min(axis=0).sum()) if net.warehouses else 0.0
    tolls = Tolls(
        starts, limit, active, net.fixed_cost, storage, throughput, net.offer_warehouse,
        net.holding_cost, leftover,
    )  # fmt: skip
    return tolls, np.maximum(weight[active], 1e-12)

"""The kinds of cost that are proportional to the flow on an arc.

An arc's cost is the sum of its charges, and a plan's cost of each kind is the sum of the charges of
that kind. So a new kind is one entry in `CHARGES`, and a field of the message `Costs`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arcs import Arcs, Kind
from entrepot_solver.network.arrays import Floats, take
from entrepot_solver.network.parts import Parts


class Charge(NamedTuple):
    """A price by weight, for each of some arcs of one kind."""

    name: str  # a field of the message `Costs`
    arc_kind: Kind
    price: Callable[[Parts, Arcs], Floats]


def _production(parts: Parts, arcs: Arcs) -> Floats:
    """A warehouse that is a free source makes goods for nothing."""
    return take(parts.production.own_cost, np.maximum(arcs.head - parts.nodes.pools, -1))


def _production_carbon(parts: Parts, arcs: Arcs) -> Floats:
    return take(parts.production.carbon_cost, np.maximum(arcs.head - parts.nodes.pools, -1))


def _on_lanes(cost: Floats, arcs: Arcs) -> Floats:
    """`cost` is by lane, product and period, and has a single place where it does not vary."""
    index = arcs.lane, arcs.product, arcs.period
    return np.asarray(
        cost[tuple(at if size > 1 else 0 for at, size in zip(index, cost.shape, strict=True))]
    )


def _handling(parts: Parts, arcs: Arcs) -> Floats:
    return take(parts.nodes.handling_cost, np.minimum(arcs.tail, parts.nodes.pools))


def _holding(parts: Parts, arcs: Arcs) -> Floats:
    return parts.nodes.holding_cost.ravel()[arcs.tail]


def _shortage(parts: Parts, arcs: Arcs) -> Floats:
    return (parts.demand.shortage_cost - parts.demand.price)[arcs.demand]


CHARGES = [
    Charge("production", Kind.MAKE, _production),
    Charge("carbon", Kind.MAKE, _production_carbon),
    Charge("freight", Kind.SHIP, lambda parts, arcs: _on_lanes(parts.lanes.linear_cost, arcs)),
    Charge("carbon", Kind.SHIP, lambda parts, arcs: _on_lanes(parts.lanes.linear_carbon, arcs)),
    Charge("handling", Kind.SHIP, _handling),
    Charge("holding", Kind.HOLD, _holding),
    Charge("shortage", Kind.FALL_SHORT, _shortage),
    Charge("lost_revenue", Kind.FALL_SHORT, lambda parts, arcs: parts.demand.price[arcs.demand]),
    Charge("overflow", Kind.EXCEED, lambda _, arcs: arcs.cost),  # Its limit sets the price.
]


def charges(parts: Parts, kind: Kind, arcs: Arcs) -> Iterator[tuple[str, Floats]]:
    """Yield the name and the prices of each charge on some arcs, which are all of one kind."""
    for charge in CHARGES:
        if charge.arc_kind == kind:
            yield charge.name, np.broadcast_to(charge.price(parts, arcs), len(arcs))

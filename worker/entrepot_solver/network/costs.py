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
    return take(parts.production.unit_cost, np.maximum(arcs.head - parts.nodes.pools, -1))


def _freight(parts: Parts, arcs: Arcs) -> Floats:
    cost = parts.lanes.linear_cost
    return np.asarray(cost[arcs.lane, arcs.product if cost.shape[1] > 1 else 0, arcs.period])


def _handling(parts: Parts, arcs: Arcs) -> Floats:
    return take(parts.nodes.handling_cost, np.minimum(arcs.tail, parts.nodes.pools))


def _holding(parts: Parts, arcs: Arcs) -> Floats:
    return parts.nodes.holding_cost.ravel()[arcs.tail]


def _shortage(parts: Parts, arcs: Arcs) -> Floats:
    return parts.demand.shortage_cost[arcs.demand]


CHARGES = [
    Charge("production", Kind.MAKE, _production),
    Charge("freight", Kind.SHIP, _freight),
    Charge("handling", Kind.SHIP, _handling),
    Charge("holding", Kind.HOLD, _holding),
    Charge("shortage", Kind.FALL_SHORT, _shortage),
]


def charges(parts: Parts, kind: Kind, arcs: Arcs) -> Iterator[tuple[str, Floats]]:
    """Yield the name and the prices of each charge on some arcs, which are all of one kind."""
    for charge in CHARGES:
        if charge.arc_kind == kind:
            yield charge.name, charge.price(parts, arcs)

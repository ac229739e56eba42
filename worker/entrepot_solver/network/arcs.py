"""Arcs: each way to make, hold or ship a product in a period, or to leave a demand unmet."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrepot_solver.network.arrays import Floats, Ints, Mask


class Kind(IntEnum):
    MAKE = 0  # at a plant, or at a warehouse that is a free source
    USE = 1  # as a component, in the plant that made it
    HOLD = 2  # into the next period, or past the horizon
    SHIP = 3
    FALL_SHORT = 4
    EXCEED = 5  # the slack of a limit that may be passed at a price; it joins no nodes


@dataclass(frozen=True)
class Arcs:
    """Parallel arrays. What an arc lacks is −1."""

    id: Ints  # position among all the network's arcs
    kind: NDArray[np.int8]
    product: Ints
    period: Ints  # of its departure
    tail: Ints  # the node that it leaves
    head: Ints  # the node that it reaches, or
    demand: Ints  # the demand that it settles
    slot: Ints  # the site that must be open for it to leave; for making, the production line
    lane: Ints
    leg: Ints  # the load that it adds to, on a lane with vehicles
    cost: Floats  # by weight; all but the price of that load
    upper_bound: Floats  # a flow that some optimal plan does not exceed

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, chosen: Mask | Ints) -> Arcs:
        index = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Arcs(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def ships(self) -> Mask:
        return self.lane >= 0

    @property
    def delivers(self) -> Mask:
        return (self.lane >= 0) & (self.demand >= 0)

    @staticmethod
    def of(kind: Kind, product: Ints, **columns: Any) -> Arcs:
        """Arcs of one kind. Columns may be single values; indices not given are −1."""
        given = {"kind": np.int8(kind), "product": product, "cost": 0.0, **columns}
        spread = (np.broadcast_to(given.get(f.name, -1), len(product)) for f in fields(Arcs))
        return Arcs(*spread)

    @staticmethod
    def join(*parts: Arcs) -> Arcs:
        """The arcs of all the parts, numbered anew."""
        names = [field.name for field in fields(Arcs)][1:]
        columns = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
        return Arcs(np.arange(len(columns[0])), *columns)

"""Cover inequalities: the open sites that some goods must pass have capacity for them all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import (
    Floats,
    Ints,
    Mask,
    count_by,
    max_by,
    spread,
    sum_by,
    take,
)
from entrepot_solver.network.capacity import group_capacities
from entrepot_solver.network.limits import Entries, LimitedGraph

MAX_TIERS = 4


class Covers(NamedTuple):
    """Rows that every plan keeps: room·size_chosen ≥ need. The flows imply only their LP."""

    room: csr_array  # row, contract
    need: Floats

    def can_hold(self, offered: Mask) -> bool:
        """False if they fail even with all the contracts `offered`, by size and period."""
        return bool((self.room @ (offered.ravel() * 1.0) >= self.need).all())


def find_covers(net: LimitedGraph) -> Covers:
    found = [Covers(csr_array((0, net.sites.may_choose.size)), np.zeros(0))]
    found += [*_of_demand(net), *_of_minima(net)]
    return Covers(vstack([c.room for c in found], "csr"), np.concatenate([c.need for c in found]))


def _of_demand(net: LimitedGraph) -> Iterator[Covers]:
    """One for each period and product in which capacities bind, and if static for each tier."""
    demand, arcs = net.demand, net.arcs
    deliveries = np.flatnonzero(take(demand.is_firm, arcs.demand))
    has_tiers = net.periods == 1 and not net.nodes.supply.any()
    if not (net.limits.flow.nnz if has_tiers else net.limits.flow[:, deliveries].nnz):
        return
    for products in sorted({1, net.products}):
        of_demand = demand.period * products + demand.product % products
        need = sum_by(demand.weight * demand.is_firm, of_demand, net.periods * products)
        cell = of_demand[arcs.demand[deliveries]]
        yield _cover(net, deliveries, _origins(net, deliveries), cell, need, if_tight=True)
        cut = deliveries
        for _ in range(MAX_TIERS - 1 if has_tiers else 0):
            # Each path to a customer has an arc before its arc in the cut, or begins with that one.
            is_fed = np.append(count_by(arcs.tail[cut], len(net.nodes)) > 0, False)
            before = np.append(np.flatnonzero(is_fed[arcs.head]), cut[arcs.tail[cut] < 0])
            if np.array_equal(cut, cut := np.unique(before)):
                break
            cell = arcs.product[cut] % products
            yield _cover(net, cut, _origins(net, cut), cell, need, if_tight=True)


def _of_minima(net: LimitedGraph) -> Iterator[Covers]:
    """A least flow needs its origins open, and their production lines, and its destinations."""
    limits, arcs, entries = net.limits, net.arcs, net.limits.flow.tocoo()
    has_other = count_by(entries.row[entries.data != -1], len(limits)) > 0
    is_least = (limits.upper < 0) & ~has_other & (abs(limits.size_chosen).sum(axis=1) == 0)
    is_least &= np.isinf(limits.price)
    row, arc = entries.row[is_least[entries.row]], entries.col[is_least[entries.row]]
    if len(arc):
        need, origin = -limits.upper * is_least, _origins(net, arc)
        makes = np.flatnonzero(arcs.kind == Kind.MAKE)
        line = max_by(arcs.slot[makes] * 1.0, arcs.head[makes], len(net.nodes), -1)[arcs.tail[arc]]
        destination = take(net.nodes.slot, arcs.head[arc], -1)
        for slot in origin, line.astype(np.int64), destination:
            if (slot >= 0).any():
                yield _cover(net, arc, np.where(slot >= 0, slot, origin), row, need, if_tight=False)


def _origins(net: LimitedGraph, arcs: Ints) -> Ints:
    tail = net.arcs.tail[arcs]
    return np.asarray(net.nodes.slot[np.where(tail >= 0, tail, net.arcs.head[arcs])])


def _cover(
    net: LimitedGraph, cut: Ints, slot: Ints, cell: Ints, need: Floats, *, if_tight: bool
) -> Covers:
    """`cut` holds arcs that together carry at least the `need` of their `cell`.

    Each needs its `slot` open. `if_tight` leaves out the cells in which no capacity binds.
    """
    sites = net.sites
    keys, group = np.unique(cell * sites.slots + slot, return_inverse=True)
    cell, slot = np.divmod(keys, sites.slots)
    upper_bound = np.minimum(sum_by(net.arcs.upper_bound[cut], group, len(keys)), need[cell])
    position, contract = sites.contracts_of(slot)
    nth = spread(np.bincount(position))[1]
    room = np.minimum(
        group_capacities(net, cut, group, slot).weight[position, nth], upper_bound[position]
    )
    is_decided = ~sites.must_open.ravel()[slot] | (sites.size_count[slot // net.periods] > 1)
    matters = is_decided[position] & ((room < upper_bound[position]) | (not if_tight))
    binds = count_by(cell[position[matters]], len(need)) > 0
    matrix = (
        Entries(cell[position], contract, room).matrix(len(need), sites.may_choose.size).tocsr()
    )
    return Covers(matrix[binds], need[binds] * (1 - 1e-9))

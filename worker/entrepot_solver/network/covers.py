"""Covers: the open sites that a period's goods must pass have room for them all."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from entrepot_solver.network.arrays import Floats, Ints, count_by, spread, sum_by, take
from entrepot_solver.network.capacity import group_capacities
from entrepot_solver.network.limits import Entries
from entrepot_solver.network.network import Network

MOST_TIERS = 4


class Covers(NamedTuple):
    """Rows that every plan keeps: room·takes ≥ need. The flows imply only their LP."""

    room: csr_array  # row, contract
    need: Floats


def find_covers(net: Network) -> Covers:
    """One for each period and product in which capacities bind, and if static for each tier."""
    demand, arcs = net.demand, net.arcs
    deliveries = np.flatnonzero(take(demand.is_firm, arcs.demand))
    has_tiers = net.periods == 1 and not net.nodes.supply.any()
    found = [Covers(csr_array((0, net.sites.may_take.size)), np.zeros(0))]
    if not (net.limits.flow.nnz if has_tiers else net.limits.flow[:, deliveries].nnz):
        return found[0]
    for products in sorted({1, net.products}):
        of_demand = demand.period * products + demand.product % products
        need = sum_by(demand.weight * demand.is_firm, of_demand, net.periods * products)
        tier = _cover(net, deliveries, of_demand[arcs.demand[deliveries]], need)
        found.append(tier)
        cut = deliveries
        for _ in range(MOST_TIERS - 1 if has_tiers else 0):
            # Each path to a customer has an arc before its arc in the cut, or begins with that one.
            is_fed = np.append(count_by(arcs.tail[cut], len(net.nodes)) > 0, False)
            before = np.append(np.flatnonzero(is_fed[arcs.head]), cut[arcs.tail[cut] < 0])
            if np.array_equal(cut, cut := np.unique(before)):
                break
            found.append(_cover(net, cut, arcs.product[cut] % products, need))
    return Covers(vstack([c.room for c in found], "csr"), np.concatenate([c.need for c in found]))


def _cover(net: Network, cut: Ints, cell: Ints, need: Floats) -> Covers:
    """`cut` holds arcs that together carry at least the `need` of their `cell`."""
    sites, tail = net.sites, net.arcs.tail[cut]
    slot = net.nodes.slot[np.where(tail >= 0, tail, net.arcs.head[cut])]
    keys, group = np.unique(cell * sites.slots + slot, return_inverse=True)
    cell, slot = np.divmod(keys, sites.slots)
    most = np.minimum(sum_by(net.arcs.most[cut], group, len(keys)), need[cell])
    position, contract = sites.contracts_of(slot)
    nth = spread(np.bincount(position))[1]
    room = np.minimum(group_capacities(net, cut, group, slot).weight[position, nth], most[position])
    is_decided = ~sites.must_open.ravel()[slot] | (sites.size_count[slot // net.periods] > 1)
    binds = count_by(cell[position[(room < most[position]) & is_decided[position]]], len(need)) > 0
    matrix = Entries(cell[position], contract, room).matrix(len(need), sites.may_take.size).tocsr()
    return Covers(matrix[binds], need[binds] * (1 - 1e-9))

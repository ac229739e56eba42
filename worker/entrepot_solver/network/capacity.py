"""What the limit rows allow a group of arcs to carry together, whichever rule they come from."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from entrepot_solver.network.arrays import Floats, Ints, count_by, min_by, spread
from entrepot_solver.network.limits import LimitedGraph


class Capacities(NamedTuple):
    """By group of arcs that need one site open."""

    weight: Floats  # group, the site's nth size: infinite with no limit, or no such size
    row: Ints  # the limit row that is tightest in any size, or −1


def group_capacities(net: LimitedGraph, arcs: Ints, group: Ints, slot: Ints) -> Capacities:
    """`group` is by each of `arcs`, and `slot` by group.

    A row limits a group if it counts each of its arcs in full, and no flow makes room in it.
    """
    limits, sites, groups = net.limits, net.sites, len(slot)
    sizes = int(sites.size_count.max(initial=1))
    weight, tightest = np.full((groups, sizes), np.inf), np.full(groups, -1)
    if not limits.flow.nnz or not (flow := limits.flow[:, arcs]).nnz:
        return Capacities(weight, tightest)
    members = csr_array((np.ones(len(arcs)), (np.arange(len(arcs)), group)), (len(arcs), groups))
    counted = ((flow >= 1) @ members).tocoo()
    can_ease = count_by(limits.flow.indices[limits.flow.data < 0], len(limits)) > 0
    is_whole = (counted.data == count_by(group, groups)[counted.col]) & ~can_ease[counted.row]
    row, limited = counted.row[is_whole], counted.col[is_whole]
    if not len(row):
        return Capacities(weight, tightest)

    # The room is what the row has with this contract, and with every contract of other sites.
    granted = (-limits.size_chosen).maximum(0).tocsr()
    pair, contract = sites.contracts_of(slot[limited])
    own = granted[row[pair], contract]
    others = np.maximum(granted.sum(axis=1)[row] - np.bincount(pair, own), 0.0)
    room = np.maximum((limits.upper[row] + others)[pair] + own, 0.0)
    nth = spread(np.bincount(pair))[1]
    weight = min_by(room, limited[pair] * sizes + nth, weight.size).reshape(weight.shape)
    loosest_first = np.argsort(-room)
    tightest[limited[pair[loosest_first]]] = row[pair[loosest_first]]
    return Capacities(weight, tightest)

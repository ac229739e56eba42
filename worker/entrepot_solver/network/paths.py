"""The cheapest way to have a product at each node, if no limit were in the way."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra

from entrepot_solver.network.arcs import Arcs
from entrepot_solver.network.arrays import Floats, min_by
from entrepot_solver.network.nodes import Nodes


def cheapest_prices(nodes: Nodes, arcs: Arcs, cost: Floats, inputs: csc_array) -> Floats:
    """By node, the price by weight; infinity where the product cannot be had.

    `cost` is by arc and not negative. `inputs` is by node and arc id: the components that making
    draws. Each level of the bills takes one more round of Dijkstra's method.
    """
    count, moves = len(nodes), (arcs.tail >= 0) & (arcs.head >= 0)
    makes = np.flatnonzero((arcs.tail < 0) & (arcs.head >= 0))
    drawn = inputs[:, arcs.id[makes]].T
    price, first_cost = np.full(count, np.inf), None
    while True:
        at_source = min_by(cost[makes] + drawn @ price, arcs.head[makes], count)
        at_source[nodes.supply.ravel() > 0] = 0.0
        if first_cost is not None and np.array_equal(at_source, first_cost):
            return price
        first_cost, sources = at_source, np.flatnonzero(np.isfinite(at_source))
        tail = np.append(arcs.tail[moves], np.full(len(sources), count))
        graph = csr_array(
            (
                np.append(cost[moves], at_source[sources]),
                (tail, np.append(arcs.head[moves], sources)),
            ),
            shape=(count + 1, count + 1),
        )
        price = dijkstra(graph, indices=count)[:-1]

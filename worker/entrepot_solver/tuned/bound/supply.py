"""A product's price at a warehouse: its cheapest path from a plant, by stock and transfers."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.tuned.jit import inner

FAR = 12.0  # heats; a way that is dearer by this much carries nothing


class Supply(NamedTuple):
    """The ways into each node, ordered by product, period and warehouse.

    A *source* is a (plant, product, period), or after those a (warehouse, product)'s initial stock.
    """

    start: Ints  # by cell, where its ways begin
    source: Ints
    cost: Floats
    transfer: Floats  # period, to, from: the cheapest chain of transfers
    nearest: Floats  # period, to: the least of those


def make_supply(net: Network, rate: Floats) -> Supply:
    """`rate` is a price by weight for each leg, which no load undercuts."""
    arcs = net.arcs[(net.arcs.source >= 0) & (net.arcs.head >= 0)]
    house, product = np.nonzero(net.initial_stock)
    initial = net.production_cost.size + house * net.products + product
    cell = np.concatenate(
        [
            (arcs.product * net.periods + arcs.period) * net.warehouses
            + net.lane_destination[arcs.lane],
            product * net.periods * net.warehouses + house,
        ]
    )
    order = np.argsort(cell, kind="stable")
    source = np.concatenate([arcs.source, initial])[order]
    cost = np.concatenate([arcs.cost + rate[arcs.leg], np.zeros(len(initial))])[order]

    lanes = np.flatnonzero((net.lane_origin >= 0) & (net.lane_destination >= 0))
    origin, destination = net.lane_origin[lanes], net.lane_destination[lanes]
    transfer = np.full((net.periods, net.warehouses, net.warehouses), np.inf)
    hop = rate.reshape(net.lanes, net.periods)[lanes] + net.handling_cost[origin]
    transfer[:, destination, origin] = hop.T
    return Supply(
        np.searchsorted(cell[order], np.arange(net.nodes + 1)), source, cost, transfer,
        transfer.min(axis=2, initial=np.inf),
    )  # fmt: skip


def through(supply: Supply, may_open: Mask) -> Supply:
    """Chain the single transfers of `supply` through the warehouses that may be open."""
    is_closed = ~may_open.T
    chain = np.where(is_closed[:, :, None] | is_closed[:, None, :], np.inf, supply.transfer)
    for hub in range(chain.shape[1]):
        np.minimum(chain, chain[:, :, hub, None] + chain[:, None, hub, :], out=chain)
    houses = np.arange(chain.shape[1])
    chain[:, houses, houses] = np.inf
    return supply._replace(transfer=chain, nearest=chain.min(axis=2, initial=np.inf))


@inner
def price_nodes(
    supply: Supply,
    may_open: Mask,
    toll: Floats,
    holding: Floats,
    exit_toll: Floats,
    heat: float,
    local: Floats,
    price: Floats,
) -> None:
    """Write, by product, period and warehouse, the price without transfers and with them.

    `toll` is by source; `holding` and `exit_toll` are by warehouse and period. A chain of transfers
    pays the exit toll of its first warehouse only, which can but lower the bound.
    """
    products, periods, houses = price.shape
    for p in range(products):
        for t in range(periods):
            cheapest = np.inf
            for j in range(houses):
                cell = (p * periods + t) * houses + j
                least = np.inf
                if may_open[j, t]:
                    kept = price[p, t - 1, j] + holding[j, t - 1] if t else np.inf
                    least = kept
                    for a in range(supply.start[cell], supply.start[cell + 1]):
                        least = min(least, supply.cost[a] + toll[supply.source[a]])
                    if heat > 0 and least < np.inf:
                        total = relative_odds(kept - least, heat)
                        for a in range(supply.start[cell], supply.start[cell + 1]):
                            total += relative_odds(
                                supply.cost[a] + toll[supply.source[a]] - least, heat
                            )
                        if total > 1:
                            least -= heat * np.log(total)
                local[p, t, j] = least
                cheapest = min(cheapest, least)
            for j in range(houses):
                least = local[p, t, j]
                if cheapest + supply.nearest[t, j] < least + FAR * heat:
                    for i in range(houses):
                        moved = local[p, t, i] + exit_toll[i, t] + supply.transfer[t, j, i]
                        apart = abs(moved - least)
                        least = min(least, moved)
                        if apart < FAR * heat:
                            least -= heat * np.log1p(np.exp(-apart / heat))
                price[p, t, j] = least


@inner
def trace_back(
    supply: Supply,
    toll: Floats,
    holding: Floats,
    exit_toll: Floats,
    heat: float,
    local: Floats,
    price: Floats,
    drawn: Floats,
    made: Floats,
    stored: Floats,
    shipped: Floats,
    own: Floats,
) -> None:
    """Send what is `drawn` at each node back along its paths, adding to three totals.

    `own` is scratch space, by warehouse.
    """
    products, periods, houses = price.shape
    for p in range(products):
        for t in range(periods - 1, -1, -1):
            own[:] = 0.0
            for j in range(houses):
                amount, least = drawn[p, t, j], price[p, t, j]
                if amount == 0 or least == np.inf:
                    continue
                own[j] += amount * relative_odds(local[p, t, j] - least, heat)
                if least < local[p, t, j]:
                    for i in range(houses):
                        moved = local[p, t, i] + exit_toll[i, t] + supply.transfer[t, j, i]
                        part = amount * relative_odds(moved - least, heat)
                        own[i] += part
                        shipped[i, t] += part
            for j in range(houses):
                if own[j] == 0:
                    continue
                cell, least = (p * periods + t) * houses + j, local[p, t, j]
                for a in range(supply.start[cell], supply.start[cell + 1]):
                    source = supply.source[a]
                    made[source] += own[j] * relative_odds(
                        supply.cost[a] + toll[source] - least, heat
                    )
                if t:
                    kept = own[j] * relative_odds(
                        price[p, t - 1, j] + holding[j, t - 1] - least, heat
                    )
                    drawn[p, t - 1, j] += kept
                    stored[j, t - 1] += kept


@inner
def relative_odds(excess: float, heat: float) -> float:
    if excess <= 0:
        return 1.0
    return float(np.exp(-excess / heat)) if excess < FAR * heat else 0.0

"""A product's price at a warehouse: its cheapest path from a plant, by stock and transfers."""

from typing import NamedTuple

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask
from entrepot_solver.data.network import Network
from entrepot_solver.tuned.bound.blending import FAR, relative_odds, soft_min, take_up
from entrepot_solver.tuned.jit import inner


class Supply(NamedTuple):
    """The ways into each node, ordered by product, period and warehouse.

    A *source* is a (plant, product, period), or after those a (warehouse, product)'s initial stock.
    """

    start: Ints  # by cell, where its ways begin
    source: Ints
    cost: Floats
    plant: Ints  # its (plant, period)
    premium: Floats  # what it costs by weight not to count among that plant's full vehicles
    transfer: Floats  # period, to, from: the cheapest chain of transfers
    nearest: Floats  # period, to: the least of those


def make_supply(net: Network, rate: Floats, premium: Floats) -> Supply:
    """`rate` and `premium` are by leg, as `rates` works them out."""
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
    plant = np.append(net.lane_plant[arcs.lane] * net.periods + arcs.period, 0 * initial)[order]
    premium = np.append(premium[arcs.leg], np.zeros(len(initial)))[order]

    lanes = np.flatnonzero((net.lane_origin >= 0) & (net.lane_destination >= 0))
    origin, destination = net.lane_origin[lanes], net.lane_destination[lanes]
    transfer = np.full((net.periods, net.warehouses, net.warehouses), np.inf)
    hop = rate.reshape(net.lanes, net.periods)[lanes] + net.handling_cost[origin]
    transfer[:, destination, origin] = hop.T
    return Supply(
        np.searchsorted(cell[order], np.arange(net.nodes + 1)), source, cost, plant, premium,
        transfer, transfer.min(axis=2, initial=np.inf),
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
    full_toll: Floats,
    holding: Floats,
    exit_toll: Floats,
    heat: float,
    local: Floats,
    price: Floats,
) -> None:
    """Write, by product, period and warehouse, the price without transfers and with them.

    `toll` is by source, `full_toll` by plant and period, and `holding` and `exit_toll` by warehouse
    and period. A chain of transfers pays only its first exit toll, which can but lower the bound.
    """
    products, periods, houses = price.shape
    for p in range(products):
        for t in range(periods):
            cheapest = np.inf
            for j in range(houses):
                cell = (p * periods + t) * houses + j
                least = np.inf
                if may_open[j, t]:
                    if t:
                        least = price[p, t - 1, j] + holding[j, t - 1]
                    for a in range(supply.start[cell], supply.start[cell + 1]):
                        least = soft_min(least, _way(supply, a, toll, full_toll, heat)[0], heat)
                local[p, t, j] = least
                cheapest = min(cheapest, least)
            for j in range(houses):
                least = local[p, t, j]
                if cheapest + supply.nearest[t, j] < least + FAR * heat:
                    for i in range(houses):
                        moved = local[p, t, i] + exit_toll[i, t] + supply.transfer[t, j, i]
                        least = soft_min(least, moved, heat)
                price[p, t, j] = least


@inner
def trace_back(
    supply: Supply,
    toll: Floats,
    full_toll: Floats,
    holding: Floats,
    exit_toll: Floats,
    heat: float,
    local: Floats,
    price: Floats,
    drawn: Floats,
    made: Floats,
    in_full: Floats,
    stored: Floats,
    shipped: Floats,
    own: Floats,
) -> None:
    """Send what is `drawn` at each node back along its paths, adding to four totals.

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
                    cost, share_in_full = _way(supply, a, toll, full_toll, heat)
                    part = own[j] * relative_odds(cost - least, heat)
                    made[supply.source[a]] += part
                    if share_in_full:
                        in_full[supply.plant[a]] += part * share_in_full
                if t:
                    kept = own[j] * relative_odds(
                        price[p, t - 1, j] + holding[j, t - 1] - least, heat
                    )
                    drawn[p, t - 1, j] += kept
                    stored[j, t - 1] += kept


@inner
def _way(
    supply: Supply, a: int, toll: Floats, full_toll: Floats, heat: float
) -> tuple[float, float]:
    """A way's price, and the share that pays the toll on full vehicles, not the premium."""
    cost, premium = supply.cost[a] + toll[supply.source[a]], supply.premium[a]
    if premium == 0:
        return cost, 0.0
    saved, share = take_up(premium - full_toll[supply.plant[a]], heat)
    return cost + premium - saved, share

"""Choose the towns that good networks of several sizes would use.

Rents and tariffs decide how many warehouses pay, and are not known here. So the choice is the union
of p-median solutions for many p: of the demand alone, and with the way from the plants counted too.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from entrepot.analysis.study.towns import Floats, cells, kilometres

_MOST_MARKETS = 1200
_MOST_ROUNDS = 8
# Two sites are one choice if they are nearer than this share of the mean delivery.
_SEPARATION = 0.25


class Demand(NamedTuple):
    """Customers as unit vectors, and the weight that each wants, by product."""

    points: Floats
    weights: Floats


class Supply(NamedTuple):
    """Plants as unit vectors, and each one's share of the capacity to make each product."""

    points: Floats
    shares: Floats


def markets(demand: Demand) -> Demand:
    """The same demand, with neighbours merged until there are few enough."""
    cell = cells(demand.points, _MOST_MARKETS)
    points, weights = (np.zeros((cell.max() + 1, of.shape[1])) for of in demand)
    np.add.at(weights, cell, demand.weights)
    np.add.at(points, cell, demand.points * demand.weights.sum(1, keepdims=True))
    return Demand(points / np.linalg.norm(points, axis=1, keepdims=True), weights)


def choose(towns: Floats, taken: Floats, demand: Demand, supply: Supply, wanted: int) -> list[int]:
    """Up to `wanted` of the towns, none of them next to another or to a site that is `taken`."""
    weight = demand.weights.sum(1)
    outbound = kilometres(towns, demand.points) * weight
    views = [outbound + inbound for inbound in _inbound(towns, demand, supply)] or [outbound]
    cover = _median(outbound, [], min(len(towns), max(1, wanted // 2)))
    apart = _SEPARATION * outbound[cover].min(0).sum() / weight.sum()
    between = kilometres(towns, np.concatenate([towns, taken]))
    chosen: list[int] = []

    def take(offers: Iterator[int] | list[int], least: float) -> None:
        for town in offers:
            if len(chosen) == wanted:
                return
            others = [*chosen, *range(len(towns), between.shape[1])]
            if between[town, others].min(initial=np.inf) > least:
                chosen.append(town)

    ladder = list(_ladder([*views, outbound], 2 * wanted))
    # The few best come first, so that a short list has them.
    take(ladder[: len(views) + 1], apart)
    take(cover, apart)
    for least in (apart, 1.0):
        take(ladder, least)
        take(np.argsort(np.minimum(outbound, outbound[cover].min(0) * 2).sum(1)).tolist(), least)
    return chosen


def _inbound(towns: Floats, demand: Demand, supply: Supply) -> Iterator[Floats]:
    """Weight times distance to each town for each market, as the plants may share the work."""
    if not supply.shares.any():
        return
    distances = kilometres(towns, supply.points)
    nearest = np.stack(
        [
            distances[:, makers].min(1) if makers.any() else np.zeros(len(towns))
            for makers in supply.shares.T > 0
        ],
        axis=1,
    )
    for by_product in (nearest, distances @ supply.shares, 0.5 * nearest):
        yield by_product @ demand.weights.T


def _ladder(views: list[Floats], enough: int) -> Iterator[int]:
    """The medians of each view, for ever more sites, until enough of them differ."""
    medians: list[list[int]] = [[] for _ in views]
    seen: set[int] = set()
    for size in count(1):
        if len(seen) >= enough or size > min(enough // 2, len(views[0])):
            return
        for n, costs in enumerate(views):
            medians[n] = _median(costs, medians[n], size)
            seen.update(medians[n])
            yield from medians[n]


def _median(costs: Floats, start: list[int], size: int) -> list[int]:
    """The towns from which the markets cost least: added greedily, then moved while it helps."""
    sites = list(start)
    while len(sites) < size:
        best = costs[sites].min(0, initial=np.inf)
        sites.append(int(np.minimum(costs, best).sum(1).argmin()))
    for _ in range(_MOST_ROUNDS):
        # Each site moves to the best town for the markets that it serves.
        home = costs[sites].argmin(0)
        totals = costs @ (home[:, None] == np.arange(size))
        moved = [int(totals[:, n].argmin()) if n in home else s for n, s in enumerate(sites)]
        if moved == sites:
            break
        sites = moved
    return sites

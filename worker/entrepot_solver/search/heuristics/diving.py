"""Diving, and the neighbourhoods of a design to dive into. A solve and a hedge use both."""

from collections.abc import Callable, Iterable, Iterator
from math import isfinite
from typing import TypeVar

import numpy as np

from entrepot_solver.network.arrays import Mask, max_by
from entrepot_solver.network.sites import Sites
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.point import Relaxed
from entrepot_solver.search.runtime.state import Search

Solved = TypeVar("Solved", bound=Relaxed)


def dive(
    sites: Sites,
    designs: DesignSet,
    solved: Solved,
    nearest: Callable[[Solved], Mask | None],
    ascend: Callable[[DesignSet, Solved], Solved | None],
    divisors: Iterable[int],
    search: Search,
) -> Iterator[Solved]:
    """Round a few sites at a time, the most open first, and yield how the others adapt.

    Each step fixes one in `divisor` of the fractional sites as they are in the `nearest` design.
    """
    is_free = np.ones(len(sites), dtype=bool)
    for divisor in divisors:
        by_size = np.minimum(solved.size_share, 1 - solved.size_share).max(axis=1)
        is_fractional = max_by(by_size, sites.site, len(sites)) >= search.parameters.fractional
        fractional = np.flatnonzero(is_fractional & is_free)
        if search.pause() or not len(fractional) or (size_chosen := nearest(solved)) is None:
            return
        is_line = sites.kind[fractional] == "line"  # They come last, and more at a time.
        divisor, fractional = (2, fractional) if is_line.all() else (divisor, fractional[~is_line])
        openness = sites.total(solved.size_share).sum(axis=1)[fractional]
        is_free[fractional[np.argsort(-openness)[: 1 + len(fractional) // divisor]]] = False
        is_kept = DesignSet.only(sites, size_chosen).allowed
        allowed = np.where(is_free[sites.state_site, None], designs.allowed, is_kept)
        deeper = ascend(DesignSet(allowed, designs.min_open, designs.max_open), solved)
        if deeper is None or not isfinite(deeper.bound):
            return
        yield (solved := deeper)


def neighbourhood(sites: Sites, size_chosen: Mask, random: np.random.Generator) -> Mask | None:
    """The states in which a site closes for a while, or stays open, and a few others may adapt."""
    is_open = sites.any_size(size_chosen)
    if not (is_open & ~sites.must_open).any():
        return None
    changed, period = random.choice(np.argwhere(is_open & ~sites.must_open))
    is_free = (random.random(len(sites)) < random.choice([0.2, 1.0])) | is_open.any(axis=1)
    reach = int(sites.periods ** random.uniform(0.3, 1.3))
    window = slice(max(period - reach, 0), period + reach)
    allowed = DesignSet.only(sites, size_chosen).allowed
    if random.random() < 0.5:  # All is free near the change, and nothing elsewhere.
        allowed[:, max(period - reach - 4, 0) : period + reach + 4] = True
    else:
        allowed |= is_free[sites.state_site, None]
    if random.random() < 0.7:
        allowed[: sites.sizes][sites.site == changed, window] = False
    else:
        allowed[sites.sizes + changed, window] = False
    return allowed

"""Array types, and the few array idioms that numpy has no name for."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]
Item = TypeVar("Item", bound=np.generic)


def sum_by(values: Floats, groups: Ints, size: int) -> Floats:
    """Sum values into `size` groups, skipping those in group −1."""
    return np.bincount(groups + 1, weights=values, minlength=size + 1)[1:].astype(np.float64)


def min_by(values: Floats, groups: Ints, size: int) -> Floats:
    """The least value in each of `size` groups, skipping group −1; infinity for an empty group."""
    least = np.full(size + 1, np.inf)
    np.minimum.at(least, groups, values)
    return least[:size]


def number(chosen: Mask) -> Ints:
    """Count 0, 1, 2... where `chosen` holds, and put −1 elsewhere."""
    return np.where(chosen, np.cumsum(chosen).reshape(chosen.shape) - 1, -1)


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """List `counts[i]` members for each group i, as (group, position in the group)."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def take(values: NDArray[Item], index: Ints, missing: float = 0.0) -> NDArray[Item]:
    """`values` flattened, at `index`, with `missing` where the index is −1."""
    return np.append(values, np.array(missing, values.dtype))[index]


def max_by(values: Floats, groups: Ints, size: int, empty: float = 0.0) -> Floats:
    """The greatest of `empty` and the values in each of `size` groups, skipping group −1."""
    greatest = np.full(size + 1, empty)
    np.maximum.at(greatest, groups, values)
    return greatest[:size]


def count_by(groups: Ints, size: int) -> Ints:
    """The members of each of `size` groups, skipping group −1."""
    return np.bincount(groups + 1, minlength=size + 1)[1:]


def finite(values: Floats, otherwise: float = 0.0) -> Floats:
    return np.where(np.isfinite(values), values, otherwise)


def rank_by(values: Floats, groups: Ints) -> Ints:
    """Each value's position among those of its group, from the least."""
    order, rank = np.lexsort((values, groups)), np.empty(len(values), dtype=np.int64)
    rank[order] = spread(np.bincount(groups + 1))[1]
    return rank

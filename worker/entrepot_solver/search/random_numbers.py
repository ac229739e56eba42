"""Random numbers for compiled loops, several times as quick as NumPy's."""

import numpy as np
from numpy.typing import NDArray

from entrepot_solver.search.jit import inner

Seed = NDArray[np.uint64]


def make_seed(number: int) -> Seed:
    return np.random.SeedSequence(number).generate_state(1, np.uint64) | np.uint64(1)


@inner
def uniform(seed: Seed) -> float:
    """In (0, 1), by a multiplicative congruential generator whose state is `seed[0]`."""
    seed[0] *= np.uint64(0xF1357AEA2E62A9C5)
    return float(np.int64(seed[0] >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def below(seed: Seed, count: int) -> int:
    return int(uniform(seed) * count)


@inner
def early(seed: Seed, count: int) -> int:
    """A position below `count`, the first ones the likeliest."""
    return int(uniform(seed) * uniform(seed) * count)

"""Smooth approximations of min and max, which are exact at a temperature or width of 0."""

import numpy as np

from entrepot_solver.search.jit import inner

FAR = 12.0  # temperatures; a choice that is more expensive by this much gets no share


@inner
def soft_min(a: float, b: float, temperature: float) -> float:
    """−T × log(exp(−a / T) + exp(−b / T))."""
    low, apart = min(a, b), abs(a - b)
    if apart < FAR * temperature:
        return float(low - temperature * np.log1p(np.exp(-apart / temperature)))
    return low


@inner
def relative_odds(excess: float, temperature: float) -> float:
    """The weight of a choice in a soft minimum, against one that costs `excess` less."""
    if excess <= 0:
        return 1.0
    return float(np.exp(-excess / temperature)) if excess < FAR * temperature else 0.0


@inner
def soft_plus(gain: float, width: float) -> tuple[float, float]:
    """max(0, gain), rounded off over ± width, and its slope: the share that is taken."""
    share = min(max((gain + width) * (0.5 / (width + 1e-300)), 0.0), 1.0)  # with no branch to guess
    return share * share * width + max(gain - width, 0.0), share

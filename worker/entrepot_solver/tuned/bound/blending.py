"""Smooth stand-ins for min and max, which are exact at heat or width 0."""

import numpy as np

from entrepot_solver.tuned.jit import inner

FAR = 12.0  # heats; a choice that is dearer by this much gets no share


@inner
def soft_min(a: float, b: float, heat: float) -> float:
    """−heat × log(exp(−a / heat) + exp(−b / heat))."""
    low, apart = min(a, b), abs(a - b)
    return low - heat * np.log1p(np.exp(-apart / heat)) if apart < FAR * heat else low


@inner
def relative_odds(excess: float, heat: float) -> float:
    """The weight of a choice in a soft minimum, against one that costs `excess` less."""
    if excess <= 0:
        return 1.0
    return float(np.exp(-excess / heat)) if excess < FAR * heat else 0.0


@inner
def take_up(surplus: float, width: float) -> tuple[float, float]:
    """max(0, surplus), rounded off over ± width, and its slope: the share that is taken."""
    if surplus <= -width:
        return 0.0, 0.0
    if surplus >= width:
        return surplus, 1.0
    share = (surplus + width) / (2 * width)
    return share * share * width, share

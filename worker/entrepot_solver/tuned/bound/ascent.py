"""Climbing the smoothed bound with projected L-BFGS.

SciPy's L-BFGS-B holds the GIL, which would stop the search for plans. Steps are taken in
multipliers scaled by the root of their weight, and remembered in single precision.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask
from entrepot_solver.tuned.bound.lagrangian import evaluate
from entrepot_solver.tuned.bound.relaxation import Primal, Relaxation
from entrepot_solver.tuned.jit import inner, kernel

MEMORY = 6
STRETCH = 10  # steps over which progress is judged
TRIES = 12  # of ever shorter steps in one direction


class Climber(NamedTuple):
    """The multipliers' limits and scales, and space to work in."""

    lower: Floats
    stride: Floats
    slope: Floats
    trial: Floats
    trial_slope: Floats
    direction: Floats
    moves: Floats  # the last few steps, and how each changed the slope
    changes: Floats
    curvature: Floats
    along: Floats

    @staticmethod
    def of(lower: Floats, weight: Floats) -> "Climber":
        """`weight` is the weight that hangs on each multiplier, which sets its curvature."""
        size = len(lower)
        slope, trial, trial_slope = np.zeros((3, size))
        moves, changes = np.zeros((2, MEMORY, size), np.float32)
        return Climber(
            lower,
            1 / np.sqrt(weight),
            slope,
            trial,
            trial_slope,
            np.zeros(size, np.float32),
            moves,
            changes,
            np.zeros(MEMORY),
            np.zeros(MEMORY),
        )


class Effort(NamedTuple):
    """When a climb ends."""

    steps: int
    least_gain: float  # over a stretch of steps
    enough: float  # a value that settles the matter
    halt: Mask


@kernel
def ascend(
    r: Relaxation, x: Floats, width: float, effort: Effort, c: Climber, primal: Primal
) -> tuple[float, float]:
    """Improve `x` in place; return its smoothed value, and the gain over the last stretch.

    With no width and no step, the value is the bound at `x`.
    """
    value, scale, kept = evaluate(r, x, width, primal, c.slope), width, 0
    milestone, pace = value, 0.0
    for step in range(1, effort.steps + 1):
        if value >= effort.enough or effort.halt[0]:
            return value, 0.0
        _aim(c, x, scale, kept)
        length, gain, promised = 1.0, 0.0, 0.0
        for _ in range(TRIES):
            promised = max(_step(c, x, length), 0.0)
            gain = evaluate(r, c.trial, width, primal, c.trial_slope) - value
            if gain > 1e-4 * promised:
                break
            length *= min(max(promised / (2 * (promised - gain)), 0.1), 0.5) if promised else 0.25
        if gain > 1e-4 * promised:
            value += gain
            fitted = _accept(c, x, kept % MEMORY)
            scale, kept = (fitted, kept + 1) if fitted > 0 else (4 * scale, 0)  # 0: a flat stretch
        elif kept:
            scale, kept = width, 0
        else:
            return value, 0.0
        if step % STRETCH == 0:
            milestone, pace = value, value - milestone
            if pace < effort.least_gain:
                break
    return value, pace


@inner
def _aim(c: Climber, x: Floats, scale: float, kept: int) -> None:
    """The two-loop recursion, on the multipliers that are not held at their limit."""
    for i in range(len(x)):
        c.direction[i] = c.slope[i] * c.stride[i] if x[i] > c.lower[i] or c.slope[i] > 0 else 0.0
    for back in range(1, min(kept, MEMORY) + 1):
        k = (kept - back) % MEMORY
        c.along[k] = _dot(c.moves[k], c.direction) / c.curvature[k]
        _add(c.direction, -c.along[k], c.changes[k])
    for i in range(len(x)):
        c.direction[i] *= scale
    for back in range(min(kept, MEMORY), 0, -1):
        k = (kept - back) % MEMORY
        _add(c.direction, c.along[k] - _dot(c.changes[k], c.direction) / c.curvature[k], c.moves[k])


@inner
def _step(c: Climber, x: Floats, length: float) -> float:
    """Write the trial point, and return the gain that the slope promises there."""
    promised = 0.0
    for i in range(len(x)):
        is_free = x[i] > c.lower[i] or c.slope[i] > 0
        c.trial[i] = max(x[i] + is_free * length * c.direction[i] * c.stride[i], c.lower[i])
        promised += c.slope[i] * (c.trial[i] - x[i])
    return promised


@inner
def _accept(c: Climber, x: Floats, k: int) -> float:
    """Move to the trial point and remember the step; return the scale it suggests, or 0."""
    move, change = c.moves[k], c.changes[k]
    for i in range(len(x)):
        move[i] = (c.trial[i] - x[i]) / c.stride[i]
        change[i] = (c.slope[i] - c.trial_slope[i]) * c.stride[i] if c.trial[i] != x[i] else 0.0
        x[i], c.slope[i] = c.trial[i], c.trial_slope[i]
    c.curvature[k], changed = _dot(move, change), _dot(change, change)
    is_curved = c.curvature[k] > 1e-9 * np.sqrt(changed * _dot(move, move))
    return float(c.curvature[k] / changed) if is_curved else 0.0


@inner
def _dot(a: Floats, b: Floats) -> float:
    total = np.float32(0.0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total)


@inner
def _add(a: Floats, times: float, b: Floats) -> None:
    factor = np.float32(times)
    for i in range(len(a)):
        a[i] += factor * b[i]

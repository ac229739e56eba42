"""Ascent of the smoothed bound by projected L-BFGS.

SciPy's L-BFGS-B holds the GIL, which would stop the search for plans. Steps are taken in
multipliers scaled by the root of their weight, and remembered in single precision.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.jit import inner, kernel
from entrepot_solver.search.lagrangian.subproblems import Relaxation, Workspace, evaluate

MEMORY = 6
STRETCH = 10  # steps over which progress is judged
TRIES = 12  # of ever shorter steps in one direction


class Ascent(NamedTuple):
    """The multipliers' box and scales, and space to work in."""

    lower: Floats
    upper: Floats
    stride: Floats
    gradient: Floats
    trial: Floats
    trial_gradient: Floats
    direction: Floats
    moves: Floats  # the last few steps, and how each changed the gradient
    changes: Floats
    curvature: Floats
    along: Floats

    @staticmethod
    def of(lower: Floats, upper: Floats, stride: Floats) -> "Ascent":
        """`stride` is one over the root of each multiplier's curvature."""
        size = len(lower)
        gradient, trial, trial_gradient = np.zeros((3, size))
        moves, changes = np.zeros((2, MEMORY, size), np.float32)
        direction, (curvature, along) = np.zeros(size, np.float32), np.zeros((2, MEMORY))
        return Ascent(
            lower,
            upper,
            stride,
            gradient,
            trial,
            trial_gradient,
            direction,
            moves,
            changes,
            curvature,
            along,
        )


class Effort(NamedTuple):
    """When an ascent ends."""

    steps: int
    least_gain: float  # over a stretch of steps
    enough: float  # a value that settles the matter
    halt: Mask
    meter: Floats  # Each evaluation adds
    work: float  # this much to it.


@kernel
def ascend(
    r: Relaxation, x: Floats, width: float, effort: Effort, c: Ascent, w: Workspace
) -> tuple[float, float, int]:
    """Improve `x` in place. Return its smoothed value, the last stretch's gain and the steps taken.

    With no width and no step, the value is the bound at `x`.
    """
    value, scale, kept = evaluate(r, x, width, w, c.gradient), width, 0
    milestone, pace = value, 0.0
    effort.meter[0] += effort.work
    for step in range(1, effort.steps + 1):
        if value >= effort.enough or effort.halt[0]:
            return value, 0.0, step
        _aim(c, x, scale, kept)
        length, gain, promised = 1.0, 0.0, 0.0
        for _ in range(TRIES):
            effort.meter[0] += effort.work
            promised = max(_step(c, x, length), 0.0)
            gain = evaluate(r, c.trial, width, w, c.trial_gradient) - value
            if gain > 1e-4 * promised or (promised == 0 and not kept):
                break
            length *= min(max(promised / (2 * (promised - gain)), 0.1), 0.5) if promised else 0.25
        if gain > 1e-4 * promised:
            value += gain
            fitted = _accept(c, x, kept % MEMORY)
            scale, kept = (fitted, kept + 1) if fitted > 0 else (4 * scale, 0)  # 0: a flat stretch
        elif kept:
            scale, kept = width, 0
        else:
            return value, 0.0, step
        if step % STRETCH == 0:
            milestone, pace = value, value - milestone
            if pace < effort.least_gain:
                return value, pace, step
    return value, pace, effort.steps


@inner
def _is_free(c: Ascent, x: Floats, i: int) -> bool:
    """Whether a multiplier is not held at a side of the box."""
    return bool(x[i] < c.upper[i] if c.gradient[i] > 0 else x[i] > c.lower[i])


@inner
def _aim(c: Ascent, x: Floats, scale: float, kept: int) -> None:
    """The two-loop recursion, on the multipliers that are not held at the box."""
    for i in range(len(x)):
        c.direction[i] = c.gradient[i] * c.stride[i] if _is_free(c, x, i) else 0.0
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
def _step(c: Ascent, x: Floats, length: float) -> float:
    """Write the trial point, and return the gain that the gradient promises there."""
    promised = 0.0
    for i in range(len(x)):
        move = _is_free(c, x, i) * length * c.direction[i] * c.stride[i]
        c.trial[i] = min(max(x[i] + move, c.lower[i]), c.upper[i])
        promised += c.gradient[i] * (c.trial[i] - x[i])
    return promised


@inner
def _accept(c: Ascent, x: Floats, k: int) -> float:
    """Move to the trial point and remember the step; return the scale it suggests, or 0."""
    move, change = c.moves[k], c.changes[k]
    for i in range(len(x)):
        move[i] = (c.trial[i] - x[i]) / c.stride[i]
        change[i] = (
            (c.gradient[i] - c.trial_gradient[i]) * c.stride[i] if c.trial[i] != x[i] else 0.0
        )
        x[i], c.gradient[i] = c.trial[i], c.trial_gradient[i]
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

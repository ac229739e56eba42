"""Safety stock curves, and concave curves above and below them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot_solver.data.arrays import Floats, Mask


@dataclass(frozen=True)
class Lines:
    """A concave curve as the least of some lines, by warehouse, product and line."""

    intercept: Floats
    slope: Floats


@dataclass(frozen=True)
class Curves:
    """Breakpoints by warehouse, product and breakpoint. The last slope continues."""

    delivered: Floats
    stock: Floats

    @cached_property
    def segments(self) -> Lines:
        slope = np.diff(self.stock) / np.diff(self.delivered)
        return Lines(self.stock[..., :-1] - slope * self.delivered[..., :-1], slope)

    @cached_property
    def is_concave(self) -> Mask:
        """By warehouse and product; the tolerance forgives the rounding of collinear points."""
        slope = self.segments.slope
        return np.asarray((slope[..., 1:] <= slope[..., :-1] * (1 + 1e-12)).all(axis=-1))

    def at(self, delivered: Floats) -> Floats:
        """The safety stock for weights delivered by warehouse, product and any third dimension."""
        segment = (delivered[..., None] > self.delivered[:, :, None, 1:-1]).sum(axis=-1)
        intercept = np.take_along_axis(self.segments.intercept, segment, axis=2)
        slope = np.take_along_axis(self.segments.slope, segment, axis=2)
        return np.asarray(np.maximum(intercept + slope * delivered, 0.0))

    @cached_property
    def below(self) -> Lines:
        """For bounds: the curve if it is concave, or else the steepest ray that stays under it."""
        return self._concave_or_ray(self._ray_slopes.min(axis=-1, keepdims=True))

    @cached_property
    def above(self) -> Lines:
        """For plans: the curve if it is concave, or else the flattest ray that stays over it."""
        return self._concave_or_ray(self._ray_slopes.max(axis=-1, keepdims=True))

    @property
    def _ray_slopes(self) -> Floats:
        """Stock over delivered is monotone on a segment, so its extremes are among these."""
        at_breakpoints = self.stock[..., 1:] / self.delivered[..., 1:]
        return np.concatenate([at_breakpoints, self.segments.slope[..., -1:]], axis=-1)

    def _concave_or_ray(self, ray: Floats) -> Lines:
        keep = self.is_concave[..., None]
        return Lines(
            np.where(keep, np.maximum(self.segments.intercept, 0.0), 0.0),
            np.where(keep, self.segments.slope, ray),
        )

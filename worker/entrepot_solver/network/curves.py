"""Safety stock curves, and concave curves above and below them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.tables import Tables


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


def read_curves(tables: Tables) -> Curves:
    """Breakpoints are padded to one length, along each curve's last slope."""
    listed: dict[tuple[str, str], dict[float, float]] = {}
    for row in tables.problem.safety_stock:
        curve = listed.setdefault((row.warehouse, row.product), {0.0: 0.0})
        curve[row.throughput] = row.safety_stock
    count = max([2, *map(len, listed.values())])
    points = np.zeros((tables.count("warehouse"), tables.count("product"), count, 2))
    points[..., 0] = np.arange(count)
    for (warehouse, name), curve in sorted(listed.items()):
        known = np.array(sorted(curve.items()) if len(curve) > 1 else [(0, 0), (1, 0)])
        further = np.arange(1, count - len(known) + 1)[:, None] * (known[-1] - known[-2])
        product = tables.index["product"][name]
        at = tables.index["warehouse"].get(warehouse, slice(None)), product
        points[at] = np.vstack([known, known[-1] + further]) * tables.unit_weight[product]
    return Curves(*np.moveaxis(points, -1, 0).copy())

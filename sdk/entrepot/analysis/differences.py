"""The difference between the optima of two problems, as far as plans and bounds have shown it."""

import math
from typing import NamedTuple

from entrepot.bounds import AUDIT_PRECISION

# A difference is known once its range is within a share of itself, or of the whole cost.
_OF_ITSELF, OF_THE_COST = 0.1, 1e-4
_ROUNDING = 1e-9


def subtract(amount: float, other: float, scale: float = 0.0) -> float:
    """`amount - other`, or 0 if that is only the rounding of sums of their size or of `scale`."""
    is_same = math.isclose(amount, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING * scale)
    return 0.0 if is_same else amount - other


class Difference(NamedTuple):
    """`found` is between two plans, and that between the optima lies from `least` to `most`."""

    found: float
    least: float
    most: float
    scale: float

    @classmethod
    def between(
        cls, cost: float, bound: float, base_cost: float, base_bound: float
    ) -> "Difference":
        """A problem less its base. An unknown bound is 0, which is always valid."""
        least, most = subtract(bound, base_cost), subtract(cost, base_bound)
        return cls(subtract(cost, base_cost), least, most, base_cost)

    def never_negative(self) -> "Difference":
        """For a problem that only restricts the base, so that its optimum cannot be lower."""
        return self._replace(least=max(0.0, self.least))

    @property
    def allowed_width(self) -> float:
        """How wide the range of a known difference may be."""
        return max(_OF_ITSELF * max(self.least, -self.most), OF_THE_COST * self.scale)

    @property
    def is_known(self) -> bool:
        """Whether `found` may stand for the difference. If not, only its range may be given."""
        return self.most - self.least <= self.allowed_width

    @property
    def is_exact(self) -> bool:
        """Whether the range says no more than `found` does."""
        return self.most - self.least <= AUDIT_PRECISION * self.scale

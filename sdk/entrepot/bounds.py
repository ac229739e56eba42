"""Every comparison of a bound with a cost, and the tolerances that they take.

A bound and a plan of the same problem must agree to within the solver's tolerances. Plans of
different problems are told apart only by more than the precision to which costs are audited.
"""

import math
from typing import NamedTuple

from entrepot.v1.plan_pb2 import Progress, Result

# All three are shares of the cost.
AUDIT_PRECISION = 1e-6
_SOLVER_TOLERANCE = 1e-7
_ROUNDING = 1e-12
_SUM_ROUNDING = 1e-9
# A difference is known once its range is within a share of itself, or of the whole cost.
_OF_ITSELF, OF_THE_COST = 0.1, 1e-4


def relative_gap(cost: float, bound: float) -> float:
    """(cost − bound) / cost, and 0 for a plan that costs nothing."""
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0


def is_refuted(bound: float, cost: float) -> bool:
    """Whether an audited plan of this cost shows a bound on the same problem to be false."""
    return bound > cost * (1 + _SOLVER_TOLERANCE)


def is_proven_above(bound: float, cost: float) -> bool:
    """Whether a bound on one problem shows that all its plans cost more than another's plan."""
    return bound > cost * (1 + AUDIT_PRECISION)


def is_within_gaps(cost: float, bound: float, other_cost: float, other_bound: float) -> bool:
    """Whether the optima of two problems could be equal, each between its bound and its cost."""
    return not (is_proven_above(bound, other_cost) or is_proven_above(other_bound, cost))


def most_saved(cost: float, bound: float, unavoidable_cost: float = 0.0) -> float:
    """The most money that another plan could save: 0 if this one is the best."""
    margin = cost - bound
    is_nothing = margin <= max(AUDIT_PRECISION * (cost - unavoidable_cost), _ROUNDING * cost)
    return 0.0 if is_nothing else margin


def margin(known: Result | Progress) -> float | None:
    """`most_saved` for a result's or a search's best plan, or None without a plan or a bound."""
    if isinstance(known, Result):
        cost = known.plan.cost if known.HasField("plan") else None
    else:
        cost = known.cost if known.HasField("cost") else None
    if cost is None or not known.HasField("bound"):
        return None
    return most_saved(cost, known.bound, known.unavoidable_cost)


def subtract(amount: float, other: float, scale: float = 0.0) -> float:
    """`amount - other`, or 0 if that is only the rounding of sums of their size or of `scale`."""
    is_same = math.isclose(amount, other, rel_tol=_SUM_ROUNDING, abs_tol=_SUM_ROUNDING * scale)
    return 0.0 if is_same else amount - other


class Difference(NamedTuple):
    """Of two problems: `found` between their plans, and `least` to `most` between their optima."""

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

    def gap_needed(self, base_gap: float) -> float:
        """The most by which the problem's bound may fall short of its plan, for this to be known.

        It is not above 0 if the base's own gap, in money, leaves the difference open anyway.
        """
        of_itself = (_OF_ITSELF * abs(self.found) - base_gap) / (1 + _OF_ITSELF)
        return max(of_itself, OF_THE_COST * self.scale - base_gap)

    @property
    def is_exact(self) -> bool:
        """Whether the range says no more than `found` does."""
        return self.most - self.least <= AUDIT_PRECISION * self.scale

"""What a search has found so far: the incumbent, the bounds, and what they settle."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf, isfinite

from entrepot.bounds import is_refuted
from entrepot.v1 import plan_pb2
from entrepot_solver.network.arrays import Floats
from entrepot_solver.plan.solution import Solution


@dataclass
class Findings:
    """A search has one of these, and each of its running jobs has a copy."""

    incumbent: Solution | None = None
    plan: plan_pb2.Plan | None = None
    cost: float = inf
    approximation: plan_pb2.Approximation | None = None
    bound: float = -inf  # the best of
    bounds: dict[str, float] = field(default_factory=dict)  # which go by their source
    # By source, a bound that it gave and the lower cost of an audited plan.
    refuted: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Their source, and by site the bounds if it is ever, never and always open.
    site_bounds: tuple[str, Floats] | None = None
    # The cost of the cheapest plan of the solver's own that failed its audit, and the fault.
    rejected: tuple[float, str] | None = None
    is_infeasible: bool = False
    is_exhausted: bool = False  # The MILP has been solved, as closely as HiGHS can.

    def copy(self) -> "Findings":
        return replace(self, bounds=dict(self.bounds), refuted=dict(self.refuted))

    def keep(
        self, solution: Solution | None, plan: plan_pb2.Plan, cost: float, is_forced: bool
    ) -> None:
        if is_forced or cost < self.cost:
            self.incumbent, self.plan, self.cost = solution, plan, cost
            self._check_bounds()

    def reject(self, cost: float, fault: str) -> None:
        self.rejected = min(self.rejected or (cost, fault), (cost, fault))

    def raises_bound(self, bound: float, source: str) -> bool:
        return source not in self.refuted and bound > self.bounds.get(source, -inf)

    def prove(self, bound: float, source: str) -> None:
        if self.raises_bound(bound, source):
            self.bounds[source] = bound
            self._check_bounds()

    def prove_infeasible(self) -> None:
        self.is_infeasible = self.is_exhausted = self.plan is None

    def discard(self, source: str, bound: float, cost: float) -> None:
        self.refuted.setdefault(source, (bound, cost))
        self._check_bounds()

    def _check_bounds(self) -> None:
        for source, bound in self.bounds.items():
            if is_refuted(bound, self.cost):
                self.refuted.setdefault(source, (bound, self.cost))
        self.bounds = {key: bound for key, bound in self.bounds.items() if key not in self.refuted}
        self.bound = max(filter(isfinite, self.bounds.values()), default=-inf)


Change = Callable[[Findings], None]

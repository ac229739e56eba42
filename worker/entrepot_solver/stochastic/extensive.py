"""The one large MILP: every future's model side by side, with their contracts tied together."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import inf

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from entrepot.v1 import plan_pb2
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Matrices
from entrepot_solver.network.arrays import Floats
from entrepot_solver.network.network import Network
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.writing import to_plan
from entrepot_solver.search.milp import Milp, Part
from entrepot_solver.search.state import Search
from entrepot_solver.stochastic.scenario import CompiledFuture
from entrepot_solver.stochastic.state import Design, Hedge


def stack(
    futures: Sequence[CompiledFuture], models: Sequence[Formulation], weights: Floats
) -> Matrices:
    """same_design: takes in each future = takes in the first."""
    parts = [m.matrices() for m in models]
    offsets = np.cumsum([0, *(m.columns for m in models)])
    takes = [
        m.takes.columns.reshape(-1, m.net.periods)[future.sizes].ravel() + offset
        for future, m, offset in zip(futures, models, offsets, strict=False)
    ]
    pairs = np.column_stack([np.tile(takes[0], len(takes)), np.concatenate(takes)])[len(takes[0]) :]
    ties = csr_array(
        (np.tile([1.0, -1.0], len(pairs)), pairs.ravel(), 2 * np.arange(len(pairs) + 1)),
        (len(pairs), offsets[-1]),
    )
    zeros = np.zeros(len(pairs))
    return Matrices(
        cost=np.concatenate([w * part.cost for w, part in zip(weights, parts, strict=True)]),
        lower=np.concatenate([part.lower for part in parts]),
        upper=np.concatenate([part.upper for part in parts]),
        is_integer=np.concatenate([part.is_integer for part in parts]),
        rows=csr_array(vstack([block_diag([part.rows for part in parts]), ties], "csr")),
        row_lower=np.concatenate([*(part.row_lower for part in parts), zeros]),
        row_upper=np.concatenate([*(part.row_upper for part in parts), zeros]),
    )


class _Stint(Search):
    """The hedge's search, with a time limit and a verdict of its own."""

    def __init__(self, whole: Search, seconds: float) -> None:
        options = plan_pb2.SolveOptions()
        options.CopyFrom(whole.options)
        options.time_limit = min(seconds, whole.seconds_left)
        super().__init__(options, whole.stop)
        self._whole, self.halt = whole, whole.halt
        self.cost, self.unavoidable_cost = whole.cost, whole.unavoidable_cost

    @property
    def bound(self) -> float:
        return self._whole.bound

    def prove(self, bound: float, source: str) -> None:
        if bound < inf:
            self._whole.prove(bound, source)

    def trusts(self, source: str) -> bool:
        return self._whole.trusts(source)


class Extensive(Milp):
    """HiGHS is distrusted as it is on one problem, and each future's plan is audited."""

    def __init__(
        self,
        hedge: Hedge,
        formulate: Callable[[Network], Formulation],
        design_of: Callable[..., Design],
        seconds: float = inf,
    ) -> None:
        self._hedge, self._design_of = hedge, design_of
        self._futures = [hedge.bench.future(nth, hedge.shared_plants) for nth in range(len(hedge))]
        self._models = [formulate(future.net) for future in self._futures]
        self._spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *self._columns]))]
        stint = _Stint(hedge.search, seconds)
        matrices = stack(self._futures, self._models, hedge.probability)
        super().__init__(self._models[0], stint, stint.options.threads, matrices=matrices)
        scale = hedge.expected(np.array([future.net.cost_scale for future in self._futures]))
        self._scale = max(scale, hedge.search.bound)
        self._range = max(future.net.demand.range for future in self._futures)

    @property
    def _columns(self) -> list[int]:
        return [m.columns for m in self._models]

    def settle(self) -> None:
        """Solve, and pass the verdict on to the hedge's search."""
        stint, whole = self._search, self._hedge.search
        self.solve()
        if stint.error:
            raise stint.error
        whole.is_infeasible = stint.is_infeasible and whole.plan is None
        whole.is_exhausted = stint.is_exhausted and not stint.is_infeasible

    def _polish(self, values: Floats) -> None:
        exact = self._complete(values)
        values = values if exact is None else exact
        solutions = [
            m.solution(values[at]) for m, at in zip(self._models, self._spans, strict=True)
        ]
        design = self._design_of(solutions[0].takes[self._futures[0].sizes])
        for nth, (future, solution) in enumerate(zip(self._futures, solutions, strict=True)):
            is_same = np.array_equal(solution.takes[future.sizes], design.takes)
            if is_same and solution.cost < design.costs[nth]:
                plan = to_plan(solution)
                if not future.auditor.check(plan).faults:
                    design.plans[nth], design.costs[nth] = plan.SerializeToString(), plan.cost
        design.bounds = np.where(design.bounds > design.costs, 0.0, design.bounds)
        self._hedge.offer(design)
        self._search.cost = self._hedge.search.cost

    def _news(self, part: Part) -> Floats | None:
        """The best design's plans as a start. All later ones are HiGHS's own."""
        best = self._hedge.search.best
        if best is None or self._told is not None:
            return None
        parts = []
        for m, plan in zip(self._models, best.plans, strict=True):
            self._told = from_plan(m.net, plan_pb2.Plan.FromString(plan))
            if (integers := m.integers_of(self._told)) is None:
                return None
            parts.append(integers)
        values, matrices = np.concatenate(parts), self._matrices
        is_inside = (matrices.lower <= values) & (values <= matrices.upper)
        fits = part.holds(values) and is_inside[matrices.is_integer].all()
        return self._complete(values) if fits else None

"""The extensive form: one MILP with every scenario's model, tied by non-anticipativity rows."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from entrepot.v1 import plan_pb2
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Matrices
from entrepot_solver.network.arrays import Floats
from entrepot_solver.network.network import Network
from entrepot_solver.plan.reading import from_plan
from entrepot_solver.plan.solution import Solution
from entrepot_solver.plan.writing import to_plan
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.guide import make_guide
from entrepot_solver.search.heuristics.routing import route
from entrepot_solver.search.milp import Milp, MilpModel
from entrepot_solver.stochastic.scenario import CompiledScenario
from entrepot_solver.stochastic.state import EvaluatedDesign, Hedge


def stack(
    scenarios: Sequence[CompiledScenario], models: Sequence[Formulation], weights: Floats
) -> Matrices:
    """same_design: size_chosen in each scenario = size_chosen in the first."""
    parts = [m.matrices() for m in models]
    offsets = np.cumsum([0, *(m.columns for m in models)])
    size_chosen = [
        m.size_chosen.columns.reshape(-1, m.net.periods)[scenario.sizes].ravel() + offset
        for scenario, m, offset in zip(scenarios, models, offsets, strict=False)
    ]
    pairs = np.column_stack(
        [np.tile(size_chosen[0], len(size_chosen)), np.concatenate(size_chosen)]
    )[len(size_chosen[0]) :]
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


class ExtensiveForm:
    """HiGHS is distrusted as it is on one problem, and each scenario's plan is audited."""

    def __init__(
        self,
        hedge: Hedge,
        formulate: Callable[[Network], Formulation],
        design_of: Callable[..., EvaluatedDesign],
    ) -> None:
        self._hedge, self._search, self._design_of = hedge, hedge.search, design_of
        self._scenarios = [
            hedge.cache.scenario(nth, hedge.shared_plants) for nth in range(len(hedge))
        ]
        self._models = [formulate(scenario.net) for scenario in self._scenarios]

    def start(self) -> None:
        """Open all that the first scenario may open, and route that design in every scenario."""
        first, solutions = self._scenarios[0], []
        if (widest := Designer(first.net).widest()) is None:
            return
        for scenario in self._scenarios:
            net, size_chosen = scenario.net, scenario.own(widest[first.sizes] * 1.0, lines=1) > 0
            if not (len(net.demand) and scenario.allows(widest[first.sizes])):
                return
            if (solution := route(net, make_guide(net, size_chosen), self._search)) is None:
                return
            solutions.append(solution)
        self._offer(solutions)

    def solve(self, max_work: float = inf) -> None:
        hedge, search, nets = self._hedge, self._search, [each.net for each in self._scenarios]
        model = MilpModel(
            stack(self._scenarios, self._models, hedge.probability),
            cost_scale=hedge.expected(np.array([net.cost_scale for net in nets])),
            demand_range=max(net.demand.range for net in nets),
            keep=self._keep,
            integers_of_incumbent=self._integers_of_best,
            best_cost=lambda: search.cost,
        )
        Milp(model, search, max_work=max_work).solve()

    def _keep(self, values: Floats) -> None:
        parts = np.split(values, np.cumsum([m.columns for m in self._models])[:-1])
        self._offer([m.solution(part) for m, part in zip(self._models, parts, strict=True)])

    def _offer(self, solutions: list[Solution]) -> None:
        """Audit each scenario's solution, and offer the design that they share."""
        search = self._hedge.search
        design = self._design_of(solutions[0].size_chosen[self._scenarios[0].sizes])
        for nth, (scenario, solution) in enumerate(zip(self._scenarios, solutions, strict=True)):
            is_same = np.array_equal(solution.size_chosen[scenario.sizes], design.size_chosen)
            if is_same and solution.cost < design.costs[nth]:
                plan = to_plan(solution)
                if faults := scenario.auditor.complete(plan):
                    search.reject(solution.cost, faults[0])
                else:
                    design.plans[nth], design.costs[nth] = plan.SerializeToString(), plan.cost
                    design.prove(nth, 0.0, search)
        self._hedge.offer(design)

    def _integers_of_best(self) -> Floats | None:
        if (best := self._search.best) is None:
            return None
        parts = []
        for m, plan in zip(self._models, best.plans, strict=True):
            solution = from_plan(m.net, plan_pb2.Plan.FromString(plan))
            if (integers := m.integers_of(solution)) is None:
                return None
            parts.append(integers)
        return np.concatenate(parts)

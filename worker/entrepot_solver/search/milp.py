"""A whole formulation handed to HiGHS's branch and cut, reporting plans and bounds as it goes.

HiGHS's "optimal" is not taken on trust. It holds only within tolerances, so goods can pass through
a warehouse that is open by 1e-7, and only for costs that may have been capped. The search goes on
until the audited plan is within the gap: it rescales the costs, branches on the integrality
violation, or tightens the tolerances.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, isfinite

import highspy
import numpy as np

from entrepot.bounds import AUDIT_PRECISION
from entrepot.v1 import plan_pb2
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import CEILING, Matrices, Program, Status
from entrepot_solver.network.arrays import Floats
from entrepot_solver.search.runtime.findings import Findings
from entrepot_solver.search.runtime.state import Search

UNDERSCALED = 64  # a bound this many times below the scale of the costs is not reported
HEEDFUL = 3_000  # columns
TIGHT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
# Orders that differ by more than these factors make HiGHS's presolve, and then HiGHS, unreliable.
WIDE_RANGE, WIDEST_RANGE = 1e7, 1e13


@dataclass(order=True)
class Subproblem:
    """The model with narrower bounds on some integers."""

    bound: float
    ranges: tuple[tuple[int, float, float], ...] = field(default=(), compare=False)

    def holds(self, values: Floats) -> bool:
        return all(low <= round(values[column]) <= high for column, low, high in self.ranges)


@dataclass
class MilpModel:
    """A model's matrices, and how its values and a search's plans turn into each other."""

    matrices: Matrices
    cost_scale: float
    demand_range: float
    keep: Callable[[Floats], object]  # It is given the values of each solution.
    integers_of_incumbent: Callable[[], Floats | None]
    best_cost: Callable[[], float]

    @staticmethod
    def of(m: Formulation, search: Search, matrices: Matrices | None = None) -> "MilpModel":
        """`matrices` are solved in place of `m`'s own. Their first columns must be `m`'s."""
        return MilpModel(
            m.matrices() if matrices is None else matrices,
            m.net.cost_scale,
            m.net.demand.range,
            keep=lambda values: search.offer(m.solution(values)),
            integers_of_incumbent=lambda: (
                m.integers_of(search.incumbent) if search.incumbent else None
            ),
            best_cost=lambda: search.cost,
        )


class Milp:
    """Solves a model that has every plan, or every plan that costs less than `floor`."""

    def __init__(
        self,
        model: MilpModel,
        search: Search,
        floor: float = inf,
        max_nodes: int | None = None,
        max_work: float = inf,
    ) -> None:
        self._model, self._matrices, self._range = model, model.matrices, model.demand_range
        self._search, self._end = search, search.work + max_work
        self._outside, self._source = floor, "the MILP"
        self._scale, self._ceiling = max(model.cost_scale, search.bound), CEILING
        self._settings: dict[str, float | str] = {"random_seed": search.options.seed % 2**31}
        self._settings |= {"mip_max_nodes": max_nodes} if max_nodes else {}
        self._splits = 0
        self._completer: Program | None = None
        self._last_sent: plan_pb2.Plan | None = None

    def solve(self) -> None:
        """Run to the gap or the deadline, and tell the search if that settles the problem."""
        search = self._search
        bound = self._branch()
        is_doubtful = bound == inf and self._range > WIDE_RANGE
        has_failed = is_doubtful or bound is None or not search.trusts(self._source)
        if has_failed and self._outside > -inf and not self._should_stop():
            self._settings["presolve"] = "off"
            self._source += " without presolve"
            bound = self._branch()
        if bound is None or not search.trusts(self._source) or self._range > WIDEST_RANGE:
            return
        cost = self._model.best_cost()
        if bound == inf:
            search.record(Findings.prove_infeasible)
        elif isfinite(cost) and cost - bound <= search.allowance(cost) + AUDIT_PRECISION * cost:
            search.is_exhausted = True

    def _should_stop(self) -> bool:
        return self._search.pause() or self._search.work > self._end

    def _branch(self) -> float | None:
        """The bound once no part can be refined; None if stopped, or if HiGHS fails."""
        search, waiting, floor = self._search, [Subproblem(-inf)], self._outside
        while waiting:
            if self._should_stop() or not search.trusts(self._source):
                return None
            part = heapq.heappop(waiting)
            rest = min(floor, waiting[0].bound if waiting else inf)
            program, gap = self._program(part), self._gap()
            status = self._run(program, part, gap, rest)
            if status is Status.OPTIMAL:
                part.bound = max(part.bound, self._reliable(program.dual_bound))
                cost = self._model.best_cost()
                is_closed = isfinite(cost) and cost - part.bound <= search.allowance(cost)
                parts = [] if is_closed else self._refine(part, program, gap)
                floor = floor if parts else min(floor, part.bound)
                waiting = sorted(waiting + parts)
            elif status is not Status.INFEASIBLE:
                return None
            self._prove(min(floor, waiting[0].bound if waiting else inf))
        return floor

    def _refine(self, part: Subproblem, program: Program, gap: float) -> list[Subproblem]:
        """Deal with what made HiGHS's optimum cheaper than its plan; nothing if none is found."""
        values, bound, matrices = program.values(), program.dual_bound, self._matrices
        if (values[program.is_cut] > 0).any() and self._ceiling < 1e12:
            self._ceiling *= 1 if bound > 4 * self._scale else 64
            self._scale, self._completer = max(self._scale, bound), None
            return [part]
        if 0 < (cost := self._model.best_cost()) < self._scale / UNDERSCALED * 2:
            self._scale, self._completer = cost, None
            return [part]
        if self._gap() < gap * (1 - 1e-6) and bound < program.objective:
            return [part]

        at = program.integers
        value = np.clip(values[at], matrices.lower[at], matrices.upper[at])
        reach = abs(matrices.rows).max(axis=0).toarray()[at] if matrices.rows.nnz else 0.0
        violation = np.abs(value - np.rint(value)) * reach
        is_tight = TIGHT.keys() <= self._settings.keys()
        if violation.max(initial=0.0) > 1e-10 and (
            self._splits < self._search.parameters.max_violation_branches or is_tight
        ):
            column, below = int(at[violation.argmax()]), float(np.floor(value[violation.argmax()]))
            self._splits += 1
            sides = (column, -inf, below), (column, below + 1, inf)
            return [Subproblem(part.bound, (*part.ranges, side)) for side in sides]
        self._settings |= TIGHT
        self._completer = None
        return [] if is_tight else [part]

    def _gap(self) -> float:
        """The relative gap that serves for both gaps asked for."""
        search = self._search
        cost = search.cost if isfinite(search.cost) else max(self._scale, search.bound)
        return min(search.allowance(cost) / cost, search.options.gap) * (1 - 1e-6) if cost else 0.0

    def _reliable(self, bound: float) -> float:
        """Far below the scale of the costs, HiGHS's tolerances are not small beside a bound."""
        return bound if bound >= self._scale / UNDERSCALED else 0.0

    def _prove(self, bound: float) -> None:
        if self._range <= WIDEST_RANGE:
            self._search.prove(bound, self._source)

    def _program(self, part: Subproblem, *, relax: bool = False) -> Program:
        lower, upper = self._matrices.lower.copy(), self._matrices.upper.copy()
        for column, low, high in part.ranges:
            lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        matrices = self._matrices._replace(lower=lower, upper=upper)
        program = Program(matrices, self._scale, ceiling=self._ceiling, relax=relax)
        program.set(**self._settings)
        return program

    def _run(self, program: Program, part: Subproblem, gap: float, rest: float) -> Status:
        """`rest` is the bound on all other parts."""
        search, found = self._search, [np.zeros(0)]

        def take_solution(event: highspy.HighsCallbackEvent) -> None:
            with search.catching():
                found.append(np.array(event.data_out.mip_solution))
                self._polish(found[-1])

        def take_bound(event: highspy.HighsCallbackEvent) -> None:
            if isfinite(bound := event.data_out.mip_dual_bound * program.money):
                self._prove(min(self._reliable(bound), rest))

        def give_solution(event: highspy.HighsCallbackEvent) -> None:
            with search.catching():
                is_behind = search.cost < event.data_out.mip_primal_bound * program.money * (
                    1 - 1e-9
                )
                if (
                    is_behind
                    and event.data_in
                    and (values := self._incumbent_values(part)) is not None
                ):
                    event.data_in.setSolution(np.asarray(values, np.float64))

        self._last_sent = None
        if (start := self._incumbent_values(part)) is not None:
            program.start_from(start)
        program.set(mip_rel_gap=gap, mip_abs_gap=0.0)
        program.highs.cbMipUserSolution.subscribe(give_solution)
        program.highs.cbMipImprovingSolution.subscribe(take_solution)
        program.highs.cbMipInterrupt.subscribe(take_bound)
        # HiGHS's own clock runs on while kernels are loaded. It heeds a stop soon on a small model.
        columns = len(self._matrices.cost)
        status = program.run(search.seconds_left if columns > HEEDFUL else inf, self._should_stop)
        is_new = not columns or not np.array_equal(found[-1], program.values())
        if status is Status.OPTIMAL and is_new:
            self._polish(program.values())
        return status

    def _complete(self, values: Floats) -> Floats | None:
        """Round the integers, and solve the LP that is left."""
        self._completer = lp = self._completer or self._program(Subproblem(-inf), relax=True)
        whole = np.rint(values[lp.integers])
        lp.bound(lp.integers, whole, whole)
        return lp.values() if lp.run(self._search.seconds_left + 1) is Status.OPTIMAL else None

    def _polish(self, values: Floats) -> None:
        """Redo the flows with whole integers, so that none leaks through a tolerance."""
        exact = self._complete(values)
        self._model.keep(values if exact is None else exact)

    def _incumbent_values(self, part: Subproblem) -> Floats | None:
        """The incumbent as values of all variables, if HiGHS has not seen it and can be told."""
        plan = self._search.plan
        if plan is None or plan is self._last_sent:
            return None
        self._last_sent, values = plan, self._model.integers_of_incumbent()
        if values is None or not part.holds(values):
            return None
        at, matrices = self._matrices.is_integer, self._matrices
        is_inside = (matrices.lower[at] <= values[at]) & (values[at] <= matrices.upper[at])
        return self._complete(values) if is_inside.all() else None

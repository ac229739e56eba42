"""A whole formulation handed to HiGHS's branch and cut, reporting plans and bounds as it goes."""

from collections.abc import Callable
from functools import cached_property

import highspy
import numpy as np

from entrepot_solver.data.arrays import Floats
from entrepot_solver.highs import Program, SolverError, Status
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution


class Milp:
    """A formulation whose every bound holds for the problem as asked."""

    def __init__(self, m: Formulation, search: Search, threads: int = 1) -> None:
        self.m, self.search, self._threads = m, search, threads
        self.program = Program(m.model, threads=threads)
        self._told: Solution | None = None
        self.program.set(mip_rel_gap=search.options.gap, mip_abs_gap=0.0)

    def solve(self, on_solution: Callable[[Solution, float], object] | None = None) -> Status:
        """Run to the gap or the deadline. `on_solution` gets each solution and its objective."""
        search, program = self.search, self.program
        deliver = on_solution or (lambda solution, _: search.offer(solution))
        found: list[Floats] = []

        def take_solution(event: highspy.HighsCallbackEvent) -> None:
            with search.catching():
                found.append(program.values(event.data_out.mip_solution))
                deliver(*self._polish(found[-1], event.data_out.objective_function_value))

        def take_bound(event: highspy.HighsCallbackEvent) -> None:
            search.prove(event.data_out.mip_dual_bound * program.money)

        def give_solution(event: highspy.HighsCallbackEvent) -> None:
            with search.catching():
                is_behind = search.cost < event.data_out.mip_primal_bound * program.money * (
                    1 - 1e-9
                )
                if is_behind and event.data_in and (values := self._news()) is not None:
                    event.data_in.setSolution(program.columns(values))

        if (start := self._news()) is not None:
            program.start_from(start)
        program.highs.cbMipUserSolution.subscribe(give_solution)
        program.highs.cbMipImprovingSolution.subscribe(take_solution)
        program.highs.cbMipInterrupt.subscribe(take_bound)
        status = program.run(search.seconds_left, search.pause)
        if status is Status.FAILED:
            raise SolverError(f"HiGHS ended with {program.highs.getModelStatus().name}.")
        if status is Status.OPTIMAL:
            if not found or not np.array_equal(found[-1], program.values()):
                deliver(*self._polish(program.values(), program.objective / program.money))
            is_lp = not len(program.integers)
            dual_bound = program.highs.getInfo().mip_dual_bound * program.money
            search.prove(program.objective if is_lp else dual_bound)
        return status

    @cached_property
    def _flows(self) -> Program:
        """The LP that is left once the integers are fixed."""
        return Program(self.m.model, relax=True, threads=self._threads)

    def _complete(self, values: Floats) -> Floats | None:
        whole = np.rint(values[self.program.integers])
        self._flows.bound(self.program.integers, whole, whole)
        solved = self._flows.run(self.search.seconds_left + 1) is Status.OPTIMAL
        return self._flows.values() if solved else None

    def _polish(self, values: Floats, objective: float) -> tuple[Solution, float]:
        """Round the integers and redo the flows, so that none leaks through a tolerance."""
        exact = self._complete(values)
        if exact is None:
            return self.m.solution(values), objective * self.program.money
        return self.m.solution(exact), self._flows.objective

    def _news(self) -> Floats | None:
        """The best plan as values of all variables, if HiGHS has not seen it and it can be told."""
        best = self.search.best
        if best is None or best is self._told or any(guess is None for _, guess in self.m.guesses):
            return None
        self._told, values = best, np.zeros(self.m.model._xCounter + 1)
        for terms, guess in self.m.guesses:
            assert guess
            values[terms.labels] = np.ravel(guess(best))
        return self._complete(values)

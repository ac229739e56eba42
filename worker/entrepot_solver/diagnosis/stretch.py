"""The least stretch of the limits that lets a plan through."""

from collections.abc import Iterator
from math import inf

import highspy
import numpy as np

from entrepot_solver.diagnosis.elastic import Elastic, Kind
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.network.arrays import Floats, Ints, Mask, min_by, take
from entrepot_solver.search.runtime.state import Search

GAP = 1e-4
# Once some remedy is known, the work spent on looking for a smaller one.
PATIENCE = 5_000


class OutOfTimeError(Exception):
    """The search was stopped, or HiGHS gave up, before a question was answered."""


class Budget:
    """The search's own limits, and perhaps a smaller amount of work."""

    def __init__(self, search: Search, work: float = inf) -> None:
        self._search, self._end = search, search.work + work

    def at_most(self, work: float) -> "Budget":
        return Budget(self._search, min(work, self._end - self._search.work))

    def is_over(self) -> bool:
        return self._search.is_over() or self._search.work >= self._end

    def check(self) -> None:
        if self.is_over():
            raise OutOfTimeError

    def run(self, program: Program, work: float = inf) -> Status:
        self.check()
        program.set(mip_rel_gap=GAP, mip_abs_gap=0.0)
        return program.run(self._search.seconds_left, self.at_most(work).is_over)


def minimise(m: Formulation, budget: Budget) -> Floats | None:
    """The values of a good solution of a model with no slack to choose; None if it has none."""
    return _branch(Program(m.matrices()), budget, None)


def stretch(elastic: Elastic, allowed: Kind, design: Mask, budget: Budget) -> Floats | None:
    """The values of a solution that changes only what is allowed, or None if there is none.

    Rounding the LP on a `design` that opens all it can is usually optimal, and much the quicker.
    """
    m = elastic.m

    def program(*, relax: bool) -> Program:
        budget.check()
        made = Program(m.matrices(), relax=relax)
        for kind, terms in elastic.slack:
            made.bound(terms.columns, 0, np.inf if kind in allowed else 0)
        return made

    lp = program(relax=True)
    status = budget.run(lp)
    if status is Status.INFEASIBLE:
        return None
    if status is not Status.OPTIMAL:
        raise OutOfTimeError
    bound, use = lp.objective, m.size_chosen.value(lp.values()).reshape(design.shape)
    rounded = _round(m, lp, design, budget)
    for wider in _ever_wider(design, use) if allowed & Kind.RULES else ():
        if rounded is not None:
            break
        lp = program(relax=True)
        rounded = _round(m, lp, wider, budget)
    if rounded is not None and lp.objective <= bound * (1 + GAP) + 1e-9:
        return rounded
    try:
        values = _branch(program(relax=False), budget, rounded)
    except OutOfTimeError:
        if rounded is None:
            raise
        return rounded
    if values is None or budget.is_over():
        return rounded if values is None else values
    # With the integers made whole, no flow leaks through a tolerance.
    return lp.values() if _fix(lp, lp.integers, np.rint(values[lp.integers]), budget) else values


def _ever_wider(design: Mask, use: Floats) -> Iterator[Mask]:
    """The design with 1, 2, 4 and at last all of the LP's other sites, the most used first."""
    extra = np.where(design, 0.0, use * (use > 1e-9))
    order = np.argsort(-extra.sum(axis=1))[: np.count_nonzero(extra.any(axis=1))]
    for doublings in range(max(len(order) - 1, 0).bit_length() + 1):
        is_added = np.isin(np.arange(len(design)), order[: 2**doublings])
        yield design | (is_added[:, None] & (extra > 0))


def _round(m: Formulation, lp: Program, design: Mask, budget: Budget) -> Floats | None:
    """Fix the design, then each group's main source, then the segments of the curves."""
    if not _fix(lp, m.size_chosen.columns, design.ravel().astype(np.float64), budget):
        return None
    columns, arcs = np.unique(m.assigned.columns, return_index=True)
    if (columns >= 0).any():
        group = m.net.group_of(m.arcs)[arcs]
        rank = np.argsort(np.argsort(-take(lp.values(), columns))).astype(np.float64)
        is_main = rank == min_by(rank, group, len(m.net.demand))[group]
        if not _fix(lp, columns, is_main * 1.0, budget):
            return None
    whole = m.integers_of(m.solution(lp.values()))
    assert whole is not None  # each integer of an elastic model can be read off a solution
    return lp.values() if _fix(lp, lp.integers, whole[lp.integers], budget) else None


def _fix(lp: Program, columns: Ints, values: Floats, budget: Budget) -> bool:
    lp.bound(columns, values, values)
    return budget.run(lp) is Status.OPTIMAL


def _branch(milp: Program, budget: Budget, start: Floats | None) -> Floats | None:
    if start is None:
        milp.set(mip_max_improving_sols=1)
        status = budget.run(milp)
        if status is Status.INFEASIBLE:
            return None
        if status is not Status.OPTIMAL and not milp.has_solution:
            raise OutOfTimeError
        start = milp.values()
        if status is Status.OPTIMAL or budget.is_over():
            return start
        milp.set(mip_max_improving_sols=highspy.kHighsIInf)
    milp.start_from(start)
    budget.run(milp, PATIENCE)
    return milp.values() if milp.has_solution else start

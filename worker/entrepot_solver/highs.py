"""HiGHS, run on a linopy model's matrices.

Linopy's own `solve` drops the plan on an interrupt and cannot re-solve warm, so HiGHS is driven
from here.
"""

from collections.abc import Callable
from enum import Enum

import highspy
import linopy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from entrepot.errors import EntrepotError
from entrepot_solver.data.arrays import Floats, Ints


class SolverError(EntrepotError):
    """HiGHS refused a model or failed on it."""


class Status(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    FAILED = "failed"


_CODES = highspy.HighsModelStatus
_STATUS = {
    _CODES.kOptimal: Status.OPTIMAL,
    _CODES.kModelEmpty: Status.OPTIMAL,
    _CODES.kInfeasible: Status.INFEASIBLE,
    _CODES.kUnboundedOrInfeasible: Status.INFEASIBLE,  # no cost is negative
    _CODES.kTimeLimit: Status.STOPPED,
    _CODES.kIterationLimit: Status.STOPPED,
    _CODES.kSolutionLimit: Status.STOPPED,
    _CODES.kInterrupt: Status.STOPPED,
}


class Program:
    """One model in HiGHS. Variables are addressed by linopy label, and money is the user's."""

    def __init__(self, model: linopy.Model, *, relax: bool = False, threads: int = 1) -> None:
        matrices = model.matrices
        self._labels = matrices.vlabels
        self._column = np.full(model._xCounter + 1, -1, dtype=np.int32)
        self._column[self._labels] = np.arange(len(self._labels))
        self.integers: Ints = self._labels[matrices.vtypes != "C"]
        # HiGHS's tolerances are absolute, so the usual cost is brought near 64 by a power of two.
        cost = matrices.c
        usual = np.median(np.abs(cost[cost != 0])) if cost.any() else 64.0
        self.money = float(2.0 ** (round(np.log2(usual)) - 6))

        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False)
        self._threads = threads
        rows = matrices.A if matrices.A is not None else csr_array((0, len(cost)))
        is_integer = (matrices.vtypes != "C") & (not relax)
        self._check(
            self.highs.passModel(
                len(cost),
                rows.shape[0],
                rows.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize),
                0.0,
                cost / self.money,
                matrices.lb,
                matrices.ub,
                np.where(matrices.sense == "<", -np.inf, matrices.b),
                np.where(matrices.sense == ">", np.inf, matrices.b),
                rows.indptr[:-1].astype(np.int32),
                rows.indices.astype(np.int32),
                rows.data,
                is_integer.astype(np.int32),
            )
        )

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self._check(self.highs.setOptionValue(name, value), f"the option {name}")

    def bound(self, labels: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of variables; label −1 is skipped."""
        columns, low, high = self._by_column(labels, lower, upper)
        self._check(self.highs.changeColsBounds(len(columns), columns, low, high))

    def price(self, labels: Ints, cost: ArrayLike) -> None:
        """Change the costs of variables; label −1 is skipped."""
        columns, costs = self._by_column(labels, cost)
        self._check(self.highs.changeColsCost(len(columns), columns, costs / self.money))

    def start_from(self, values: Floats) -> None:
        """Give a MILP a complete, feasible solution. A partial one makes HiGHS misreport bounds."""
        solution = highspy.HighsSolution()
        solution.col_value = self.columns(values)
        self.highs.setSolution(solution)

    def run(self, seconds: float, should_stop: Callable[[], bool] | None = None) -> Status:
        """Solve for at most `seconds`, or until `should_stop`, as far as HiGHS listens."""
        highs = self.highs
        hooks = [highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt]

        def interrupt(event: highspy.HighsCallbackEvent) -> None:
            event.interrupt(bool(should_stop and should_stop()))

        for hook in hooks if should_stop else []:
            hook.subscribe(interrupt)
        # HiGHS keeps the thread count of a thread's first solve, and refuses to run with another.
        self.set(threads=highs.getThreadSchedulerNumThreads() or self._threads)
        self.set(time_limit=highs.getRunTime() + max(seconds, 1e-3))
        highs.run()
        for hook in hooks if should_stop else []:
            hook.unsubscribe(interrupt)
        return _STATUS.get(highs.getModelStatus(), Status.FAILED)

    @property
    def has_solution(self) -> bool:
        return bool(self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue()) * self.money

    def values(self, columns: ArrayLike | None = None) -> Floats:
        """By label: the values of the last solution, or those given by column."""
        values = np.zeros(len(self._column) - 1)
        values[self._labels] = self.highs.getSolution().col_value if columns is None else columns
        return values

    def columns(self, values: Floats) -> NDArray[np.float64]:
        """Values by label as values by column."""
        return np.asarray(values[self._labels])

    def _by_column(self, labels: Ints, *arrays: ArrayLike) -> list[np.ndarray]:
        columns, first = np.unique(self._column[labels], return_index=True)
        kept = first[columns >= 0]
        spread = (np.broadcast_to(np.ravel(array), len(labels)) for array in arrays)
        return [columns[columns >= 0], *(array[kept].astype(np.float64) for array in spread)]

    @staticmethod
    def _check(status: highspy.HighsStatus, what: str = "the model") -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused {what}.")

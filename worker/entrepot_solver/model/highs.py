"""HiGHS, run on a model's matrices.

Linopy's own `solve` drops the plan on an interrupt and cannot re-solve warm, so HiGHS is driven
from here.
"""

from collections.abc import Callable
from enum import Enum
from itertools import count
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from entrepot.errors import EntrepotError
from entrepot_solver import work
from entrepot_solver.network.arrays import Floats, Ints, Mask

# HiGHS's tolerances are absolute, so money is scaled to bring the optimum near this,
OPTIMUM = 2.0**20
USUAL_COST = 16.0  # or higher on a large model, to keep the cost of a column near this.
CEILING = 128.0  # times the optimum: no column costs more, however high a penalty makes it
# The bit of a presolve rule that gives up by the clock, so that a run with it may not repeat.
DEPENDENT_EQUATIONS = 1 << 10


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
    _CODES.kObjectiveBound: Status.STOPPED,
    _CODES.kInterrupt: Status.STOPPED,
}


class Matrices(NamedTuple):
    """Minimise cost·x, with lower ≤ x ≤ upper and row_lower ≤ rows·x ≤ row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Mask
    rows: csr_array
    row_lower: Floats
    row_upper: Floats


class Program:
    """One model in HiGHS. Costs go in and come out in the user's money."""

    def __init__(
        self,
        matrices: Matrices,
        scale: float | None = None,
        *,
        ceiling: float = CEILING,
        relax: bool = False,
    ) -> None:
        """`scale` is the order of the optimum. Without one, costs must all be of like size.

        With one, costs are cut to `ceiling` times that. A penalty of 1e15 would else drown the real
        costs in rounding error. Lower costs make a relaxation, so its bounds still hold.
        """
        cost, rows = matrices.cost, matrices.rows
        self.integers: Ints = np.flatnonzero(matrices.is_integer)
        if scale is None:
            limit = np.full(len(cost), np.inf)
            money = np.median(np.abs(cost[cost != 0])) / USUAL_COST if cost.any() else 1.0
        else:
            limit = ceiling * scale / np.clip(matrices.upper, 1e-6, 1.0)
            money = scale / max(OPTIMUM, USUAL_COST * len(cost))
        self.money = float(2.0 ** round(np.log2(money)))
        self.is_cut: Mask = cost > limit
        self._is_mip = bool(len(self.integers)) and not relax

        self._is_binary = bool((matrices.upper[self.integers] <= 1).all())
        self._rows, self._nonzeros = rows.shape[0], rows.nnz
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False, presolve_rule_off=DEPENDENT_EQUATIONS)
        self._check(
            self.highs.passModel(
                len(cost),
                rows.shape[0],
                rows.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMinimize),
                0.0,
                np.minimum(cost, limit) / self.money,
                np.asarray(matrices.lower, np.float64),
                np.asarray(matrices.upper, np.float64),
                np.asarray(matrices.row_lower, np.float64),
                np.asarray(matrices.row_upper, np.float64),
                rows.indptr[:-1].astype(np.int32),
                rows.indices.astype(np.int32),
                rows.data,
                (matrices.is_integer & self._is_mip).astype(np.int32),
            )
        )

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self._check(self.highs.setOptionValue(name, value), f"the option {name}")

    def bound(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of variables; column −1 is skipped."""
        at, low, high = _by_column(columns, lower, upper)
        self._check(self.highs.changeColsBounds(len(at), at, low, high))

    def price(self, columns: Ints, cost: ArrayLike) -> None:
        """Change the costs of variables; column −1 is skipped."""
        at, costs = _by_column(columns, cost)
        self._check(self.highs.changeColsCost(len(at), at, costs / self.money))

    def start_from(self, values: Floats) -> None:
        """Give a MILP a complete, feasible solution. A partial one makes HiGHS misreport bounds."""
        solution = highspy.HighsSolution()
        solution.col_value = np.asarray(values, np.float64)
        self.highs.setSolution(solution)

    def start_at_basis(self, basic_columns: Mask, basic_rows: Mask) -> None:
        """Give an LP a basis, which HiGHS repairs if it is singular."""
        basis, statuses = highspy.HighsBasis(), highspy.HighsBasisStatus
        choices = np.array([statuses.kLower, statuses.kBasic], dtype=object)
        basis.col_status = choices[basic_columns * 1].tolist()
        basis.row_status = choices[basic_rows * 1].tolist()
        self._check(self.highs.setBasis(basis), "a basis")

    def run(self, seconds: float, should_stop: Callable[[], bool] | None = None) -> Status:
        """Solve for at most `seconds`, or until `should_stop`, as far as HiGHS listens.

        HiGHS checks for an interrupt at the same points on every run, so each check counts as work.
        """
        highs, meter, checks = self.highs, work.current_meter(), count()
        hooks = [highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt]
        (work.MILP if self._is_mip else work.LP).count(self._nonzeros)

        def interrupt(event: highspy.HighsCallbackEvent) -> None:
            meter[0] += self._work_after(next(checks), event.data_out.mip_node_count)
            event.interrupt(bool(should_stop and should_stop()))

        for hook in hooks:
            hook.subscribe(interrupt)
        # One thread keeps the callbacks in the caller's. But HiGHS keeps the thread count of a
        # thread's first solve, and refuses to run with another.
        self.set(threads=highs.getThreadSchedulerNumThreads() or 1)
        self.set(time_limit=self.time_limit(seconds))
        highs.run()
        for hook in hooks:
            hook.unsubscribe(interrupt)
        return _STATUS.get(highs.getModelStatus(), Status.FAILED)

    def _work_after(self, check: int, nodes: int) -> float:
        """What HiGHS is expected to do between its nth check and the next."""
        if not self._is_mip:
            # The pivots of a very large network's LP each touch only a part of it.
            return work.LP_CHECK.of(min(self._nonzeros, 250_000))
        size = self._nonzeros * min(self._nonzeros / 10_000, 1 + self._rows / 10_000)
        if nodes > 0:
            return work.MILP_TREE_CHECK.of(self._nonzeros)
        if check < 2:  # It solves the root's LP after its second check.
            return work.ROOT_LP.of(size * check)
        return (work.BINARY_CUT_ROUND if self._is_binary else work.INTEGER_CUT_ROUND).of(size)

    def time_limit(self, seconds: float) -> float:
        """HiGHS counts an LP's time over all its runs, but a MILP's anew in each."""
        return max(seconds, 1e-3) + (0.0 if self._is_mip else float(self.highs.getRunTime()))

    @property
    def has_solution(self) -> bool:
        return bool(self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue()) * self.money

    @property
    def dual_bound(self) -> float:
        """Of a run that ended as optimal, or of a MILP's."""
        info = self.highs.getInfo()
        return float(info.mip_dual_bound) * self.money if self._is_mip else self.objective

    def values(self) -> Floats:
        """Those of the last solution."""
        return np.array(self.highs.getSolution().col_value, dtype=np.float64)

    @staticmethod
    def _check(status: highspy.HighsStatus, what: str = "the model") -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused {what}.")


def _by_column(columns: Ints, *arrays: ArrayLike) -> list[np.ndarray]:
    unique, first = np.unique(columns, return_index=True)
    kept = first[unique >= 0]
    spread = (np.broadcast_to(np.ravel(array), len(columns)) for array in arrays)
    return [columns[kept].astype(np.int32), *(array[kept].astype(np.float64) for array in spread)]

"""What the threads of one solve share: the best plan, the best bound and the time left."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, isfinite

import numpy as np

from entrepot.audit import Auditor
from entrepot.options import relative_gap
from entrepot.v1 import plan_pb2
from entrepot_solver.plans import to_plan
from entrepot_solver.solution import Solution
from entrepot_solver.turns import Turns

log = logging.getLogger(__name__)

# A bound this close to the cost, as a share of it, differs from it by rounding alone.
ROUNDING = 1e-9
THREAD_NAME = "entrepot-solver"


class Search:
    """Methods offer plans and prove bounds here; only audited plans are kept."""

    auditor: Auditor

    def __init__(self, options: plan_pb2.SolveOptions, stop: threading.Event | None = None) -> None:
        self.options, self.stop = options, stop or threading.Event()
        self.phase = "reading"
        self.best: Solution | None = None
        self.plan: plan_pb2.Plan | None = None
        self.cost = inf
        self.is_infeasible = False
        self.is_solved = False  # HiGHS has reached the gap, within its tolerances
        self.causes: list[plan_pb2.Cause] = []
        self.approximation: plan_pb2.Approximation | None = None
        self.error: BaseException | None = None
        self.changed = threading.Event()
        self.halt = np.zeros(1, dtype=bool)  # set at the end; compiled loops can read an array
        self.turns = Turns(options.threads)
        self._bound = -inf
        self._began = time.monotonic()
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self.options.time_limit - self.seconds

    @property
    def bound(self) -> float:
        """The best bound, never above the best plan; minus infinity if there is none."""
        cost, bound = self.cost, self._bound
        return cost if bound >= cost * (1 - ROUNDING) else bound

    @property
    def gap(self) -> float:
        cost, bound = self.cost, self.bound
        return relative_gap(cost, bound) if isfinite(cost) and isfinite(bound) else inf

    def is_over(self) -> bool:
        """Whether there is no point in going on."""
        halted = bool(self.halt[0]) or self.stop.is_set() or self.error is not None
        return halted or self.is_solved or self.seconds_left <= 0 or self.gap <= self.options.gap

    def pause(self) -> bool:
        """Let another thread have a turn if there are more than cores; then say `is_over`."""
        self.turns.pause()
        return self.is_over()

    def offer(self, solution: Solution, *, replace: bool = False) -> bool:
        """Keep a solution if it is the cheapest yet, or `replace`, and it passes the audit."""
        if not (replace or solution.cost < self.cost * (1 - 1e-12)):
            return False
        plan = to_plan(solution)
        if faults := self.auditor.check(plan).faults:
            log.debug("a plan failed its audit: %s", faults[0])
            return False
        with self._lock:
            if not (replace or solution.cost < self.cost):
                return False
            self.best, self.plan, self.cost = solution, plan, solution.cost
        self.changed.set()
        return True

    def prove(self, bound: float) -> None:
        """Record that no plan costs less than `bound`."""
        with self._lock:
            if not (isfinite(bound) and bound > self._bound):
                return
            self._bound = max(bound, 0.0)
        self.changed.set()

    def snapshot(self) -> tuple[plan_pb2.Plan | None, plan_pb2.Progress]:
        """The best plan and the figures that go with it."""
        with self._lock:
            figures = {"cost": self.cost, "bound": self.bound, "gap": self.gap}
            known = {name: value for name, value in figures.items() if isfinite(value)}
            return self.plan, plan_pb2.Progress(phase=self.phase, seconds=self.seconds, **known)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Pass an error to the caller of `solve` from a thread or callback that would lose it."""
        try:
            yield
        except Exception as error:  # noqa: BLE001
            self.error = self.error or error
            self.changed.set()

    def spawn(self, work: Callable[[], object]) -> threading.Thread:
        """Run `work` in a thread of its own."""

        def run() -> None:
            with self.catching():
                work()
            self.changed.set()

        thread = threading.Thread(target=run, name=THREAD_NAME)
        thread.start()
        return thread

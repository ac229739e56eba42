"""What the threads of one solve share: the incumbent, the bounds and the time left."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf, isfinite

import numpy as np

from entrepot.audit import Auditor
from entrepot.bounds import is_refuted, relative_gap
from entrepot.v1 import plan_pb2
from entrepot_solver.network.arrays import Floats
from entrepot_solver.plan.solution import Solution
from entrepot_solver.plan.writing import to_plan
from entrepot_solver.search.runtime.turns import Turns

log = logging.getLogger(__name__)

# A bound that is this share of the cost below it differs from it by rounding alone.
ROUNDING = 1e-9
# The gap has stopped closing if it has not shrunk to this share of itself, in so many seconds and
# in as long as it took to get there.
SHRUNK, PATIENCE = 0.85, 3.0
THREAD_NAME = "entrepot-solver"


class Search:
    """Methods offer plans and prove bounds here; only audited plans are kept."""

    auditor: Auditor

    def __init__(self, options: plan_pb2.SolveOptions, stop: threading.Event | None = None) -> None:
        self.options, self.stop = options, stop or threading.Event()
        self.phase = "reading"
        self.incumbent: Solution | None = None
        self.plan: plan_pb2.Plan | None = None
        self.cost = inf
        self.unavoidable_cost: float | None = None
        # Their source, and by site the bounds if it is ever, never and always open.
        self.site_bounds: tuple[str, Floats] | None = None
        self.is_infeasible = False
        self.is_exhausted = False  # the MILP has been solved, as closely as HiGHS can
        self.causes: list[plan_pb2.Cause] = []
        self.warnings: list[str] = []
        self.approximation: plan_pb2.Approximation | None = None
        # The cost of the cheapest plan of the solver's own that failed its audit, and the fault.
        self.rejected: tuple[float, str] | None = None
        self.error: BaseException | None = None
        self.changed = threading.Event()
        self.halt = np.zeros(1, dtype=bool)  # set at the end; compiled loops can read an array
        self.turns = Turns(options.threads)
        self._bounds: dict[str, float] = {}
        self._bound, self._discarded = -inf, set[str]()
        self._milestone = inf, 0.0  # a gap in money, and when it was reached
        self._began = time.monotonic()
        self._stopped_at: float | None = None
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return (self._stopped_at or time.monotonic()) - self._began

    @property
    def seconds_left(self) -> float:
        return self.options.time_limit - self.seconds

    @property
    def bound(self) -> float:
        """The best bound; minus infinity if there is none."""
        cost, bound = self.cost, self._bound
        return cost if bound >= cost * (1 - ROUNDING) and not is_refuted(bound, cost) else bound

    @property
    def gap(self) -> float:
        cost, bound = self.cost, self.bound
        return relative_gap(cost, bound) if isfinite(cost) and isfinite(bound) else inf

    @property
    def avoidable_gap(self) -> float:
        """The gap as a share of the cost that some decision could change."""
        if not isfinite(self.gap) or not self.gap:
            return self.gap
        floor = self.unavoidable_cost or 0.0
        return relative_gap(self.cost - floor, self.bound - floor)

    def allowance(self, cost: float) -> float:
        """How far below a plan of this cost the bound may stay, for both gaps asked for."""
        options, allowed = self.options, self.options.gap * cost
        if options.HasField("avoidable_gap"):
            avoidable = max(cost - (self.unavoidable_cost or 0.0), 0.0)
            allowed = min(allowed, options.avoidable_gap * avoidable)
        return max(allowed, ROUNDING * cost)

    @property
    def cutoff(self) -> float:
        """A bound that is as good as any higher one."""
        cost = self.cost
        return cost - self.allowance(cost) * (1 - 1e-6) if isfinite(cost) else inf

    def is_settled(self) -> bool:
        """Whether the gap is reached, and the avoidable gap is too or has stopped closing."""
        if self.gap > self.options.gap:
            return False
        cost, since = self.cost, self._milestone[1]
        has_stalled = self.seconds - since > max(PATIENCE, since)
        return cost - self.bound <= self.allowance(cost) * (1 + 1e-9) or has_stalled

    def is_over(self) -> bool:
        """Whether there is no point in going on."""
        halted = bool(self.halt[0]) or self.stop.is_set() or self.error is not None
        return halted or self.is_exhausted or self.seconds_left <= 0 or self.is_settled()

    def pause(self) -> bool:
        """Let another thread have a turn if there are more than cores; then say `is_over`."""
        self.turns.pause()
        return self.is_over()

    def offer(self, solution: Solution, *, replace: bool = False, is_hint: bool = False) -> bool:
        """Keep a solution if it is the cheapest yet, or `replace`, and it passes the audit.

        A hint comes from the caller, and need not be feasible. Any other solution should be.
        """
        if not (replace or solution.cost < self.cost * (1 - 1e-12)):
            return False
        plan = to_plan(solution)
        if faults := self.auditor.complete(plan):
            if not is_hint:
                self.reject(solution.cost, faults[0])
            return False
        with self._lock:
            if not (replace or solution.cost < self.cost):
                return False
            self._check_bounds(solution.cost)
            self.incumbent, self.plan, self.cost = solution, plan, solution.cost
            self._note_progress()
        return True

    def reject(self, cost: float, fault: str) -> None:
        """Record that the audit found a fault in a plan which the solver took to be feasible."""
        if self.rejected is None:
            log.warning("A plan that costs %r failed its audit: %r", cost, fault)
        self.rejected = min(self.rejected or (cost, fault), (cost, fault))

    def prove(self, bound: float, source: str) -> None:
        """Record that no plan costs less than `bound`, by the argument that `source` names."""
        with self._lock:
            if source not in self._discarded and bound > self._bounds.get(source, -inf):
                self._bounds[source] = bound
                self._check_bounds(self.cost)
                self._note_progress()

    def discard(self, source: str, bound: float, cost: float) -> None:
        """Drop every bound of a source that gave this one, above the cost of an audited plan."""
        with self._lock:
            if source not in self._discarded:
                log.error("%s gave the bound %r, above a plan that costs %r", source, bound, cost)
                self.warnings.append(
                    f"A bound from {source} was above the cost of an audited plan, so all its "
                    "bounds were discarded. This is a fault in Entrepot; please report it."
                )
            self._discarded.add(source)
            self._milestone = inf, self.seconds
            self._bounds.pop(source, None)
            self._check_bounds(inf)

    def trusts(self, source: str) -> bool:
        """False once a bound of this source has been found above an audited plan."""
        return source not in self._discarded

    def snapshot(self) -> tuple[plan_pb2.Plan | None, plan_pb2.Progress]:
        """The best plan and the figures that go with it."""
        with self._lock:
            names = "cost", "bound", "gap", "unavoidable_cost", "avoidable_gap"
            figures = {name: getattr(self, name) for name in names}
            known = {k: v for k, v in figures.items() if v is not None and isfinite(v)}
            return self.plan, plan_pb2.Progress(phase=self.phase, seconds=self.seconds, **known)

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Do something that does not count against the time limit."""
        self._stopped_at = stopped = time.monotonic()
        try:
            yield
        finally:
            self._began += time.monotonic() - stopped
            self._stopped_at = None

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

    def _check_bounds(self, cost: float) -> None:
        refuted = [item for item in self._bounds.items() if is_refuted(item[1], cost)]
        for source, bound in refuted:
            self.discard(source, bound, cost)
        self._bound = max(filter(isfinite, self._bounds.values()), default=-inf)

    def _note_progress(self) -> None:
        if self.cost - self._bound < SHRUNK * self._milestone[0]:
            self._milestone = self.cost - self._bound, self.seconds
        self.changed.set()

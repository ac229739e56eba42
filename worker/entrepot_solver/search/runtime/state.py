"""One solve's findings and limits, as each of its jobs sees them."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil, inf, isfinite
from typing import Any, Generic, TypeVar

import numpy as np

from entrepot.audit import Auditor
from entrepot.bounds import is_refuted, relative_gap
from entrepot.v1 import plan_pb2
from entrepot_solver import work
from entrepot_solver.network.arrays import Floats
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.plan.solution import Solution
from entrepot_solver.plan.writing import to_plan
from entrepot_solver.search.runtime.findings import Change, Findings
from entrepot_solver.search.runtime.job import Job
from entrepot_solver.search.runtime.stall import Stall

log = logging.getLogger(__name__)

# A bound that is this share of the cost below it differs from it by rounding alone.
ROUNDING = 1e-9
THREAD_NAME = "entrepot-solver"
REFUTED = (
    "A bound from {} was above the cost of an audited plan, so all its bounds were discarded. "
    "This is a fault in Entrepot; please report it."
)

Value = TypeVar("Value")


class _Finding(Generic[Value]):
    """An attribute of the findings that the calling thread sees."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, search: "Search", _: type) -> Value:
        value: Value = getattr(search.findings, self._name)
        return value

    def __set__(self, search: "Search", value: Value) -> None:
        search.record(lambda findings: setattr(findings, self._name, value))


class _ThisThread(threading.local):
    job: Job | None = None


class Search:
    """Methods offer plans and prove bounds here; only audited plans are kept.

    Inside a job it shows the findings as of that job's last turn, with the job's own added.
    """

    auditor: Auditor
    can_be_replayed = True  # by its work, after it was cut short
    incumbent = _Finding[Solution | None]()
    plan = _Finding[plan_pb2.Plan | None]()
    cost = _Finding[float]()
    approximation = _Finding[plan_pb2.Approximation | None]()
    site_bounds = _Finding[tuple[str, Floats] | None]()
    rejected = _Finding[tuple[float, str] | None]()
    is_infeasible = _Finding[bool]()
    is_exhausted = _Finding[bool]()

    def __init__(
        self,
        options: plan_pb2.SolveOptions,
        stop: threading.Event | None = None,
        parameters: Parameters = DEFAULTS,
        until: Callable[[plan_pb2.Progress], bool] | None = None,
    ) -> None:
        self.options, self.stop, self.parameters = options, stop or threading.Event(), parameters
        self.work_limit: float = options.work_limit or inf
        self.phase = "reading"
        self.unavoidable_cost: float | None = None
        self.causes: list[plan_pb2.Cause] = []
        self.warnings: list[str] = []
        self.error: BaseException | None = None
        self.is_enough = self.has_stalled = False  # Each is a reason for which it has ended.
        self.is_out_of_turn = False  # It holds a finding that no work limit would give again.
        self.changed = threading.Event()
        self.halt = np.zeros(1, dtype=bool)  # set at the end; compiled loops can read an array
        self.meter = work.new_meter()
        self._findings, self._thread, self._until = Findings(), _ThisThread(), until
        self._avoidable_stall = Stall(*parameters.avoidable_gap_stall)
        self._stall = Stall(*parameters.gap_stall)
        self._began = time.monotonic()
        self._stopped_at: float | None = None
        self._lock = threading.RLock()

    # What has been found.

    @property
    def findings(self) -> Findings:
        job = self._thread.job
        return job.findings if job else self._findings

    @property
    def bound(self) -> float:
        """The best bound; minus infinity if there is none."""
        findings = self.findings
        cost, bound = findings.cost, findings.bound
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

    def trusts(self, source: str) -> bool:
        """False once a bound of this source has been found above an audited plan."""
        return source not in self.findings.refuted

    def snapshot(self) -> tuple[plan_pb2.Plan | None, plan_pb2.Progress]:
        """The best plan and the figures that go with it."""
        with self._lock:
            names = "cost", "bound", "gap", "unavoidable_cost", "avoidable_gap"
            figures = {name: getattr(self, name) for name in names}
            known = {k: v for k, v in figures.items() if v is not None and isfinite(v)}
            done = int(min(self.work, self.work_limit))
            return self.plan, plan_pb2.Progress(
                phase=self.phase, seconds=self.seconds, work=done, **known
            )

    # How findings are added.

    def offer(self, solution: Solution, *, replace: bool = False, is_hint: bool = False) -> bool:
        """Keep a solution if it is the cheapest yet, or `replace`, and it passes the audit.

        A hint comes from the caller, and need not be feasible. Any other solution should be.
        """
        if not (replace or solution.cost < self.cost * (1 - 1e-12)):
            return False
        work.AUDIT.count(len(solution.arcs))
        plan = to_plan(solution)
        if faults := self.auditor.complete(plan):
            if not is_hint:
                self.reject(solution.cost, faults[0])
            return False
        self.record(lambda findings: findings.keep(solution, plan, solution.cost, replace))
        if job := self._thread.job:
            job.hurry()
        return True

    def reject(self, cost: float, fault: str) -> None:
        """Record that the audit found a fault in a plan which the solver took to be feasible."""
        if self.rejected is None:
            log.warning("A plan that costs %r failed its audit: %r", cost, fault)
        self.record(lambda findings: findings.reject(cost, fault))

    def prove(self, bound: float, source: str) -> None:
        """Record that no plan costs less than `bound`, by the argument that `source` names."""
        if self.findings.raises_bound(bound, source):
            self.record(lambda findings: findings.prove(bound, source))

    def discard(self, source: str, bound: float, cost: float) -> None:
        """Drop every bound of a source that gave this one, above the cost of an audited plan."""
        self.record(lambda findings: findings.discard(source, bound, cost))

    def record(self, change: Change) -> None:
        """Change the findings. Others see a job's change after its next turn."""
        if job := self._thread.job:
            change(job.findings)
            job.changes.append(change)
        else:
            self._apply([change])

    def merge(self, job: Job) -> None:
        changes, job.changes = job.changes, []
        if changes:
            self._apply(changes)

    def _apply(self, changes: list[Change]) -> None:
        with self._lock:
            findings, known = self._findings, len(self._findings.refuted)
            for change in changes:
                change(findings)
            refuted = list(findings.refuted.items())[known:]
            for source, (bound, cost) in refuted:
                log.error("%s gave the bound %r, above a plan that costs %r", source, bound, cost)
                self.warnings.append(REFUTED.format(source))
            for stall in self._avoidable_stall, self._stall:
                stall.note(findings.cost - findings.bound, self.work, is_fresh=bool(refuted))
        self.changed.set()

    # When it ends. Only the time limit and the caller's stop depend on real time.

    @property
    def work(self) -> int:
        """The counted work so far, along the path that has led to the calling thread."""
        job = self._thread.job
        return ceil(float((job.meter if job else self.meter)[0]))

    @property
    def seconds(self) -> float:
        return (self._stopped_at or time.monotonic()) - self._began

    @property
    def seconds_left(self) -> float:
        return self.options.time_limit - self.seconds

    @property
    def work_in_time_limit(self) -> float:
        """What the time limit would allow at the nominal speed, for sharing it out repeatably."""
        return 1000 * self.options.time_limit

    def is_settled(self) -> bool:
        """Whether both gaps that were asked for are reached."""
        if self.gap > self.options.gap:
            return False
        return self.cost - self.bound <= self.allowance(self.cost) * (1 + 1e-9)

    def has_ended(self) -> bool:
        """Whether it is over at a point where every run would be."""
        has_stopped = self.is_enough or self.has_stalled or self.work > self.work_limit
        return has_stopped or self.is_exhausted or self.is_settled()

    def is_interrupted(self) -> bool:
        halted = bool(self.halt[0]) or self.stop.is_set() or self.error is not None
        return halted or self.seconds_left <= 0

    def is_over(self) -> bool:
        """Whether there is no point in going on."""
        if (job := self._thread.job) is None:
            self._judge_progress()
        return self.has_ended() or self.is_interrupted() or bool(job and job.is_dropped)

    def pause(self) -> bool:
        """Take a turn if this is a job and one is due; then say `is_over`."""
        if job := self._thread.job:
            job.pause()
        return self.is_over()

    def _judge_progress(self) -> None:
        if not (self.is_enough or self.has_stalled) and self.plan is not None:
            is_near = self.gap <= self.options.gap and self._avoidable_stall.is_reached(self.work)
            self.is_enough = is_near or bool(self._until and self._until(self.snapshot()[1]))
            self.has_stalled = self.options.stop_on_stall and self._stall.is_reached(self.work)

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Do something that does not count against the time limit, or as work."""
        self._stopped_at = stopped = time.monotonic()
        try:
            with work.counting_on(work.new_meter()):
                yield
        finally:
            self._began += time.monotonic() - stopped
            self._stopped_at = None

    # Threads.

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Pass an error to the caller of `solve` from a thread or callback that would lose it."""
        try:
            yield
        except Exception as error:  # noqa: BLE001
            self.error = self.error or error
            self.changed.set()

    def spawn(self, lead: Callable[[], object]) -> threading.Thread:
        """Start the thread that leads the search."""

        def run() -> None:
            with self.catching(), work.counting_on(self.meter):
                lead()
            self.changed.set()

        thread = threading.Thread(target=run, name=THREAD_NAME)
        thread.start()
        return thread

    def start_job(self, call: Callable[[], Any], job: Job) -> None:
        """Give a job a thread, in which the call waits for the job to be resumed."""

        def run() -> None:
            self._thread.job = job
            with work.counting_on(job.meter):
                job.run(call)

        threading.Thread(target=run, name=THREAD_NAME).start()

"""Shares the cores among the steps of a search, in the same way on every run.

It is a discrete-event simulation whose time is counted work. A step is a generator: its body runs
in the scheduler's thread, where it may use what the steps share, and each call that it yields runs
as a job on a core. A job takes a turn when it ends, finds a plan or has used its slice of work.
Turns are taken in the order of the jobs' meters, whichever thread is ahead in real time. In each,
the job's findings are merged, and the core goes to the step that has had least work for its weight.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Generator
from dataclasses import dataclass
from math import ceil, floor, inf
from typing import Any

from entrepot_solver.search.runtime.job import Job
from entrepot_solver.search.runtime.state import Search

Calls = Generator[Callable[[], Any], Any, None]  # Each call's result is sent back.

IF_IDLE = 1e-9  # the weight of a step that starts only on a core that no other step wants
POLL_SECONDS, IDLE_SECONDS = 0.001, 0.02  # between looks, while a job waits and while none does
RESCUE_SECONDS = 0.8  # for a first plan or bound, once time is up


@dataclass(eq=False)
class Step:
    """A step with no calls to yield runs in the scheduler's thread alone."""

    run: Callable[[], Calls | None]
    uses: object = None  # Steps that use the same scratch space never overlap.
    is_once: bool = False
    # Whether it may go long without counting. Its turns are then far apart, so that none waits.
    is_coarse: bool = False


Weights = dict[Step, float]


@dataclass(eq=False)
class _Run:
    """A step that has begun and not ended."""

    step: Step
    weight: float
    calls: Calls
    call: Callable[[], Any] | None = None
    job: Job | None = None
    since: float = 0.0  # when it last got a core


class Scheduler:
    """Leaving its `with` block drops the jobs that are left."""

    def __init__(self, search: Search, cores: int) -> None:
        self._search, self._cores = search, cores
        self._begun: dict[object, _Run] = {}  # by what they use
        self._running: list[_Run] = []
        self._ended: set[Step] = set()
        self._work: dict[Step, float] = defaultdict(float)
        self._served: dict[Step, float] = {}  # work, divided by weight
        self._last_turn: dict[Step, float] = defaultdict(float)
        self._weighted: set[Step] = set()
        self._level = 0.0  # the most that a step had been served when it was chosen
        self._arrived, self._is_alone = threading.Event(), False

    def __enter__(self) -> "Scheduler":
        return self

    def __exit__(self, *_: object) -> None:
        self._drop_jobs()

    @property
    def is_idle(self) -> bool:
        """Whether every step that has begun has ended."""
        return not self._begun

    def work_of(self, step: Step) -> float:
        """All that it has had, up to its last turn."""
        return self._work[step]

    def run_alone(self, step: Step, most_work: float = inf) -> None:
        """Run one step, whose turns then keep no other waiting."""
        self._is_alone = True
        self.run(lambda: {step: 1.0}, self._search.work + most_work)
        self._is_alone = False

    def run(self, weights: Callable[[], Weights], until: float = inf) -> None:
        """Run steps until the search is over, none has any weight, or the work passes `until`.

        A step that has begun keeps its last weight until it ends.
        """
        search = self._search
        while not search.is_over() and search.work < until:
            if len(self._running) < self._cores and (chosen := self._choose(weights())):
                self._give_core(*chosen)
            elif not self._running:
                return
            elif run := self._next_turn():
                self._take_turn(run)
        if search.is_interrupted() and (search.plan is None or search.bound == -inf):
            self._rescue()

    def _choose(self, asked: Weights) -> tuple[Step, float] | None:
        """Weighted fair queueing. A step that is blocked passes its place to the one in its way."""
        weights = {
            step: weight
            for step, weight in asked.items()
            if weight and not (step.is_once and step in self._ended)
        }
        for run in self._begun.values():
            if weights.get(run.step, 0.0) > IF_IDLE:
                run.weight = weights[run.step]
            weights[run.step] = run.weight
        wanted = [step for step, weight in weights.items() if weight > IF_IDLE]
        for step in wanted:  # No work is saved up while idle, and only a little while busy.
            saved = 4 * slice_of_work(self._search) * (step in self._weighted)
            self._served[step] = max(self._served.get(step, 0.0), self._level - saved)
        self._weighted = set(wanted)

        def served(step: Step) -> float:
            return self._served[step] + self._last_turn[step] / weights[step]

        spare = [step for step in weights if step not in self._weighted]
        for step in sorted(wanted, key=served) + spare:
            holder = self._begun.get(step.uses or step)
            if holder not in self._running:
                self._level = max(self._level, self._served.setdefault(step, self._level))
                weight = weights[step] if step in self._weighted else 1.0
                return (holder.step, holder.weight) if holder else (step, weight)
        return None

    def _give_core(self, step: Step, weight: float) -> None:
        search = self._search
        if (run := self._begun.get(step.uses or step)) is None:
            began = search.work
            if (calls := step.run()) is None:
                search.meter[0] = search.work + 1
                self._last_turn[step] = search.work - began  # Its next is expected to be as long.
                self._charge(step, weight, began)
                self._ended.add(step)
                return
            run = self._begun[step.uses or step] = _Run(step, weight, calls)
            if not self._advance(run, None):
                return
        if run.job is None:
            assert run.call is not None
            run.job = Job(self._arrived)
            search.start_job(run.call, run.job)
        run.since = now = search.work
        is_coarse = step.is_coarse and not self._is_alone
        due = now + slice_of_work(search, is_coarse=is_coarse)
        run.job.resume(search.findings.copy(), now, due if is_coarse else now, due)
        self._running.append(run)

    def _advance(self, run: _Run, result: Any) -> bool:
        """Run a step's body up to its next call, and return whether there is one."""
        try:
            run.call, run.job = run.calls.send(result), None
        except StopIteration:
            del self._begun[run.step.uses or run.step]
            self._ended.add(run.step)
            return False
        return True

    def _next_turn(self) -> _Run | None:
        """Wait until a job is waiting that no other can come before. None if a limit is first."""
        search, jobs = self._search, [run.job for run in self._running if run.job]
        while True:
            self._arrived.clear()
            is_waiting = [job.is_waiting for job in jobs]  # Their clocks are final, if read later.
            clock, first = min((job.clock, nth) for nth, job in enumerate(jobs))
            now = max(ceil(clock), search.work + 1)
            if search.is_interrupted():
                return None
            if (
                now > search.work_limit
            ):  # The count stops here, since the job may still be counting.
                search.meter[0] = max(search.work, floor(search.work_limit) + 1)
                return None
            if is_waiting[first]:
                search.meter[0] = now
                return self._running.pop(first)
            self._arrived.wait(POLL_SECONDS if any(is_waiting) else IDLE_SECONDS)

    def _take_turn(self, run: _Run) -> None:
        job = run.job
        assert job is not None
        if job.error:
            raise job.error
        self._search.merge(job)
        self._charge(run.step, run.weight, run.since)
        if job.is_done:
            self._advance(run, job.result)

    def _charge(self, step: Step, weight: float, since: float) -> None:
        self._work[step] += self._search.work - since
        self._served[step] += (self._search.work - since) / weight

    def _drop_jobs(self) -> list[Job]:
        jobs = [run.job for run in self._begun.values() if run.job]
        for job in jobs:
            job.drop()
        return jobs

    def _rescue(self) -> None:
        """Time is up with no plan or no bound, so take what the jobs have, out of turn."""
        give_up = time.monotonic() + RESCUE_SECONDS
        for job in self._drop_jobs():
            while not job.is_done and time.monotonic() < give_up:
                time.sleep(POLL_SECONDS)
            self._search.is_out_of_turn |= bool(job.changes)
            self._search.merge(job)


def slice_of_work(search: Search, *, is_coarse: bool = False) -> float:
    """The work between a job's turns. It grows with the search, since each turn costs a wait."""
    share, least, most = search.parameters.coarse_slice if is_coarse else search.parameters.slice
    return min(max(share * search.work, least), most)


def run_as_job(search: Search, call: Callable[[], object]) -> None:
    """Run one call as a job, which is dropped the moment that the search is over."""

    def calls() -> Calls:
        yield call

    with Scheduler(search, 1) as scheduler:
        scheduler.run_alone(Step(calls, is_once=True))

"""Hands tasks to this process and to any helpers, and takes back those of a helper that is lost.

A scenario stays with the worker that has compiled it, unless another would be idle.
"""

import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from entrepot.errors import Finding, InvalidInputError, TooLargeError
from entrepot.v1 import job_pb2
from entrepot_solver.search.runtime.state import THREAD_NAME
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.cache import ScenarioCache

SILENCE = 3.0  # seconds, after which a helper's tasks go to others
# So do those of a helper that is heard from, but has answered nothing for this long beyond its
# tasks' own limits and the longest that any answer has taken. Its solver may hang.
OVERDUE = 10.0
LARGEST_BUNDLE = 16
HERE = ""  # in place of a helper's name: this process


@dataclass
class _Worker:
    heard: float = 0.0
    holds: dict[int, float] = field(default_factory=dict)  # by ticket, when it was sent
    knows: set[int] = field(default_factory=set)  # scenarios
    is_stuck: bool = False  # It gets no more tasks until it has got through those that it had.


class Pool:
    """`send(helper, tasks by ticket)` must not wait; with none, the helper is to drop its work."""

    def __init__(self, send: Callable[[str, dict[int, bytes]], object] | None = None) -> None:
        self._send = send or (lambda *_: None)
        self._workers = {HERE: _Worker()}
        self._tickets = itertools.count(1)
        self._open: dict[int, tasks.Task] = {}
        self._waiting: list[int] = []
        self._slowest = 0.0
        self._is_wanted = False  # The caller has dealt with every answer, and asks for another.
        self._answers: list[tuple[int, tasks.Answer | BaseException]] = []
        self._changed = threading.Condition()
        self._running = threading.Lock()  # The cache is for one thread at a time.

    def __len__(self) -> int:
        return len(self._workers)

    def hear(self, helper: str, *, is_idle: bool) -> None:
        """A helper is there. If it has long been idle with tasks, those were lost on the way."""
        with self._changed:
            worker, now = self._workers.setdefault(helper, _Worker()), time.monotonic()
            worker.heard = now
            worker.is_stuck &= not is_idle
            if is_idle and any(now - sent > SILENCE for sent in worker.holds.values()):
                self._take_back(worker)
            self._deal()

    def lose(self, helper: str) -> None:
        with self._changed:
            if worker := self._workers.pop(helper, None):
                self._take_back(worker)
                self._deal()

    def answer(self, helper: str, answers: dict[int, bytes]) -> None:
        with self._changed:
            for ticket, data in answers.items():
                self._settle(ticket, tasks.decode(data))
            self.hear(helper, is_idle=False)

    def run(
        self, cache: ScenarioCache, work: Sequence[tasks.Task], is_over: Callable[[], bool]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's position and answer as they come, until all have or `is_over`.

        Raises InvalidInputError or TooLargeError if a scenario is refused.
        """
        if is_over():
            return
        stop = threading.Event()
        with self._changed:
            self._open = {next(self._tickets): task for task in work}
            self._waiting, self._answers = list(self._open), []
            positions = {ticket: nth for nth, ticket in enumerate(self._open)}
            first = self._choose(self._workers[HERE])
            self._deal()
        threading.Thread(target=self._work, args=(cache, first, stop), name=THREAD_NAME).start()
        try:
            while positions and not is_over():
                for ticket, answer in self._collect():
                    yield positions.pop(ticket), _checked(answer)
        finally:
            stop.set()
            with self._changed:
                self._open, self._waiting = {}, []
                for name, worker in self._workers.items():
                    if worker.holds and name != HERE:
                        self._send(name, {})
                    worker.holds.clear()
                self._changed.notify_all()

    def _collect(self) -> list[tuple[int, tasks.Answer | BaseException]]:
        with self._changed:
            self._is_wanted = not self._answers
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._answers, 0.05)
            for name, worker in list(self._workers.items()):
                if name != HERE and time.monotonic() - worker.heard > SILENCE:
                    self.lose(name)
                elif name != HERE and self._is_overdue(worker):
                    worker.is_stuck = True
                    self._send(name, {})
                    self._take_back(worker)
                    self._deal()
            answers, self._answers = self._answers, []
            return answers

    def _is_overdue(self, worker: _Worker) -> bool:
        if not worker.holds:
            return False
        allowed: float = sum(_seconds_for(self._open[each]) for each in worker.holds)
        allowed += len(worker.holds) * self._slowest
        return time.monotonic() - min(worker.holds.values()) > OVERDUE + allowed

    def _work(self, cache: ScenarioCache, ticket: int | None, stop: threading.Event) -> None:
        with self._running:
            while not stop.is_set():
                with self._changed:
                    if stop.is_set():
                        return
                    # Alone, it begins no task that may be cancelled: that would leave the cache in
                    # a state that differs from run to run.
                    if self._is_wanted or len(self) > 1:
                        ticket = ticket or self._choose(self._workers[HERE])
                    if ticket is None or (task := self._open.get(ticket)) is None:
                        ticket = None
                        self._changed.wait()
                        continue
                answer: tasks.Answer | BaseException
                try:
                    answer = cache.do(task, stop)
                except Exception as error:  # noqa: BLE001 - it is raised in the caller's thread.
                    answer = error
                with self._changed:
                    self._settle(ticket, answer)
                    self._is_wanted = False
                ticket = None

    def _settle(self, ticket: int, answer: tasks.Answer | BaseException) -> None:
        """The first answer to a task counts, whoever gives it."""
        for worker in self._workers.values():
            if (sent := worker.holds.pop(ticket, None)) is not None:
                self._slowest = max(self._slowest, time.monotonic() - sent)
        if self._open.pop(ticket, None) is not None:
            self._waiting = [other for other in self._waiting if other != ticket]
            self._answers.append((ticket, answer))
            self._changed.notify_all()

    def _take_back(self, worker: _Worker) -> None:
        self._waiting[:0] = worker.holds
        worker.holds.clear()
        self._changed.notify_all()

    def _deal(self) -> None:
        """Give each helper a task, and while there are plenty, a second to cover the delay."""
        for depth, spare in (1, 0), (2, 2 * len(self._workers)):
            for name, worker in self._workers.items():
                has_room = name != HERE and not worker.is_stuck and len(worker.holds) < depth
                if has_room and len(self._waiting) > spare and (ticket := self._choose(worker)):
                    bundle = [ticket, *self._bundle(worker, ticket)]
                    self._send(name, {each: tasks.encode(self._open[each]) for each in bundle})

    def _bundle(self, worker: _Worker, first: int) -> list[int]:
        """An ascent can be quicker than its messages, so a helper gets its share at once."""
        if not isinstance(self._open[first], tasks.Ascend):
            return []
        room = min(len(self._open) // len(self._workers), LARGEST_BUNDLE) - 1
        known = [each for each in self._waiting if self._open[each].scenario in worker.knows]
        return [each for _ in known[: max(room, 0)] if (each := self._choose(worker))]

    def _choose(self, worker: _Worker) -> int | None:
        """Prefer a scenario that only this worker has compiled, then one that it or none has."""
        others = [other for other in self._workers.values() if other is not worker]
        theirs = set[int]().union(*(other.knows for other in others))

        def dislike(ticket: int) -> tuple[bool, bool]:
            scenario = self._open[ticket].scenario
            return scenario not in worker.knows, scenario in theirs

        if (ticket := min(self._waiting, key=dislike, default=None)) is not None:
            self._waiting.remove(ticket)
            worker.holds[ticket] = time.monotonic()
            worker.knows.add(self._open[ticket].scenario)
        return ticket


def _seconds_for(task: tasks.Task) -> float:
    """What its work limit takes on a machine of a third of the nominal speed."""
    return float(3 * getattr(task, "work_limit", 0.0) / 1000)


def _checked(answer: tasks.Answer | BaseException) -> tasks.Answer:
    if isinstance(answer, BaseException):
        raise answer
    if not isinstance(answer, tasks.Refusal):
        return answer
    failure = job_pb2.Failure.FromString(answer.failure)
    if failure.code == "TOO_LARGE":
        raise TooLargeError(failure.findings[0].message)
    raise InvalidInputError(Finding(found.code, found.message) for found in failure.findings)

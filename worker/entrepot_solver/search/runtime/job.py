"""A call that runs on one core, and sees nothing of what happens on the others."""

import threading
from collections.abc import Callable
from typing import Any

from entrepot_solver.search.runtime.findings import Change, Findings
from entrepot_solver.work import new_meter


class Job:
    """It works on a copy of the findings, and hands its changes in when it waits for its turn."""

    def __init__(self, arrived: threading.Event) -> None:
        """`arrived` is set whenever the job begins to wait, or ends."""
        self.meter, self.findings = new_meter(), Findings()
        self.changes: list[Change] = []
        self.result: Any = None
        self.error: Exception | None = None
        self.is_waiting = self.is_done = self.is_dropped = False
        self._earliest = self._due = 0.0  # its next turn
        self._arrived, self._resumed = arrived, threading.Semaphore(0)

    @property
    def clock(self) -> float:
        """The work at its next turn if it is waiting, and otherwise a lower bound on that."""
        return max(float(self.meter[0]), self._earliest)

    def resume(self, findings: Findings, now: float, earliest: float, due: float) -> None:
        """Let it run from `now`. Its next turn is `due`, or from `earliest` on if it has a plan."""
        self.findings, self.changes, self.meter[0] = findings, [], now
        self._earliest, self._due, self.is_waiting = earliest, due, False
        self._resumed.release()

    def drop(self) -> None:
        """Nothing more that it finds is wanted."""
        self.is_dropped = True
        self._resumed.release()

    # The job's own thread calls the rest.

    def run(self, call: Callable[[], Any]) -> None:
        self._resumed.acquire()
        try:
            self.result = call()
        except Exception as error:  # noqa: BLE001 - the scheduler raises it in the job's turn.
            self.error = error
        self.is_done = True
        self._arrive()

    def hurry(self) -> None:
        """Bring its next turn forward, since it has a plan to share."""
        self._due = self._earliest

    def pause(self) -> None:
        """Wait for its turn, if that is due."""
        if self.meter[0] >= self._due and not self.is_dropped:
            self._arrive()
            self._resumed.acquire()

    def _arrive(self) -> None:
        self.is_waiting = True
        self._arrived.set()

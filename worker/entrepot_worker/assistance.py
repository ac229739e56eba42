"""A worker with no job of its own does tasks for another's hedge."""

import contextlib
import logging
import time

from entrepot_jobs.helping import OWNER, Letter, Mailbox
from entrepot_jobs.leases import Claim, Leases
from entrepot_jobs.scripts import LeaseLostError, StoreUnavailableError
from entrepot_worker.attempt import Shutdown, options_for
from entrepot_worker.relay import receiving
from entrepot_worker.settings import WorkerSettings
from entrepot_worker.solver_process import SolverProcess
from entrepot_worker.usage import memory_mb, processor_seconds

log = logging.getLogger(__name__)

_TICK, _BEAT = 0.05, 0.2
_STOP_SECONDS = 3.0
# A solver that has tasks, and takes so long to use so little of a processor, is frozen.
_FROZEN_SECONDS, _LEAST_PROCESSOR_SECONDS = 3.0, 0.05


class Assistance:
    """Lasts until the hedge's attempt ends, a job waits, or the worker is told to stop."""

    def __init__(
        self,
        claim: Claim,
        leases: Leases,
        solver: SolverProcess,
        settings: WorkerSettings,
        shutdown: Shutdown,
    ) -> None:
        self._claim, self._solver = claim, solver
        self._settings, self._shutdown = settings, shutdown
        self._mailbox = Mailbox(leases, claim, claim.helper)
        self._taken = self._answered = 0
        self._job_waited = False
        self._last_active, self._processor_seconds = time.monotonic(), 0.0
        self.fault = ""  # why this worker should not help the same hedge again

    def run(self) -> bool:
        """Return whether the solver process is fit for another job."""
        claim, mailbox = self._claim, self._mailbox
        fields = {"job_id": claim.job.job_id, "traceparent": claim.traceparent}
        log.info("helping a hedge", extra=fields)
        options = options_for(claim.job, self._settings).SerializeToString()
        self._solver.send("help", claim.inputs.problem, claim.futures, options)
        with contextlib.suppress(LeaseLostError, StoreUnavailableError):
            with receiving(mailbox, self._pass_on):
                self._serve()
            mailbox.send(OWNER, "gone")
            mailbox.leave()
        log.info("left a hedge", extra=fields | {"answers": self._answered, "reason": self.fault})
        if self.fault:
            return False
        self._solver.send("stop")
        while (message := self._solver.receive(_STOP_SECONDS)) and message[0] == "mail":
            pass
        return message == ("idle", [])

    def _pass_on(self, letter: Letter) -> None:
        self._taken += letter.word == "tasks"
        self._solver.send("mail", letter.word.encode(), *letter.parts)

    def _is_frozen(self) -> bool:
        used, now = processor_seconds(self._solver), time.monotonic()
        has_worked = used - self._processor_seconds >= _LEAST_PROCESSOR_SECONDS
        if has_worked or self._taken == self._answered:
            self._last_active, self._processor_seconds = now, used
        return now - self._last_active > _FROZEN_SECONDS

    def _serve(self) -> None:
        next_beat, memory_limit = 0.0, self._settings.memory_limit_mb
        while self._shutdown.since is None and not self.fault:
            if time.monotonic() >= next_beat:
                # An idle worker takes a job within a beat, and so may spare this one the trouble.
                waited, self._job_waited = self._job_waited, self._mailbox.stay(memory_limit)
                if waited and self._job_waited:
                    return
                if self._is_frozen():
                    self.fault = "The solver process does not respond."
                    return
                self._mailbox.send(OWNER, "idle" if self._taken == self._answered else "busy")
                next_beat = time.monotonic() + _BEAT
            match self._solver.receive(_TICK):
                case None:
                    pass
                case "mail", answers:
                    if answers:
                        self._mailbox.send(OWNER, "answers", *answers)
                    self._answered += 1
                case "failure", [_, trace]:
                    self.fault = trace.decode()
                case _:
                    self.fault = f"The solver process {self._solver.how_it_ended()}."
            if (used := memory_mb(self._solver)) > memory_limit:
                self.fault = f"The solver took {used:,} MB."

"""A worker's life: take tickets, claim jobs, keep the solver warm, and stop when told."""

import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NoReturn

from entrepot_jobs import logs
from entrepot_jobs.fleet import WorkerFacts
from entrepot_jobs.leases import Claim, Leases, Renewal
from entrepot_jobs.reaper import Reaper
from entrepot_jobs.scripts import ObjectStoreError, StoreUnavailableError
from entrepot_worker.assistance import Assistance
from entrepot_worker.attempt import Attempt, Shutdown
from entrepot_worker.settings import WorkerSettings
from entrepot_worker.solver_process import SolverProcess
from entrepot_worker.usage import memory_mb

if TYPE_CHECKING:
    from prometheus_client import Metric

log = logging.getLogger(__name__)

_WARM_UP_SECONDS = 600.0
_WARM_UP_TRIES = 3
_STORE_PAUSE_SECONDS = 2.0
# A process that has grown past this seldom gives the memory back, and a fresh one costs seconds.
_KEEP_BELOW_MB = 1024


class Worker:
    """Solves one job at a time."""

    def __init__(
        self, settings: WorkerSettings, solver: SolverProcess, leases: Leases | None = None
    ) -> None:
        self._settings = settings
        self._solver = solver
        self._leases = leases or Leases(settings)
        self._facts = WorkerFacts(settings.memory_limit_mb, settings.threads)
        self._reaper = Reaper(self._leases, worker=self._facts)
        self._shutdown = Shutdown()
        self._stop: Callable[[int], NoReturn] = sys.exit
        self._is_busy = False
        self._solver_restarts = 0
        self._shunned = ""  # a hedge that this worker has failed to help

    def run(self) -> int:
        """Work until SIGTERM or SIGINT, and return the exit status."""
        from entrepot_worker import broker  # Whoever hands out the tickets itself needs no Celery.

        self._stop = broker.stop
        logs.configure(self._settings)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)
        self._reaper.start()
        if self._settings.metrics_port:
            from entrepot_jobs import monitoring

            monitoring.serve(self._settings, self._is_ready, self._metrics)
        limits = {"threads": self._settings.threads, "memory_mb": self._settings.memory_limit_mb}
        log.info("worker started", extra=limits | {"worker": self._facts.name})
        try:
            status = broker.consume(self._settings, self._reaper.redis_is_up, self.on_ticket)
        finally:
            self._reaper.sign_off()
        log.info("worker stopped")
        return status

    def on_ticket(self) -> None:
        """Solve the next job, or if there is none, help a hedge."""
        # A job is better off with another worker than with a solver that is not ready.
        self._wait_for_solver()
        self._is_busy = True
        try:
            self._solve_next()
        finally:
            self._is_busy = False
            if self._shutdown.since is not None:
                self._stop(0)

    def _solve_next(self) -> None:
        settings = self._settings
        try:
            if (objects := self._leases.objects).is_in_use and not objects.is_up:
                objects.check()
            claim = self._leases.claim(self._facts, settings.terms)
            claim = claim or self._leases.assist(self._facts, self._shunned)
        except ObjectStoreError:
            time.sleep(_STORE_PAUSE_SECONDS)  # Another worker may be able to reach it.
            return
        except StoreUnavailableError:
            return  # The reaper issues another ticket.
        if claim is None:
            return
        is_fit = False
        try:
            is_fit = self._assist(claim) if claim.helper else self._attempt(claim)
        finally:
            self._solver.is_fresh = False
            used = memory_mb(self._solver)
            is_bloated = used > min(_KEEP_BELOW_MB, settings.memory_limit_mb)
            if (is_bloated or not is_fit) and self._shutdown.since is None:
                reason = f"it holds {used:,} MB" if is_fit else "it did not come to rest"
                fields = {"job_id": claim.job.job_id, "traceparent": claim.traceparent}
                log.info("solver process replaced", extra=fields | {"reason": reason})
                self._replace_solver()

    def _attempt(self, claim: Claim) -> bool:
        leases, settings = self._leases, self._settings
        with Renewal(leases, claim) as renewal:
            return Attempt(claim, leases, self._solver, settings, self._shutdown, renewal).run()

    def _assist(self, claim: Claim) -> bool:
        work = Assistance(claim, self._leases, self._solver, self._settings, self._shutdown)
        is_fit = work.run()
        if work.fault:
            self._shunned = claim.job.job_id
        return is_fit

    def _wait_for_solver(self) -> None:
        for _ in range(_WARM_UP_TRIES):
            deadline = time.monotonic() + _WARM_UP_SECONDS
            while self._solver.is_alive and time.monotonic() < deadline:
                if self._solver.wait_until_ready(0.1):
                    return
            log.warning("The idle solver process %s.", self._solver.how_it_ended())
            self._replace_solver()
        log.error("The solver process cannot start.")
        self._stop(1)

    def _replace_solver(self) -> None:
        self._solver_restarts += 1
        self._solver.replace()

    def _on_signal(self, _number: int, _frame: object) -> None:
        if self._shutdown.since is None:
            self._shutdown.since = time.monotonic()
            if not self._is_busy:
                self._stop(0)

    def _is_ready(self) -> bool:
        is_staying = self._shutdown.since is None
        return self._reaper.redis_is_up.is_set() and self._solver.is_ready and is_staying

    def _metrics(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        yield GaugeMetricFamily("entrepot_worker_busy", "1 during a job.", int(self._is_busy))
        yield GaugeMetricFamily(
            "entrepot_solver_memory_bytes", "Resident memory.", memory_mb(self._solver) << 20
        )
        yield CounterMetricFamily(
            "entrepot_solver_restarts", "Solver processes replaced.", self._solver_restarts
        )

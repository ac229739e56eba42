"""The thread, in every gateway and worker, that takes back lapsed jobs and watches Redis."""

import contextlib
import logging
import threading
import time

import redis

from entrepot_jobs.fleet import Policy, WorkerFacts
from entrepot_jobs.leases import Leases
from entrepot_jobs.scripts import StoreUnavailableError, StoreUnfitError

log = logging.getLogger(__name__)

_PERIOD, _HEARTBEAT_PERIOD = 0.5, 2.0
# A stack whose parts all start at once should not wait a period for Redis, nor complain of it.
_STARTING_PERIOD, _STARTING_SECONDS = 0.02, 3.0


class Reaper:
    """`redis_is_up` is set while Redis answers and is fit for the service; if not, see `fault`.

    A gateway's reaper also publishes its `policy`, and a worker's says that the `worker` is there.
    """

    def __init__(
        self, leases: Leases, *, policy: Policy | None = None, worker: WorkerFacts | None = None
    ) -> None:
        self._policy, self._worker = policy, worker
        self._next_heartbeat = 0.0
        self.redis_is_up = threading.Event()
        self.fault = ""
        self._leases = leases
        self._complaint = ""

    def start(self) -> None:
        """Run until the process ends. Exits with status 2 if Redis answers and is unfit."""
        try:
            self._leases.check()
            self.redis_is_up.set()
        except StoreUnfitError as error:
            log.error(str(error))
            raise SystemExit(2) from None
        except StoreUnavailableError as error:
            self.fault = str(error)
        threading.Thread(target=self._run, name="reaper", daemon=True).start()

    def sign_off(self) -> None:
        """Take this process's worker off the list of workers."""
        worker, self._worker = self._worker, None
        if worker and self.redis_is_up.is_set():
            with contextlib.suppress(StoreUnavailableError):
                self._leases.sign_off(worker)

    def _run(self) -> None:
        patience = time.monotonic() + _STARTING_SECONDS
        while True:
            try:
                self._reap()
                patience = 0.0
            except StoreUnavailableError as error:
                self.fault = str(error)
                self.redis_is_up.clear()
                if time.monotonic() < patience:
                    time.sleep(_STARTING_PERIOD)
                    continue
                if self.fault != self._complaint:
                    log.warning(self.fault, extra={"cause": error.__cause__})
                self._complaint = self.fault
            time.sleep(_PERIOD)

    def _reap(self) -> None:
        if (worker := self._worker) and time.monotonic() >= self._next_heartbeat:
            self._leases.heartbeat(worker)
            self._next_heartbeat = time.monotonic() + _HEARTBEAT_PERIOD
        for job_id, fault, traceparent in self._leases.reap(self._policy):
            log.warning(fault, extra={"job_id": job_id, "traceparent": traceparent})
        if self._complaint:
            log.warning("Redis is back.")
        self._complaint = ""
        self.redis_is_up.set()


def warn_unless_durable(leases: Leases) -> None:
    """Log the settings of Redis under which accepted jobs can be lost."""
    try:
        report = leases.redis.info()
    except redis.RedisError:
        return  # Some managed services withhold INFO.
    if not report.get("aof_enabled", True):
        log.warning("Redis has no append-only file, so a restart of it loses jobs.")
    # The volatile policies evict only keys that expire, which here are uploads under way.
    if report.get("maxmemory") and report.get("maxmemory_policy", "").startswith("allkeys"):
        log.warning("Redis evicts keys when full, which loses jobs: set noeviction.")

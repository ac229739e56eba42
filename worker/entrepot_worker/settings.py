"""The worker's settings. docs/operations.md describes each."""

from dataclasses import dataclass

from entrepot import resources
from entrepot_jobs.leases import Terms
from entrepot_jobs.settings import Settings, number, setting

_LOST_WORKERS = 10


@dataclass(frozen=True)
class WorkerSettings(Settings):
    """The shared settings, and those of solving."""

    threads: int = setting(resources.cpus(), number(int, 1, 1024))
    memory_limit_mb: int = setting(int(0.9 * resources.memory_bytes()) >> 20, number(int, 1))
    lease_seconds: float = setting(30.0, number(float, 1, 86400))
    max_attempts: int = setting(3, number(int, 1))
    max_lost_workers: int | None = setting(None, number(int, 1))

    @property
    def terms(self) -> Terms:
        """The terms on which this worker claims a job."""
        lost_workers = self.max_lost_workers or max(_LOST_WORKERS, self.max_attempts)
        return Terms(self.lease_seconds, self.max_attempts, lost_workers)

"""Jobs as their workers see them: claimed under a lease, reported on, and ended or handed back."""

import secrets
from dataclasses import dataclass
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from entrepot.errors import EntrepotError
from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import records, scripts
from entrepot_jobs.inputs import Inputs
from entrepot_jobs.metrics import Totals
from entrepot_jobs.settings import Settings

_WORKER_LOST = job_pb2.Failure(
    code="WORKER_LOST", message="The job's worker stopped answering, and no attempt is left."
)


class LeaseLostError(EntrepotError):
    """The job has been given to another attempt, or deleted; nothing was written."""


@dataclass(frozen=True)
class Claim:
    """One attempt at a job. `start` is a Result: the job's own best, if its progress has a cost."""

    job: job_pb2.Job
    holder: bytes
    inputs: Inputs
    start: bytes


@dataclass(frozen=True)
class News:
    """What an attempt has to store: its progress, and its best result if that has changed."""

    progress: plan_pb2.Progress
    result: plan_pb2.Result | None = None


class Leases:
    """Each method raises StoreUnavailableError; those that take a claim, LeaseLostError too."""

    def __init__(self, settings: Settings) -> None:
        self.redis = redis.Redis.from_url(
            settings.redis_address, retry=Retry(NoBackoff(), 0), **settings.redis_options
        )
        self._scripts: dict[str, Script] = {}

    def claim(self, lease_seconds: float, max_attempts: int) -> Claim | None:
        """Take the job whose turn it is, if any waits."""
        # The token tells two attempts apart even if a Redis that lost writes reuses a number.
        reply = self._run("claim", secrets.token_hex(8), round(lease_seconds * 1000), max_attempts)
        if not reply:
            return None
        stored = records.fields(reply[0])
        return Claim(records.job(stored), stored["holder"], Inputs(*reply[2]), reply[1])

    def report(self, claim: Claim, news: News) -> bool:
        """Store news and renew the lease. Returns whether the caller has asked to cancel."""
        return self._write("report", claim, news) == "cancel"

    def finish(self, claim: Claim, news: News, ending: job_pb2.Job) -> str:
        """End the job with the state, outcome, stop reason and failure of `ending`."""
        state = job_pb2.JobState.Name(ending.state).removeprefix("JOB_STATE_").lower()
        outcome = plan_pb2.Outcome.Name(ending.outcome).removeprefix("OUTCOME_").lower()
        gap = news.progress.gap if news.progress.HasField("gap") else ""
        stored = ending.SerializeToString()
        return self._write(
            "finish", claim, news, state, stored, outcome, news.progress.seconds, gap
        )

    def release(self, claim: Claim, news: News, failure: job_pb2.Failure | None = None) -> str:
        """Hand the job back, and return its state: a failure may have used its last attempt."""
        if failure is None:
            return self._write("release", claim, news, "shutdown", b"")
        return self._write("release", claim, news, failure.code.lower(), records.ending(failure))

    def reap(self) -> list[str]:
        """Take back the jobs whose lease ran out, and return their ids. Call it every second."""
        return [job_id.decode() for job_id in self._run("reap", records.ending(_WORKER_LOST))]

    def totals(self) -> Totals:
        """Return the service's counters."""
        flat, unfinished, running = self._run("totals")
        counters = {name: float(value) for name, value in records.fields(flat).items()}
        return Totals(counters, unfinished, running)

    def _write(self, script: str, claim: Claim, news: News, *rest: Any) -> str:
        whole = brief = b""
        if news.result is not None:
            whole = news.result.SerializeToString()
            brief = records.outline(news.result).SerializeToString()
        progress, has_plan = news.progress.SerializeToString(), int(news.progress.HasField("cost"))
        reply: bytes = self._run(
            script, claim.job.job_id, claim.holder, progress, whole, brief, has_plan, *rest
        )
        if reply == b"lost":
            raise LeaseLostError("The job is no longer this worker's.")
        return reply.decode()

    def _run(self, name: str, *arguments: Any) -> Any:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(scripts.source(name))
        with scripts.translated_errors():
            try:
                return self._scripts[name](args=arguments)
            except redis.ReadOnlyError:
                self.redis.connection_pool.disconnect(inuse_connections=False)  # As Store does.
                raise

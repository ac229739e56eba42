"""Jobs as their workers see them: claimed under a lease, reported on, and ended or handed back."""

import contextlib
import secrets
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import packing, records, scripts
from entrepot_jobs.blobs import BlobGoneError, Reference, Upload
from entrepot_jobs.inputs import Inputs
from entrepot_jobs.metrics import Totals
from entrepot_jobs.settings import Settings

_WORKER_LOST = job_pb2.Failure(
    code="WORKER_LOST", message="The job's worker stopped answering, and no attempt is left."
)
_DATA_LOST = job_pb2.Failure(
    code="DATA_LOST", message="Redis has lost part of the job, as it does if it evicts keys."
)
_OVER_QUOTA = job_pb2.Failure(
    code="OVER_QUOTA",
    message="When the job's turn came, you stored more than the limit (ENTREPOT_MAX_STORED_MB). "
    "Delete jobs, batches or networks, and submit it again.",
)


@dataclass(frozen=True)
class Claim:
    """One attempt at a job. `start` is a Result: the job's own best, if its progress has a cost.

    `base` is the job of a scenario's base, unless no plan could better that one's. A hedge has
    `futures`, and `helper` is this worker's name if the attempt is another's.
    """

    job: job_pb2.Job
    holder: bytes
    inputs: Inputs
    start: bytes
    base: job_pb2.Job | None = None
    traceparent: str = ""
    futures: bytes = b""
    helper: str = ""
    most_stored: int = 0


@dataclass(frozen=True)
class News:
    """What an attempt has to store: its progress, and its best result if that has changed."""

    progress: plan_pb2.Progress
    result: plan_pb2.Result | None = None


class Repair(NamedTuple):
    """A job that the reaper took back or repaired."""

    job_id: str
    fault: str
    traceparent: str


class Leases:
    """Each method raises StoreUnavailableError; those that take a claim, LeaseLostError too."""

    def __init__(self, settings: Settings) -> None:
        self.redis = redis.Redis.from_url(
            settings.redis_address, retry=Retry(NoBackoff(), 0), **settings.redis_options
        )
        self._scripts: dict[str, Script] = {}

    def claim(self, lease_seconds: float, max_attempts: int) -> Claim | None:
        """Take the job whose turn it is, if any waits and can be solved."""
        # The token tells two attempts apart even if a Redis that lost writes reuses a number.
        token, lease = secrets.token_hex(8), round(lease_seconds * 1000)
        reply = self._run("claim", token, lease, max_attempts, records.ending(_OVER_QUOTA))
        if not reply:
            return None
        flat, start, (problem, scenario, outline), base = reply
        stored = records.fields(flat)
        claim = Claim(
            records.own_job(stored),
            stored["holder"],
            Inputs(b"", b"", b""),
            b"",
            records.job(records.fields(base)) if base else None,
            stored.get("trace", b"").decode(),
            most_stored=int(stored.get("max_stored", 0)),
        )
        with contextlib.suppress(scripts.LeaseLostError):
            with contextlib.suppress(BlobGoneError):
                parts = [self._fetch(claim, problem), self._fetch(claim, scenario), outline]
                earlier = packing.unpack_result(self._fetch(claim, start)).SerializeToString()
                futures = packing.unpack(self._fetch(claim, stored.get("futures", b"")))
                if problem:
                    inputs = Inputs(*map(packing.unpack, parts))
                    return replace(claim, inputs=inputs, start=earlier, futures=futures)
            ending = job_pb2.Job(state=job_pb2.JOB_STATE_FAILED, failure=_DATA_LOST)
            ending.outcome = plan_pb2.OUTCOME_NO_PLAN
            self.finish(claim, News(plan_pb2.Progress()), ending)
        return None

    def assist(self, but: str) -> Claim | None:
        """Join a running hedge that could use a helper, unless it is the job `but`."""
        name = secrets.token_hex(8)
        if not (reply := self._run("assist", name, but)):
            return None
        stored = records.fields(reply)
        try:
            problem, futures = (self._read(stored[part]) for part in ("problem", "futures"))
        except BlobGoneError:
            return None
        job, trace = records.own_job(stored), stored.get("trace", b"").decode()
        inputs = Inputs(problem, b"", b"")
        return Claim(job, stored["holder"], inputs, b"", None, trace, futures, name)

    def report(self, claim: Claim, news: News) -> bool:
        """Store news and renew the lease. Returns whether the caller has asked to cancel."""
        return self._write("report", claim, news) == "cancel"

    def finish(self, claim: Claim, news: News, ending: job_pb2.Job) -> str:
        """End the job with the state, outcome, stop reason and failure of `ending`."""
        state = records.state_word(ending.state)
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

    def offer(self, claim: Claim, offer: plan_pb2.Result) -> bool:
        """Give a scenario's base a plan that passed its audit. Returns whether it was cheaper."""
        sent = self._send(claim, offer)
        return bool(
            self.as_attempt("offer", claim, *sent, offer.plan.cost, claim.job.name) == b"taken"
        )

    def reap(self) -> list[Repair]:
        """Take back the jobs whose lease ran out, and repair a few. Call it every second."""
        rows = self._run("reap", records.ending(_WORKER_LOST), records.ending(_DATA_LOST))
        return [Repair(*(text.decode() for text in row)) for row in rows]

    def check(self) -> None:
        """Raise StoreUnfitError unless the service can work with this Redis."""
        self._run("check")

    def totals(self) -> Totals:
        """Return the service's counters."""
        flat, unfinished, running = self._run("totals")
        counters = {name: float(value) for name, value in records.fields(flat).items()}
        return Totals(counters, unfinished, running)

    def as_attempt(self, script: str, claim: Claim, *arguments: Any) -> Any:
        """Run a script that does nothing unless the claim's attempt is the current one."""
        return self._run(script, claim.job.job_id, claim.holder, *arguments)

    def _read(self, reference: bytes) -> bytes:
        """Fetch and unpack, without renewing any lease."""
        pieces = Reference.parse(reference).pieces()
        return packing.unpack(b"".join(p.checked(self._run("piece", *p)) for p in pieces))

    def _fetch(self, claim: Claim, reference: bytes) -> bytes:
        pieces = Reference.parse(reference).pieces()
        return b"".join(piece.checked(self.as_attempt("fetch", claim, *piece)) for piece in pieces)

    def _send(self, claim: Claim, result: plan_pb2.Result) -> list[Any]:
        """Upload all but the last piece, and return the arguments that complete the upload."""
        upload = Upload(packing.pack_result(result))
        for piece in upload.first_pieces:
            self.as_attempt("send", claim, upload.reference.blob_id, piece)
        return [str(upload.reference), upload.last_piece, packing.pack(records.outline(result))]

    def _write(self, script: str, claim: Claim, news: News, *rest: Any) -> str:
        sent = [""] * 3 if news.result is None else self._send(claim, news.result)
        cost = news.progress.cost if news.progress.HasField("cost") else ""
        progress = news.progress.SerializeToString()
        return str(self.as_attempt(script, claim, *sent, progress, cost, *rest).decode())

    def _run(self, name: str, *arguments: Any) -> Any:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(scripts.source(name))
        with scripts.translated_errors():
            try:
                return self._scripts[name](args=arguments)
            except (redis.ReadOnlyError, redis.TimeoutError):
                self.redis.connection_pool.disconnect(inuse_connections=False)  # As Store does.
                raise

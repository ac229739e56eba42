"""Jobs as their workers see them: claimed under a lease, reported on, and ended or handed back."""

import contextlib
import secrets
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import fleet, packing, records, scripts
from entrepot_jobs.blobs import BlobGoneError, Reference, Upload
from entrepot_jobs.fleet import Policy, WorkerFacts
from entrepot_jobs.inputs import Inputs
from entrepot_jobs.metrics import Totals
from entrepot_jobs.objects import Objects
from entrepot_jobs.settings import Settings

# What a worker is to do with its job: go on, stop for good, or hand it back for another caller's.
Instruction = Literal["continue", "cancel", "yield"]

_NO_PLAN = plan_pb2.OUTCOME_NO_PLAN


class Terms(NamedTuple):
    """How long a silent worker keeps a job, and how many attempts may fail or lose their worker."""

    lease_seconds: float
    max_attempts: int
    max_lost_workers: int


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
    lease_seconds: float = 0.0


@dataclass(frozen=True)
class News:
    """What an attempt has to store: its progress, and its best result if that has changed.

    `whole`, if given, is a serialised Result that has the big tables of that result's plan.
    """

    progress: plan_pb2.Progress
    result: plan_pb2.Result | None = None
    whole: bytes = b""


class Repair(NamedTuple):
    """A job that the reaper took back, repaired or asked to yield."""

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
        self.objects = Objects(settings.object_store, self._run)

    def claim(self, worker: WorkerFacts, terms: Terms) -> Claim | None:
        """Take the job whose turn it is, if one waits that fits the worker and can be solved."""
        # The token tells two attempts apart even if a Redis that lost writes reuses a number.
        token, lease = secrets.token_hex(8), round(terms.lease_seconds * 1000)
        caps = terms.max_attempts, terms.max_lost_workers
        facts = worker.name, worker.memory_mb, worker.release
        if not (reply := self._run("claim", token, lease, *caps, *facts)):
            return None
        flat, start, inputs, base = reply
        stored = records.fields(flat)
        claim = Claim(
            records.own_job(stored),
            stored["holder"],
            Inputs(b"", b"", b""),
            b"",
            records.job(records.fields(base)) if base else None,
            stored.get("trace", b"").decode(),
            most_stored=int(
                stored.get("max_objects" if self.objects.is_in_use else "max_stored", 1 << 60)
            ),
            lease_seconds=terms.lease_seconds,
        )
        with contextlib.suppress(scripts.LeaseLostError), Renewal(self, claim):
            try:
                return self._with_inputs(claim, start, stored.get("futures", b""), *inputs)
            except BlobGoneError as error:
                failure = job_pb2.Failure(code="DATA_LOST", message=str(error))
                end = job_pb2.Job(state=job_pb2.JOB_STATE_FAILED, failure=failure, outcome=_NO_PLAN)
                self.finish(claim, News(plan_pb2.Progress()), end)
            except scripts.ObjectStoreError:
                self.hand_back(claim, News(claim.job.progress), "store_unavailable")
                raise
        return None

    def assist(self, worker: WorkerFacts, but: str) -> Claim | None:
        """Join a running hedge that could use a helper, unless it is the job `but`."""
        name = f"{worker.name}/{secrets.token_hex(4)}"
        if not (reply := self._run("assist", name, but, worker.memory_mb, worker.release)):
            return None
        stored = records.fields(reply)
        try:
            problem, futures = (
                packing.unpack(self._fetch(stored[part])) for part in ("problem", "futures")
            )
        except BlobGoneError:
            return None
        job, trace = records.own_job(stored), stored.get("trace", b"").decode()
        inputs = Inputs(problem, b"", b"")
        return Claim(job, stored["holder"], inputs, b"", None, trace, futures, name)

    def report(self, claim: Claim, news: News) -> Instruction:
        """Store news and renew the lease."""
        instruction: Instruction = self._write("report", claim, news)
        return instruction

    def finish(self, claim: Claim, news: News, ending: job_pb2.Job) -> str:
        """End the job with the state, outcome, stop reason and failure of `ending`."""
        state = records.state_word(ending.state)
        outcome = plan_pb2.Outcome.Name(ending.outcome).removeprefix("OUTCOME_").lower()
        gap = news.progress.gap if news.progress.HasField("gap") else ""
        stored = ending.SerializeToString()
        seconds = news.progress.seconds
        return str(self._write("finish", claim, news, state, stored, outcome, seconds, gap))

    def hand_back(self, claim: Claim, news: News, reason: str) -> str:
        """Queue the job again without using an attempt, and return its state."""
        return str(self._write("release", claim, news, reason, b""))

    def release(self, claim: Claim, news: News, failure: job_pb2.Failure | None = None) -> str:
        """Hand the job back, and return its state: a failure may have used its last attempt."""
        if failure is None:
            return self.hand_back(claim, news, "shutdown")
        reason = failure.code.lower()
        return str(self._write("release", claim, news, reason, records.ending(failure)))

    def outgrow(self, claim: Claim, news: News, message: str, *, may_fit: bool) -> str:
        """Leave a job that ran out of memory to a larger worker, if any, and return its state."""
        return str(self._write("outgrow", claim, news, message, int(may_fit)))

    def offer(self, claim: Claim, offer: plan_pb2.Result, whole: bytes = b"") -> bool:
        """Give a scenario's base a plan that passed its audit. Returns whether it was cheaper."""
        with self._uploaded(claim, offer, whole) as sent:
            answer = self.as_attempt("offer", claim, *sent, offer.plan.cost, claim.job.name)
        return bool(answer == b"taken")

    def reap(self, policy: Policy | None = None) -> list[Repair]:
        """Take back the jobs whose lease ran out, and see to those that wait. Call it often."""
        return [Repair(*map(bytes.decode, row)) for row in self._run("reap", str(policy or ""))]

    def heartbeat(self, worker: WorkerFacts) -> None:
        """Say that a worker is there."""
        self._run("heartbeat", str(worker), round(1000 * (time.time() - worker.started)))

    def sign_off(self, worker: WorkerFacts) -> None:
        """Say that a worker has stopped."""
        self._run("sign_off", str(worker))

    def check(self) -> None:
        """Raise StoreUnfitError unless the service can work with this Redis."""
        self._run("check")

    def totals(self) -> Totals:
        """Return the service's counters."""
        flat, unfinished, running, workers, wanted, callers = self._run("totals")
        counters = {name: float(value) for name, value in records.fields(flat).items()}
        return Totals(counters, unfinished, running, workers, wanted, fleet.callers(callers))

    def as_attempt(self, script: str, claim: Claim, *arguments: Any) -> Any:
        """Run a script that does nothing unless the claim's attempt is the current one."""
        return self._run(script, claim.job.job_id, claim.holder, *arguments)

    def _with_inputs(
        self, claim: Claim, start: bytes, futures: bytes, problem: bytes, edits: bytes, base: Any
    ) -> Claim:
        if not problem:
            raise BlobGoneError
        problem, edits = (packing.unpack(self._fetch(part)) for part in (problem, edits))
        return replace(
            claim,
            inputs=Inputs(problem, edits, records.base_outline(base)),
            start=packing.unpack_result(self._fetch(start)),
            futures=packing.unpack(self._fetch(futures)),
        )

    def _fetch(self, text: bytes) -> bytes:
        if (reference := Reference.parse(text)).is_object:
            return self.objects.read(reference)
        return b"".join(piece.checked(self._run("piece", *piece)) for piece in reference.pieces())

    @contextlib.contextmanager
    def _uploaded(
        self, claim: Claim, result: plan_pb2.Result | None, whole: bytes
    ) -> Iterator[list[Any]]:
        """Upload all but the last piece, and yield the arguments that complete the upload."""
        if result is None:
            yield [""] * 3
            return
        upload = Upload(packing.pack_result(result, whole), as_object=self.objects.is_in_use)
        if upload.reference.is_object:
            self.objects.write(upload)
        for piece in upload.first_pieces:
            self.as_attempt("send", claim, upload.reference.blob_id, piece)
        try:
            yield [str(upload.reference), upload.last_piece, packing.pack(records.outline(result))]
        except scripts.LeaseLostError:
            self._run("discard", upload.reference.blob_id)
            raise

    def _write(self, script: str, claim: Claim, news: News, *rest: Any) -> Any:
        cost = news.progress.cost if news.progress.HasField("cost") else ""
        progress = news.progress.SerializeToString()
        with self._uploaded(claim, news.result, news.whole) as sent:
            return self.as_attempt(script, claim, *sent, progress, cost, *rest).decode()

    def _run(self, name: str, *arguments: Any) -> Any:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(scripts.source(name))
        with scripts.translated_errors():
            try:
                return self._scripts[name](args=arguments)
            except (redis.ReadOnlyError, redis.TimeoutError):
                self.redis.connection_pool.disconnect(inuse_connections=False)  # As Store does.
                raise


class Renewal:
    """Renews a lease from a thread of its own, so that no work or transfer can delay that.

    `instruction` is the latest that Redis has given.
    """

    def __init__(self, leases: Leases, claim: Claim) -> None:
        self.instruction: Instruction = "continue"
        self._leases, self._claim = leases, claim
        self._is_over = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._renew, name="renewal", daemon=True).start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._is_over.set()

    def _renew(self) -> None:
        with contextlib.suppress(scripts.LeaseLostError):  # The attempt's next write finds out.
            while not self._is_over.wait(min(1.0, self._claim.lease_seconds / 4)):
                with contextlib.suppress(scripts.StoreUnavailableError):
                    self.instruction = self._leases.as_attempt("renew", self._claim).decode()

"""Jobs and batches as their callers see them: the gateway's side of the scripts."""

import asyncio
import hashlib
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import quote

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript

from entrepot.v1 import batch_pb2, job_pb2, plan_pb2
from entrepot_jobs import records, scripts
from entrepot_jobs.inputs import Inputs
from entrepot_jobs.settings import Settings

Kind = Literal["job", "batch"]
Event = job_pb2.JobEvent | batch_pb2.BatchEvent

EVENTS_PER_PAGE = 200
_CONNECTIONS = 32
_ID = re.compile(r"[0-9a-f]{20}")


@dataclass(frozen=True)
class Submission:
    """What a job and a batch are submitted with. `digest` stands for the whole request."""

    caller: str
    name: str
    problem: bytes
    start: plan_pb2.Plan | None
    request_id: str
    digest: str
    max_unfinished: int


@dataclass(frozen=True)
class Member:
    """A job of a batch, with the options in force, and its failure if it is refused at once."""

    scenario: batch_pb2.Scenario
    options: plan_pb2.SolveOptions
    failure: job_pb2.Failure | None = None


class Store:
    """Each method raises StoreUnavailableError, or RefusedError with its script's reason."""

    def __init__(self, settings: Settings) -> None:
        self.redis = redis.asyncio.Redis.from_url(
            settings.redis_address, retry=Retry(NoBackoff(), 0), **settings.redis_options
        )
        self._connections = asyncio.Semaphore(_CONNECTIONS)
        self._timeouts = 0
        self._scripts: dict[str, AsyncScript] = {}

    async def submit_job(self, sent: Submission, options: plan_pb2.SolveOptions) -> job_pb2.Job:
        """Queue a job, or return the one that the request id already stands for."""
        spec = job_pb2.Job(job_id=_new_id(), name=sent.name, options=options)
        rows = await self._run("submit_job", *_head(sent, spec.job_id, spec.SerializeToString()))
        return records.job(records.fields(rows[0]))

    async def submit_batch(
        self, sent: Submission, members: Sequence[Member], *, warm: bool
    ) -> batch_pb2.Batch:
        """Queue a batch whose first member is the base, as `submit_job` does a job."""
        spec = batch_pb2.Batch(batch_id=_new_id(), name=sent.name)
        arguments = [*_head(sent, spec.batch_id, spec.SerializeToString()), int(warm)]
        for member in members:
            job = job_pb2.Job(
                job_id=_new_id(),
                name=member.scenario.name,
                batch_id=spec.batch_id,
                options=member.options,
            )
            arguments += [
                job.job_id,
                job.SerializeToString(),
                member.scenario.SerializeToString(),
                int(member.scenario.fix_base_contracts),
                records.ending(member.failure) if member.failure else b"",
            ]
        return _batch(await self._run("submit_batch", *arguments))

    async def job(self, caller: str, job_id: str, *, cancel: bool = False) -> job_pb2.Job:
        """Return a job, after cancelling it if asked."""
        rows = await self._on("cancel" if cancel else "get", caller, "job", job_id)
        return records.job(records.fields(rows[0]))

    async def batch(self, caller: str, batch_id: str, *, cancel: bool = False) -> batch_pb2.Batch:
        """Return a batch with its jobs, after cancelling it if asked."""
        return _batch(await self._on("cancel" if cancel else "get", caller, "batch", batch_id))

    async def page(
        self, caller: str, kind: Kind, size: int, token: str
    ) -> tuple[list[records.Fields], str]:
        """Return the newest records before the token, and the token of the page after, if any."""
        before = f"({token}" if token else "+inf"
        rows = await self._run("list", _in_key(caller), kind, before, size + 1)
        next_token = rows[size - 1][0].decode() if len(rows) > size else ""
        return [records.fields(flat) for _, flat in rows[:size]], next_token

    async def events(self, caller: str, kind: Kind, record_id: str, after: int) -> list[Event]:
        """Return the next page of events; past the end of a record that has ended, its last."""
        entries = await self._on("events", caller, kind, record_id, after, EVENTS_PER_PAGE)
        decode = records.job_event if kind == "job" else records.batch_event
        return [decode(int(at.split(b"-")[0]), records.fields(flat)) for at, flat in entries]

    async def result(self, caller: str, job_id: str) -> tuple[job_pb2.Job, plan_pb2.Result]:
        """Return a job and its best result so far."""
        return _result(*(await self._on("results", caller, "job", job_id, "result"))[0])

    async def outlines(
        self, caller: str, batch_id: str
    ) -> list[tuple[job_pb2.Job, plan_pb2.Result]]:
        """Return each job of a batch, and its best result so far without flows and stock."""
        rows = await self._on("results", caller, "batch", batch_id, "outline")
        return [_result(*row) for row in rows]

    async def inputs(self, caller: str, job_id: str) -> Inputs:
        """Return what a job's problem is made of."""
        return Inputs(*await self._on("inputs", caller, "job", job_id))

    async def delete(self, caller: str, kind: Kind, record_id: str, *, force: bool) -> None:
        """Free all that is stored of a job or a batch."""
        await self._on("delete", caller, kind, record_id, int(force))

    async def expire(self, retention_seconds: float) -> None:
        """Delete what ended longer ago than this, a little at a time."""
        while await self._run("expire", round(retention_seconds * 1000)):
            pass

    async def _on(self, script: str, caller: str, kind: Kind, record_id: str, *rest: Any) -> Any:
        # Ids become parts of keys, so one of another shape could name a key of another kind.
        if not _ID.fullmatch(record_id):
            raise scripts.RefusedError("NOT_FOUND", kind)
        return await self._run(script, _in_key(caller), kind, record_id, *rest)

    async def _run(self, name: str, *arguments: Any) -> Any:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(scripts.source(name))
        timeouts = self._timeouts
        async with self._connections:
            with scripts.translated_errors():
                # Calls wait as long as it takes behind a busy Redis, but not behind a hung one.
                if self._timeouts != timeouts:
                    raise TimeoutError
                try:
                    return await self._scripts[name](args=arguments)
                except redis.TimeoutError:
                    self._timeouts += 1
                    raise
                except redis.ReadOnlyError:
                    # After a failover the address leads elsewhere, but old connections do not.
                    await self.redis.connection_pool.disconnect(inuse_connections=False)
                    raise


def _new_id() -> str:
    return secrets.token_hex(10)


def _in_key(caller: str) -> str:
    return quote(caller, safe="")


def _head(sent: Submission, record_id: str, spec: bytes) -> list[str | bytes | int]:
    request = sent.request_id and hashlib.sha256(sent.request_id.encode()).hexdigest()
    start = plan_pb2.Result(plan=sent.start).SerializeToString()
    caller, limit = _in_key(sent.caller), sent.max_unfinished
    return [caller, record_id, request, sent.digest, limit, spec, sent.problem, start]


def _batch(rows: Sequence[Sequence[bytes]]) -> batch_pb2.Batch:
    head, *jobs = map(records.fields, rows)
    return records.batch(head, jobs)


def _result(flat: Sequence[bytes], stored: bytes) -> tuple[job_pb2.Job, plan_pb2.Result]:
    job = records.job(records.fields(flat))
    return job, records.result(job, stored)

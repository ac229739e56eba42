"""Jobs, batches and networks as their callers see them: the gateway's side of the scripts."""

import asyncio
import contextlib
import hashlib
import json
import math
import re
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol
from urllib.parse import quote

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript

from entrepot.v1 import batch_pb2, job_pb2, service_pb2
from entrepot_jobs import fleet, records, scripts
from entrepot_jobs.blobs import BlobGoneError, Reference, Upload
from entrepot_jobs.inputs import Inputs
from entrepot_jobs.objects import Objects
from entrepot_jobs.settings import Settings
from entrepot_jobs.submission import Kind, Submission, label_texts

Event = job_pb2.JobEvent | batch_pb2.BatchEvent

EVENTS_PER_PAGE = 20
_CONNECTIONS, _OBJECT_THREADS = 32, 16
_ANY_CALLER = "*"
# An operator may run these on any caller's jobs and batches. None shows a problem or a plan.
_OPERATORS_SCRIPTS = {"get", "members", "events", "cancel"}
_ID = re.compile(r"[0-9a-f]{20}")
# Roughly how long Redis or the gateway serves nobody else: for each record that is changed or
# read, and for each that is only looked at.
_RECORD_SECONDS, _GLANCE_SECONDS = 100e-6, 10e-6


class Caller(Protocol):
    """Whose records these are, and who pays for the time that they take."""

    name: str
    is_operator: bool

    def charge(self, seconds: float) -> None:
        """Note that everyone else was held up for this long."""

    async def wait_for_turn(self) -> None:
        """Wait, if others are owed time."""


class Quotas(NamedTuple):
    """What one caller may have, and how it shares the workers."""

    unfinished_jobs: int
    stored_bytes: int
    object_bytes: int
    policy: fleet.Policy


class Selection(NamedTuple):
    """What to list. An empty `owner` is the caller, and any other empty part passes all."""

    labels: Mapping[str, str]
    states: Sequence[job_pb2.JobState.ValueType]
    request_id: str
    owner: str = ""


class Store:
    """Each method raises StoreUnavailableError, or RefusedError with its script's reason."""

    def __init__(self, settings: Settings, objects: Objects) -> None:
        self.redis = redis.asyncio.Redis.from_url(
            settings.redis_address, retry=Retry(NoBackoff(), 0), **settings.redis_options
        )
        self._connections = asyncio.Semaphore(_CONNECTIONS)
        self._objects = objects
        # They have threads of their own, so that a store that hangs holds up nothing else.
        self._object_threads = ThreadPoolExecutor(_OBJECT_THREADS, "objects")
        self._timeouts = 0
        self._scripts: dict[str, AsyncScript] = {}

    async def submit(self, caller: Caller, sent: Submission, quotas: Quotas, trace: str) -> Any:
        """Store a record and return its message, or that of the one its request id stands for."""
        if sent.start_job_id:
            _check_id("job", sent.start_job_id)
        uploads = [
            Upload(data, as_object=self._objects.is_in_use)
            for data in (sent.problem, sent.start, sent.scenarios)
        ]
        header = _header(caller, sent, uploads, quotas, trace)
        is_large = any(upload.first_pieces or upload.reference.is_object for upload in uploads)
        if is_large and (earlier := await self._run("preview", header)):
            return await self._message(caller, sent.kind, earlier)

        members: list[Any] = []
        offset = 0
        for job_id, spec, size, waits_for, ending in sent.members:
            scenario = str(uploads[2].reference.part(offset, size)) if size else ""
            members += [job_id, spec, scenario, waits_for, ending]
            offset += size
        try:
            for upload in uploads:
                if upload.reference.is_object:
                    await self._in_thread(self._objects.write, upload)
                for piece in upload.first_pieces:
                    await self._run("submit_piece", upload.reference.blob_id, piece)
            last_pieces = [upload.last_piece for upload in uploads]
            reply = await self._run("submit", header, sent.spec, *last_pieces, *members)
        finally:
            # What a refusal or a hang-up left would expire, but meanwhile count against no quota.
            if is_large:
                with contextlib.suppress(scripts.StoreUnavailableError):
                    await self._run("discard", *(upload.reference.blob_id for upload in uploads))
        caller.charge(sent.jobs * _RECORD_SECONDS)
        return await self._message(caller, sent.kind, reply)

    async def earlier(self, caller: Caller, kind: Kind, request_id: str, digest: str) -> Any:
        """Return the message of the record that a request id stands for, or None."""
        sent = {"caller": _in_key(caller.name), "kind": kind, "digest": digest}
        reply = await self._run("earlier", json.dumps(sent | {"request": _hashed(request_id)}))
        return await self._message(caller, kind, reply) if reply else None

    async def get(self, caller: Caller, kind: Kind, record_id: str) -> Any:
        """Return a Job, a Batch with its jobs, or a StoredNetwork."""
        return await self._message(caller, kind, await self._on("get", caller, kind, record_id))

    async def cancel(self, caller: Caller, kind: Kind, record_id: str) -> tuple[Any, str]:
        """Cancel a job or a batch, and return it and the trace of its submission."""
        reply = await self._on("cancel", caller, kind, record_id)
        caller.charge(reply[2] * _RECORD_SECONDS if kind == "batch" else 0)
        trace = records.fields(reply[0]).get("trace", b"").decode()
        return await self._message(caller, kind, reply), trace

    async def delete(self, caller: Caller, kind: Kind, record_id: str, *, force: bool) -> None:
        """Free all that is stored of a record."""
        jobs = await self._on("delete", caller, kind, record_id, int(force))
        caller.charge(jobs * _RECORD_SECONDS)

    async def page(
        self, caller: Caller, kind: Kind, selection: Selection, size: int, token: str
    ) -> tuple[list[Any], str]:
        """Return the newest records before the token, and the token of the page after, if any."""
        states = {records.state_word(state): True for state in selection.states}
        wanted = {"labels": label_texts(selection.labels), "states": states}
        text = json.dumps(wanted | {"request": _hashed(selection.request_id)})
        owner = _in_key(selection.owner or caller.name)
        found: list[tuple[bytes, Any]] = []
        before = f"({token}" if token else "+inf"
        while before and len(found) <= size:
            await caller.wait_for_turn()
            rows, last, seen = await self._run("list", owner, kind, before, text)
            found += [(at, records.MESSAGES[kind](records.fields(flat))) for at, flat in rows]
            caller.charge(len(rows) * _RECORD_SECONDS + seen * _GLANCE_SECONDS)
            before = f"({last.decode()}" if last else ""
        next_token = found[size - 1][0].decode() if len(found) > size else ""
        return [message for _, message in found[:size]], next_token

    async def events(self, caller: Caller, kind: Kind, record_id: str, after: int) -> list[Event]:
        """Return the next page of events; past the end of a record that has ended, its last."""
        entries = await self._on("events", caller, kind, record_id, after, EVENTS_PER_PAGE)
        caller.charge(len(entries) * _RECORD_SECONDS)
        decode = records.job_event if kind == "job" else records.batch_event
        return [decode(int(at.split(b"-")[0]), records.fields(flat)) for at, flat in entries]

    async def result(self, caller: Caller, job_id: str) -> tuple[job_pb2.Job, Reference, Reference]:
        """Return a job, where its own best result is, and where its best plan is."""
        flat, own, offer = await self._on("result", caller, "job", job_id)
        job = records.job(records.fields(flat))
        return job, Reference.parse(own), Reference.parse(offer if job.plan_source else own)

    async def outlines(self, caller: Caller, batch_id: str) -> AsyncIterator[records.Outlined]:
        """Yield each job of a batch with the outlines of its best result so far."""
        async for flat, own, offer in self._members("outlines", caller, batch_id, 0):
            yield records.Outlined(records.fields(flat), own, offer)

    async def inputs(self, caller: Caller, kind: Kind, record_id: str) -> Inputs:
        """Return what a job's problem or a network is made of, still packed."""
        problem, scenario, base = await self._on("inputs", caller, kind, record_id)
        if not problem:
            raise BlobGoneError
        fetched = [await self.fetch(Reference.parse(part)) for part in (problem, scenario)]
        return Inputs(fetched[0], fetched[1], records.base_outline(base))

    async def fetch(self, reference: Reference) -> bytes:
        """Return stored bytes that a script has referred to. Raises BlobGoneError."""
        if reference.is_object:
            return bytes(await self._in_thread(self._objects.read, reference))
        pieces = reference.pieces()
        return b"".join([piece.checked(await self._run("piece", *piece)) for piece in pieces])

    async def workers(self) -> list[service_pb2.Worker]:
        """Return the workers, and what each is doing."""
        return fleet.workers(*await self._run("workers"))

    async def callers(self) -> list[service_pb2.Caller]:
        """Return the callers that have anything stored."""
        return fleet.callers(await self._run("callers"))

    async def expire(self, retention_seconds: float) -> None:
        """Delete what ended longer ago than this, a little at a time."""
        while await self._run("expire", round(retention_seconds * 1000)):
            pass

    async def _message(self, caller: Caller, kind: Kind, reply: list[Any]) -> Any:
        message = records.MESSAGES[kind](records.fields(reply[0]))
        if kind == "job":
            message.queue_position = reply[1]
            caller.charge(reply[2] * _GLANCE_SECONDS)
        elif kind == "batch":
            message.jobs.extend(records.job(records.fields(flat)) for flat in reply[1] if flat)
            if len(reply[1]) < reply[2]:
                async for flat in self._members("members", caller, message.batch_id, len(reply[1])):
                    message.jobs.append(records.job(records.fields(flat)))
            caller.charge(len(reply[1]) * _RECORD_SECONDS)
        return message

    async def _members(
        self, script: str, caller: Caller, batch_id: str, start: int
    ) -> AsyncIterator[Any]:
        while True:
            await caller.wait_for_turn()
            rows, total = await self._on(script, caller, "batch", batch_id, start)
            caller.charge(len(rows) * _RECORD_SECONDS)
            for row in filter(None, rows):
                yield row
            start += len(rows)
            if start >= total:
                return

    async def _on(self, script: str, caller: Caller, kind: Kind, record_id: str, *rest: Any) -> Any:
        _check_id(kind, record_id)
        sees_all = caller.is_operator and script in _OPERATORS_SCRIPTS and kind != "network"
        owner = _ANY_CALLER if sees_all else _in_key(caller.name)
        return await self._run(script, owner, kind, record_id, *rest)

    async def _in_thread(self, function: Callable[..., Any], *arguments: Any) -> Any:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._object_threads, function, *arguments)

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
                except (redis.ReadOnlyError, redis.TimeoutError) as error:
                    self._timeouts += isinstance(error, redis.TimeoutError)
                    # After a failover the address leads elsewhere, but old connections do not.
                    await self.redis.connection_pool.disconnect(inuse_connections=False)
                    raise


def _check_id(kind: Kind, record_id: str) -> None:
    # Ids become parts of keys, so one of another shape could name a key of another kind.
    if not _ID.fullmatch(record_id):
        raise scripts.RefusedError("NOT_FOUND", kind)


def _in_key(name: str) -> str:
    return quote(name, safe="")


def _hashed(request_id: str) -> str:
    return request_id and hashlib.sha256(request_id.encode()).hexdigest()


def _header(
    caller: Caller, sent: Submission, uploads: Sequence[Upload], quotas: Quotas, trace: str
) -> str:
    references = [upload.reference for upload in uploads]
    return json.dumps(
        {
            "caller": _in_key(caller.name),
            "kind": sent.kind,
            "id": sent.record_id,
            "request": _hashed(sent.request_id),
            "digest": sent.digest,
            "labels": "".join(label_texts(sent.labels)),
            "trace": trace,
            "network": sent.network_id,
            "start_job": sent.start_job_id,
            "warm": str(int(sent.is_warm)),
            "uploads": list(map(str, references)),
            "jobs": sent.jobs,
            "width": sent.width,
            "fingerprint": sent.fingerprint,
            "priority": sent.priority,
            "max_wait": math.ceil(1000 * sent.max_wait_seconds),
            "needs": sent.needs_mb,
            "bytes": sum(each.size for each in references if not each.is_object),
            "object_bytes": sum(each.size for each in references if each.is_object),
            "max_unfinished": quotas.unfinished_jobs,
            "max_stored": quotas.stored_bytes,
            "max_objects": quotas.object_bytes,
            "policy": str(quotas.policy),
        }
    )

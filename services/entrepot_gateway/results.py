"""Serves a stored result, whole or in pages, without parsing its big tables."""

import asyncio
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import grpc

from entrepot.errors import InvalidInputError
from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot_gateway import tasks
from entrepot_gateway.errors import CallError
from entrepot_gateway.limits import invalid
from entrepot_gateway.offload import Offload
from entrepot_gateway.shares import Share
from entrepot_jobs import packing, records
from entrepot_jobs.blobs import BlobGoneError, Reference
from entrepot_jobs.store import Store

Answer = TypeVar("Answer")

_TOKEN = re.compile(r"(\w{1,40})\.(\d{1,9})", re.ASCII)
_TRIES = 5
_PARSING_SECONDS = 10e-9  # For each byte.


class Fetched(NamedTuple):
    """A job, its result serialised in parts, and the token of the rows that are left out."""

    job: job_pb2.Job
    parts: list[bytes]
    page_token: str


@dataclass
class _Sections:
    """A packed result: in Redis, or else in `held`."""

    store: Store
    place: Reference
    held: bytes | None

    async def read(self, part: Reference) -> bytes:
        if self.held is None:
            return await self.store.fetch(part)
        return self.held[part.offset :][: part.size]

    async def walk(self) -> AsyncIterator[tuple[int, Reference]]:
        """Yield each section's tag and place."""
        offset = 0
        while offset < self.place.size:
            header = await self.read(self.place.part(offset, packing.HEADER.size))
            tag, size = packing.HEADER.unpack(header)
            yield tag, self.place.part(offset, packing.HEADER.size + size)
            offset += packing.HEADER.size + size

    async def first(self) -> bytes:
        async for _, place in self.walk():
            return await self.unpacked(place)
        return b""

    async def unpacked(self, place: Reference) -> bytes:
        packed = await self.read(place)
        return await asyncio.to_thread(packing.unpack, packed)


class Results:
    """Reads the results of callers' jobs."""

    def __init__(self, store: Store, offload: Offload) -> None:
        self._store = store
        self._offload = offload

    async def fetch(self, caller: Share, job_id: str, *, omit_tables: bool) -> Fetched:
        """Return a job's best result so far."""
        return await _despite_better_plans(lambda: self._fetch(caller, job_id, omit_tables))

    async def rows(self, caller: Share, request: pb.ListPlanRowsRequest) -> bytes:
        """Return the response of ListPlanRows."""
        if request.table and request.table not in packing.BIG_TABLES:
            message = f"it is not one of {', '.join(packing.BIG_TABLES)}"
            raise InvalidInputError([invalid("table", message)])
        if request.page_token and not _TOKEN.fullmatch(request.page_token):
            raise InvalidInputError([invalid("page_token", "it is not one that a call returned")])
        return await _despite_better_plans(lambda: self._rows(caller, request))

    async def _fetch(self, caller: Share, job_id: str, omit_tables: bool) -> Fetched:
        job, own, best = await self._store.result(caller, job_id)
        sections = await self._open(caller, best)
        head = await sections.first()
        own_head = head if own == best else await (await self._open(caller, own)).first()
        caller.charge(len(head) * _PARSING_SECONDS)
        parts = [records.result(job, own_head, head).SerializeToString()]
        places = [place async for tag, place in sections.walk() if tag]
        # The plans of a hedge together can be far larger than any one message.
        if places and (omit_tables or job.hedged_scenarios):
            return Fetched(job, parts, f"{best.blob_id}.0")
        if places:
            # Messages that follow one another are merged, so the pages need only be joined.
            pages = [await sections.unpacked(place) for place in places]
            parts += packing.nest(plan_pb2.Result(), "plan", pages)
        return Fetched(job, parts, "")

    async def _rows(self, caller: Share, request: pb.ListPlanRowsRequest) -> bytes:
        _, _, best = await self._store.result(caller, request.job_id)
        blob_id, _, start = (request.page_token or f"{best.blob_id}.0").partition(".")
        if blob_id != best.blob_id:
            message = "The job has a better plan than these pages are of: start from the first."
            raise CallError(grpc.StatusCode.ABORTED, message)
        sections, wanted = await self._open(caller, best), packing.BIG_TABLES.get(request.table)
        response, page = pb.ListPlanRowsResponse(), None
        async for tag, place in sections.walk():
            if tag and wanted in (None, tag) and place.offset >= int(start):
                if page is not None:
                    response.next_page_token = f"{blob_id}.{place.offset}"
                    break
                page = await sections.unpacked(place)
        return b"".join(packing.nest(response, "rows", [page or b""]))

    async def _open(self, caller: Share, stored: Reference) -> _Sections:
        # One piece is as quick to fetch as its first bytes, and is all that most results have.
        start = await self._store.fetch(next(stored.pieces(), stored))
        if start and not packing.is_packed(start):
            held = await self._offload.run(caller, tasks.repacked, await self._store.fetch(stored))
            return _Sections(self._store, Reference(stored.blob_id, 0, len(held)), held)
        return _Sections(self._store, stored, start if len(start) == stored.size else None)


async def _despite_better_plans(read: Callable[[], Awaitable[Answer]]) -> Answer:
    """A better plan frees the one that is being read."""
    for _ in range(_TRIES - 1):
        try:
            return await read()
        except BlobGoneError:
            continue
    return await read()

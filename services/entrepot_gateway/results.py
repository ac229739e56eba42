"""Serves a stored result, whole or in pages, without parsing its big tables."""

import asyncio
import re
from collections.abc import Awaitable, Callable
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

_TOKEN = re.compile(r"(\w{1,40})\.(\d{1,10})(?:\.(\d{1,9}))?", re.ASCII)
_TRIES = 5
_INDEXES_KEPT = 100
_SCENARIOS = packing.BIG_TABLES["scenarios"]
_PARSING_SECONDS = 10e-9  # For each byte.


class Fetched(NamedTuple):
    """A job, its result serialised in parts, and the token of the rows that are left out."""

    job: job_pb2.Job
    parts: list[bytes]
    page_token: str


@dataclass
class _Sections:
    """A packed result: where it is stored, or else in `held`."""

    store: Store
    place: Reference
    held: bytes | None

    async def read(self, part: Reference) -> bytes:
        if self.held is None:
            return await self.store.fetch(part)
        return self.held[part.offset : part.offset + part.size]

    async def at(self, offset: int) -> tuple[int, Reference]:
        """Return the tag and the place of the section that starts here."""
        header = await self.read(self.place.part(offset, packing.HEADER.size))
        tag, size = packing.HEADER.unpack(header)
        return tag, self.place.part(offset, packing.HEADER.size + size)

    async def index(self) -> list[tuple[int, Reference]]:
        """Return each section's tag and place."""
        found, offset = [], 0
        while offset < self.place.size:
            found.append(await self.at(offset))
            offset += found[-1][1].size
        return found

    async def first(self) -> bytes:
        return await self.unpacked((await self.at(0))[1]) if self.place.size else b""

    async def unpacked(self, place: Reference) -> bytes:
        packed = await self.read(place)
        return await asyncio.to_thread(packing.unpack, packed)


class Results:
    """Reads the results of callers' jobs."""

    def __init__(self, store: Store, offload: Offload) -> None:
        self._store = store
        self._offload = offload
        self._indexes: dict[str, list[tuple[int, Reference]]] = {}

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
        # The plans of a hedge together can be far larger than any one message.
        is_paged = omit_tables or bool(job.hedged_scenarios)
        sections = await self._open(caller, best, whole=not is_paged)
        head = await sections.first()
        own_head = head if own == best else await (await self._open(caller, own)).first()
        caller.charge(len(head) * _PARSING_SECONDS)
        parts = [records.result(job, own_head, head).SerializeToString()]
        if is_paged:
            has_pages = best.size and (await sections.at(0))[1].size < sections.place.size
            return Fetched(job, parts, f"{best.blob_id}.0" if has_pages else "")
        if places := [place for tag, place in await sections.index() if tag]:
            # Messages that follow one another are merged, so the pages need only be joined.
            pages = [await sections.unpacked(place) for place in places]
            parts += packing.nest(plan_pb2.Result(), "plan", pages)
        return Fetched(job, parts, "")

    async def _rows(self, caller: Share, request: pb.ListPlanRowsRequest) -> bytes:
        _, _, best = await self._store.result(caller, request.job_id)
        blob_id, *numbers = (request.page_token or f"{best.blob_id}.0").split(".")
        start, part = map(int, [*numbers, "0"][:2])
        if blob_id != best.blob_id:
            message = "The job has a better plan than these pages are of: start from the first."
            raise CallError(grpc.StatusCode.ABORTED, message)
        sections, wanted = await self._open(caller, best), packing.BIG_TABLES.get(request.table)
        pages = [
            (tag, place)
            for tag, place in await self._index(sections)
            if tag and wanted in (None, tag) and place.offset >= start
        ]
        response, page = pb.ListPlanRowsResponse(), b""
        if pages[1:]:
            response.next_page_token = f"{blob_id}.{pages[1][1].offset}"
        if pages:
            tag, place = pages[0]
            packed = await sections.read(place)
            page = await asyncio.to_thread(packing.unpack, packed)
            if request.split_scenarios and tag == _SCENARIOS and len(page) > packing.PAGE_BYTES:
                page, has_more = await self._offload.run(caller, tasks.scenario_part, packed, part)
                response.continues_scenario = part > 0
                if has_more:
                    response.next_page_token = f"{blob_id}.{place.offset}.{part + 1}"
        return b"".join(packing.nest(response, "rows", [page]))

    async def _index(self, sections: _Sections) -> list[tuple[int, Reference]]:
        """Finding the sections takes a read for each, and a stored result never changes."""
        blob_id = sections.place.blob_id
        if (index := self._indexes.get(blob_id)) is None:
            index = await sections.index()
            self._indexes = dict([*self._indexes.items(), (blob_id, index)][-_INDEXES_KEPT:])
        return index

    async def _open(self, caller: Share, stored: Reference, *, whole: bool = False) -> _Sections:
        # One piece is as quick to fetch as its first bytes, and is all that most results have.
        start = await self._store.fetch(stored if whole else next(stored.pieces(), stored))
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

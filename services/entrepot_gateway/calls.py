"""What the calls on jobs, batches and networks have in common."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator, Callable
from functools import partial
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from entrepot.errors import InvalidInputError
from entrepot_gateway import admission
from entrepot_gateway.admission import Admitted, NetworkNeededError
from entrepot_gateway.call import Call
from entrepot_gateway.errors import CallError
from entrepot_gateway.limits import Limits, invalid, past_limit
from entrepot_gateway.offload import Offload
from entrepot_gateway.results import Results
from entrepot_gateway.settings import GatewaySettings
from entrepot_gateway.watching import Watching
from entrepot_jobs import packing
from entrepot_jobs.scripts import RefusedError
from entrepot_jobs.store import Quotas, Selection, Store
from entrepot_jobs.submission import Kind, Submission

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")
Check = Callable[[Limits, bytes, bytes], Answer]

_PAGE_SIZE, _LARGEST_PAGE = 100, 1000
_WAIT_SECONDS, _LONGEST_WAIT = 60.0, 3600.0
_PAST_ALL_EVENTS = 2**53
_KINDS: dict[str, Kind] = {"SubmitBatch": "batch", "SubmitStudy": "batch"}


class Calls:
    """Every call is made in the name of its caller, who sees nobody else's problems or plans.

    A method gets its request and the Call, and `guard` turns what it raises into a status. One that
    streams or uploads sends its own responses.
    """

    def __init__(
        self, settings: GatewaySettings, store: Store, watching: Watching, offload: Offload
    ) -> None:
        self._settings = settings
        self._store = store
        self._watching = watching
        self._offload = offload
        self._results = Results(store, offload)
        self._limits = Limits(*(getattr(settings, name) for name in Limits._fields))

    async def _check(self, call: Call, check: Check[Answer], data: bytes) -> Answer:
        """Run a function of `admission` on a request, with the stored network if it names one."""
        try:
            return await self._offload.run(call.caller, check, self._limits, data, b"")
        except NetworkNeededError as needed:
            network = (await self._store.inputs(call.caller, "network", str(needed))).problem
        return await self._offload.run(call.caller, check, self._limits, data, network)

    async def _submit(self, call: Call, admit: Check[Admitted]) -> tuple[Any, bytes, bool]:
        """Read, admit and store a request. Returns the record, and the rest of its Admitted."""
        async with call.upload() as data:
            try:
                check = partial(admission.with_fingerprint, admit, call.method)
                sent, response, omits_tables = await self._check(call, check, data)
            except RefusedError:  # Its network is gone, but it may have been accepted before.
                identity = await self._offload.run(
                    call.caller, admission.identify, call.method, data
                )
                kind = _KINDS.get(call.method, "job")
                if record := await self._store.earlier(call.caller, kind, *identity[:2]):
                    return record, b"", identity.omits_tables
                raise
            record = await self._store_within_quotas(call, sent)
        fields = {f"{sent.kind}_id": getattr(record, f"{sent.kind}_id")}
        fields |= {"jobs": sent.jobs} if sent.kind == "batch" else {}
        log.info("%s accepted", sent.kind, extra=call.log_fields(**fields))
        return record, response, omits_tables

    async def _store_within_quotas(self, call: Call, sent: Submission) -> Any:
        settings = self._settings
        stored, objects = settings.max_stored_mb, settings.max_objects_mb
        quotas = Quotas(settings.max_unfinished_jobs, stored << 20, objects << 20, settings.policy)
        try:
            return await self._store.submit(call.caller, sent, quotas, call.traceparent)
        except RefusedError as error:
            if error.code == "UNFINISHED_QUOTA":
                what = f"You would have {int(error.detail):,} unfinished jobs"
                limit = quotas.unfinished_jobs
                raise past_limit("ENTREPOT_MAX_UNFINISHED_JOBS", what, limit) from None
            if error.code not in ("STORED_QUOTA", "OBJECT_QUOTA"):
                raise
            what = f"Delete something: you would store {int(error.detail) / 2**20:,.1f} MB"
            if error.code == "STORED_QUOTA":
                raise past_limit("ENTREPOT_MAX_STORED_MB", what, stored) from None
            raise past_limit("ENTREPOT_MAX_OBJECTS_MB", what, objects) from None

    async def _wait(self, call: Call, kind: Kind, record_id: str, request: Any) -> Any:
        """Return a record once it has ended, or when the request's time or the call's is up."""
        seconds = request.timeout_seconds if request.HasField("timeout_seconds") else _WAIT_SECONDS
        if not 0 <= seconds <= _LONGEST_WAIT:
            message = f"it is not from 0 to {_LONGEST_WAIT:,.0f}"
            raise InvalidInputError([invalid("timeout_seconds", message)])
        if (left := call.seconds_left()) is not None:
            seconds = min(seconds, max(left - 1.0, left / 2))  # The answer needs time to arrive.
        with contextlib.suppress(TimeoutError):
            async with (
                asyncio.timeout(seconds),
                self._watch(call, kind, record_id, _PAST_ALL_EVENTS) as events,
            ):
                async for _ in events:
                    pass
        async with call.caller.turn(call.caller.working):
            return await self._store.get(call.caller, kind, record_id)

    async def _cancel(self, call: Call, kind: Kind, record_id: str) -> Any:
        record, trace = await self._store.cancel(call.caller, kind, record_id)
        fields = {f"{kind}_id": record_id, "traceparent": call.traceparent or trace}
        by = "an operator" if call.caller.is_operator else "its caller"
        log.info("%s cancelled by %s", kind, by, extra=call.log_fields(**fields))
        return record

    async def _delete(self, call: Call, kind: Kind, record_id: str, *, force: bool) -> None:
        await self._store.delete(call.caller, kind, record_id, force=force)
        log.info("%s deleted", kind, extra=call.log_fields(**{f"{kind}_id": record_id}))

    async def _page(self, call: Call, kind: Kind, request: Any) -> tuple[list[Any], str]:
        token = request.page_token
        if request.page_size < 0:
            raise InvalidInputError([invalid("page_size", "it is negative")])
        if token and not (token.isascii() and token.isdecimal() and len(token) < 16):
            raise InvalidInputError([invalid("page_token", "it is not one that a list returned")])
        size = min(request.page_size or _PAGE_SIZE, _LARGEST_PAGE)
        states = set(getattr(request, "states", ()))
        if (owner := getattr(request, "caller", "")) not in ("", call.caller.name):
            require_operator(call)
        selection = Selection(request.labels, list(states), request.request_id, owner)
        return await self._store.page(call.caller, kind, selection, size, token)

    def _watch(
        self, call: Call, kind: Kind, record_id: str, after: int
    ) -> contextlib.aclosing[AsyncGenerator[Any]]:
        if after < 0:
            raise InvalidInputError([invalid("after_sequence", "it is negative")])
        return contextlib.aclosing(self._watching.watch(call.caller, kind, record_id, after))


def require_operator(call: Call) -> None:
    """Refuse a call unless an operator makes it."""
    if not call.caller.is_operator:
        message = "Only an operator (ENTREPOT_OPERATORS) may do this."
        raise CallError(grpc.StatusCode.PERMISSION_DENIED, message)


async def with_problem(response: Message, packed: bytes) -> bytes:
    """Serialise a response with a stored problem in it. zlib lets the event loop run meanwhile."""
    problem = await asyncio.to_thread(packing.unpack, packed)
    return await joined(packing.nest(response, "problem", [problem]))


async def joined(parts: list[bytes]) -> bytes:
    """Join bytes, which Python does without its lock if they are many."""
    return await asyncio.to_thread(b"".join, parts)

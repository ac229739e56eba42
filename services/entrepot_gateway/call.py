"""One call, as the methods of the service see it: its caller, and its messages in their turn."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

import grpc
from google.protobuf.message import DecodeError, Message

from entrepot.errors import InvalidInputError, TooLargeError
from entrepot_gateway.errors import CallError
from entrepot_gateway.limits import MALFORMED
from entrepot_gateway.shares import Share

Method = TypeVar("Method", bound=Callable[..., Any])

_SMALL_BYTES = 16 * 1024
_READ_SECONDS, _UPLOAD_SECONDS = 10.0, 600.0
# Roughly what the event loop spends on a message that it sends, and on each of its bytes, which
# gRPC copies. One that it reads takes twice as long.
_MESSAGE_SECONDS, _BYTE_SECONDS = 0.0003, 1e-9
_TRACEPARENT = re.compile(
    r"(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}"
)


def uploads(method: Method) -> Method:
    """Mark a method whose request may be large. It gets only the Call, and uses `Call.upload`."""
    method.uploads = True  # type: ignore[attr-defined]
    return method


def downloads(method: Method) -> Method:
    """Mark a method whose response may be large. It may return that serialised."""
    method.downloads = True  # type: ignore[attr-defined]
    return method


def waits(method: Method) -> Method:
    """Mark a method that may take long to answer, and so holds none of its caller's turns."""
    method.waits = True  # type: ignore[attr-defined]
    return method


class Call:
    """`traceparent` is the caller's W3C header, if it sent a well-formed one."""

    def __init__(self, caller: Share, context: Any, method: str = "") -> None:
        self.caller, self.method = caller, method
        self._context = context
        header = next((v for k, v in context.invocation_metadata() if k == "traceparent"), "")
        self.traceparent = match[0] if (match := _TRACEPARENT.match(header)) else ""

    def log_fields(self, **fields: object) -> dict[str, object]:
        """Return the fields of a log record about this call."""
        return {"caller": self.caller.name, "traceparent": self.traceparent} | fields

    def seconds_left(self) -> float | None:
        """Return the time until the caller's deadline, if it has set one."""
        left: float | None = self._context.time_remaining()
        return left

    async def request(self, parse: Callable[[bytes], Any]) -> Any:
        """Read a request that has no reason to be large."""
        async with self.caller.turn(self.caller.reading):
            request = await self.next_request(parse)
        if request is None:
            raise CallError(grpc.StatusCode.INVALID_ARGUMENT, "No request came with the call.")
        return request

    async def next_request(self, parse: Callable[[bytes], Any]) -> Any:
        """Read a small request, or return None if none comes. Hold a turn meanwhile."""
        data = await self._read(_READ_SECONDS)
        if data is not None and len(data) > _SMALL_BYTES:
            size, data = len(data), None  # Or the error's traceback would keep it.
            raise TooLargeError(
                f"The request has {size:,} bytes, and this call takes {_SMALL_BYTES:,} at most."
            )
        try:
            return None if data is None else parse(data)
        except DecodeError:
            raise InvalidInputError([MALFORMED]) from None

    @contextlib.asynccontextmanager
    async def upload(self) -> AsyncIterator[bytes]:
        """Hold a turn, and yield the request unparsed: that is for a helper, as it can be huge."""
        async with self.caller.turn(self.caller.transferring):
            data = await self._read(_UPLOAD_SECONDS)
            if data is None:
                raise CallError(grpc.StatusCode.INVALID_ARGUMENT, "No request came with the call.")
            yield data

    async def send(self, response: Message | bytes) -> None:
        """Send a message, and return once the connection has taken it."""
        data = serialised(response)
        self.caller.charge(_MESSAGE_SECONDS + len(data) * _BYTE_SECONDS)
        await self._context.write(data)

    async def _read(self, seconds: float) -> bytes | None:
        try:
            async with asyncio.timeout(seconds):
                data = await self._context.read()
        except TimeoutError:
            return None
        if not isinstance(data, bytes):
            return None
        self.caller.charge(2 * (_MESSAGE_SECONDS + len(data) * _BYTE_SECONDS))
        return data


def serialised(message: Message | bytes) -> bytes:
    """Return a message as bytes, unless it already is."""
    return message if isinstance(message, bytes) else message.SerializeToString()

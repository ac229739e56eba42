"""What surrounds every call: the caller's name and share, error statuses and counting.

Each handler is replaced by one that takes a stream, which looks the same to a client. gRPC then
reads no message until the caller is known and has its turn.
"""

import contextlib
import logging
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Any

import grpc

from entrepot_gateway.call import Call, serialised
from entrepot_gateway.callers import Callers
from entrepot_gateway.errors import CallError, as_call_error
from entrepot_gateway.shares import Shares
from entrepot_jobs.metrics import OTHER_CALLERS

log = logging.getLogger(__name__)

_HEALTH = "/grpc.health.v1.Health/"


class Guard(grpc.aio.ServerInterceptor):
    """`calls` counts the calls that have ended, by method and status, but for health checks.

    `calls_by_caller` counts them by caller and status, with a name for only the first callers.
    """

    def __init__(self, callers: Callers, shares: Shares, most_named: int) -> None:
        self._most_named = most_named
        self._named: set[str] = set()
        self.calls_by_caller: Counter[tuple[str, str]] = Counter()
        self._callers = callers
        self._shares = shares
        self.calls: Counter[tuple[str, str]] = Counter()

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None:
            return None
        path = handler_call_details.method
        serve = self._health if path.startswith(_HEALTH) else self._serve
        behaviour = partial(serve, path.rpartition("/")[2], handler)
        return grpc.stream_stream_rpc_method_handler(behaviour, None, serialised)

    async def _serve(self, method: str, handler: Any, _requests: Any, context: Any) -> None:
        code, name = grpc.StatusCode.CANCELLED, ""
        try:
            # Without authentication a whole team has one name, and should not have one share.
            place = "" if self._callers.are_known else context.peer()
            name = self._callers.identify(context, method)
            caller = self._shares.of(name, place)
            caller.is_operator = self._callers.is_operator(name)
            with caller.open_call():
                await _answer(handler, Call(caller, context, method))
            code = grpc.StatusCode.OK
        except Exception as error:
            status = as_call_error(error)
            if status is None and context.done():
                return  # The caller has hung up, or gRPC has refused its message.
            if status is None:
                log.exception("call failed", extra={"method": method})
                status = CallError(grpc.StatusCode.INTERNAL, "The gateway failed; see its log.")
            code = status.code
            _end(context, status)
        finally:
            self.calls[method, code.name] += 1
            if name:
                self.calls_by_caller[self._label(name), code.name] += 1
            log.debug("call ended", extra={"method": method, "code": code.name})

    def _label(self, name: str) -> str:
        if len(self._named) < self._most_named:
            self._named.add(name)
        return name if name in self._named else OTHER_CALLERS

    async def _health(self, _method: str, handler: Any, _requests: Any, context: Any) -> None:
        """Health checks need no token, so the host that they come from has the share."""
        host = self._shares.of("", context.peer().rpartition(":")[0])
        try:
            with host.open_call(is_present=False):
                request = await Call(host, context).request(handler.request_deserializer)
                if handler.unary_stream:
                    await handler.unary_stream(request, context)
                else:
                    await context.write(await handler.unary_unary(request, context))
        except Exception as error:
            if (status := as_call_error(error)) is None:
                raise
            _end(context, status)


def _end(context: Any, status: CallError) -> None:
    # Aborting would raise an error that refers to the request until the next garbage collection.
    context.set_code(status.code)
    context.set_details(str(status))
    context.set_trailing_metadata(status.trailers())


async def _answer(handler: Any, call: Call) -> None:
    caller, method = call.caller, handler.unary_unary or handler.unary_stream
    if method is None:
        await _converse(handler, call)
    elif hasattr(method, "uploads"):
        await method(call)
    elif handler.unary_stream:
        await method(await call.request(handler.request_deserializer), call)
    elif hasattr(method, "waits"):
        await call.send(await method(await call.request(handler.request_deserializer), call))
    else:
        request = await call.request(handler.request_deserializer)
        is_large = hasattr(method, "downloads")
        async with caller.turn(caller.transferring if is_large else caller.working):
            await call.send(await method(request, call))


async def _converse(handler: Any, call: Call) -> None:
    """Serve reflection. A stream ends when it has been idle, to let the caller's next one in."""

    async def requests() -> AsyncIterator[Any]:
        while (request := await call.next_request(handler.request_deserializer)) is not None:
            yield request
            await call.caller.wait_for_turn()

    async with (
        call.caller.reflecting,
        contextlib.aclosing(handler.stream_stream(requests(), None)) as responses,
    ):
        await call.caller.wait_for_turn()
        async for response in responses:
            await call.send(response)

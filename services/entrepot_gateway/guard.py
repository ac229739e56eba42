"""What surrounds every call but health checks: the token check, error statuses and counting."""

import contextlib
import logging
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import grpc

from entrepot_gateway.callers import Callers
from entrepot_gateway.errors import CallError, as_call_error

log = logging.getLogger(__name__)

_HEALTH = "/grpc.health.v1.Health/"


class Guard(grpc.aio.ServerInterceptor):
    """`calls` counts the calls that have ended, by method and status."""

    def __init__(self, callers: Callers) -> None:
        self._callers = callers
        self.calls: Counter[tuple[str, str]] = Counter()

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None or handler_call_details.method.startswith(_HEALTH):
            return handler
        method = handler_call_details.method.rpartition("/")[2]
        try:
            self._callers.by_token(handler_call_details.invocation_metadata)
        except CallError as error:
            return self._refusal(method, error)

        async def unary(request: Any, context: Any) -> Any:
            async with self._guarded(method, context):
                return await handler.unary_unary(request, context)

        async def stream(request: Any, context: Any) -> AsyncIterator[Any]:
            responses = handler.unary_stream(request, context)
            async with self._guarded(method, context), contextlib.aclosing(responses):
                async for response in responses:
                    yield response

        codecs = (handler.request_deserializer, handler.response_serializer)
        if handler.unary_unary:
            return grpc.unary_unary_rpc_method_handler(unary, *codecs)
        if handler.unary_stream:
            return grpc.unary_stream_rpc_method_handler(stream, *codecs)
        return handler

    def _refusal(self, method: str, error: CallError) -> Any:
        """Return a handler that takes a stream, so that a stranger's message is never read."""

        async def refuse(_requests: Any, context: Any) -> None:
            async with self._guarded(method, context):
                raise error

        return grpc.stream_stream_rpc_method_handler(refuse)

    @contextlib.asynccontextmanager
    async def _guarded(self, method: str, context: Any) -> AsyncIterator[None]:
        code = grpc.StatusCode.CANCELLED
        try:
            yield
            code = grpc.StatusCode.OK
        except Exception as error:
            status = as_call_error(error)
            if status is None:
                log.exception("call failed", extra={"method": method})
                status = CallError(grpc.StatusCode.INTERNAL, "The gateway failed; see its log.")
            code = status.code
            await context.abort(code, str(status), status.trailers())
        finally:
            self.calls[method, code.name] += 1
            log.debug("call ended", extra={"method": method, "code": code.name})

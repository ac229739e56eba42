"""A channel to a gateway that outlasts restarts: calls are retried, and watches resumed."""

import asyncio
import ipaddress
import os
import random
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import grpc

from entrepot.client import errors
from entrepot.v1 import service_pb2_grpc

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")

# An address that has never answered is more likely mistyped than restarting.
_FIRST_CONTACT_SECONDS = 5.0
_CALL_SECONDS = 600.0
_CALL_RETRIES = frozenset({grpc.StatusCode.UNAVAILABLE})
# Proxies and dying servers cut streams with any of these.
_STREAM_RETRIES = _CALL_RETRIES | {
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.UNKNOWN,
}
_CHANNEL_OPTIONS = {
    "grpc.max_receive_message_length": -1,
    "grpc.keepalive_time_ms": 20_000,
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 2_000,
    "grpc.use_local_subchannel_pool": 1,
}


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files: the authority that signed the server, and for mutual TLS the caller's own.

    Without `ca`, the public authorities are trusted. `server_name` is the name in the server's
    certificate, where that differs from the address, as it does through a tunnel.
    """

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None
    server_name: str | None = None


def is_local(address: str) -> bool:
    """Whether traffic to the address stays on this machine."""
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or address.startswith("unix:")


def choose_tls(address: str, token: str | None, tls: Tls | bool | None) -> Tls | None:
    """Unless the caller has decided, a token never crosses a network in the clear."""
    if tls is None:
        tls = bool(token) and not is_local(address)
    return Tls() if tls is True else tls or None


def _read_pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    content = Path(path).read_bytes()
    if b"-----BEGIN " not in content:
        raise errors.AuthenticationError(f"{path} is not a PEM file.")
    return content


def _open_channel(api: Any, address: str, tls: Tls | None) -> Any:
    """`api` is the module `grpc`, or `grpc.aio`."""
    options: dict[str, int | str] = dict(_CHANNEL_OPTIONS)
    if is_local(address):
        options["grpc.enable_http_proxy"] = 0
    if tls is None:
        return api.insecure_channel(address, list(options.items()))
    if (tls.cert is None) != (tls.key is None):
        raise errors.AuthenticationError("Mutual TLS needs both a certificate and its key.")
    if tls.server_name:
        options["grpc.ssl_target_name_override"] = tls.server_name
    credentials = grpc.ssl_channel_credentials(*map(_read_pem, (tls.ca, tls.key, tls.cert)))
    return api.secure_channel(address, credentials, list(options.items()))


class Connection:
    """Makes the calls of `stub`. `before_call` may wait for the server, or raise if it is gone."""

    def __init__(
        self,
        address: str,
        *,
        token: str | None,
        tls: Tls | bool | None,
        retry_seconds: float,
        before_call: Callable[[], object] = lambda: None,
    ) -> None:
        token = token and token.strip()
        if token and not (token.isascii() and token.isprintable()):
            raise errors.AuthenticationError("A token may hold only printable ASCII characters.")
        if address.startswith(("http://", "https://")) or not address.strip():
            raise errors.ServiceError(f"A server is named as HOST:PORT, which {address!r} is not.")
        self._address = address
        self._tls = choose_tls(address, token, tls)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._retry_seconds = retry_seconds
        self._before_call = before_call
        self._has_answered = False
        self._is_closed = False
        self._channel: grpc.Channel = _open_channel(grpc, address, self._tls)
        self._async_channel: Any = None
        self.stub: service_pb2_grpc.EntrepotServiceStub
        self.stub = service_pb2_grpc.EntrepotServiceStub(self._channel)

    def call(
        self, method: "grpc.UnaryUnaryMultiCallable[_Request, _Response]", request: _Request
    ) -> _Response:
        """Make a call that is safe to repeat."""
        failing_since = None
        while True:
            self._prepare()
            try:
                response = method(request, metadata=self._metadata, timeout=_CALL_SECONDS)
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                time.sleep(self._pause_after(error, _CALL_RETRIES, failing_since))
            else:
                self._has_answered = True
                return response

    def watch(
        self, method: "grpc.UnaryStreamMultiCallable[Any, Any]", request: Any
    ) -> Iterator[Any]:
        """Yield each event once, up to the final one, however often the stream breaks."""
        failing_since = None
        while True:
            self._prepare()
            stream = method(request, metadata=self._metadata)
            try:
                for response in stream:
                    self._has_answered, failing_since = True, None
                    if response.HasField("event"):
                        request.after_sequence = response.event.sequence
                        yield response.event
                        if response.event.final:
                            return
                raise errors.ServiceError("The watch ended without a final event.")
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                time.sleep(self._pause_after(error, _STREAM_RETRIES, failing_since))
            finally:
                stream.cancel()

    async def watch_async(self, method: str, request: Any) -> AsyncGenerator[Any, None]:
        """Do as `watch` does, in the running event loop."""
        failing_since = None
        while True:
            await asyncio.to_thread(self._prepare)
            if self._async_channel is None:
                self._async_channel = _open_channel(grpc.aio, self._address, self._tls)
            stub = service_pb2_grpc.EntrepotServiceStub(self._async_channel)
            stream = getattr(stub, method)(request, metadata=self._metadata)
            try:
                async for response in stream:
                    self._has_answered, failing_since = True, None
                    if response.HasField("event"):
                        request.after_sequence = response.event.sequence
                        yield response.event
                        if response.event.final:
                            return
                raise errors.ServiceError("The watch ended without a final event.")
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                await asyncio.sleep(self._pause_after(error, _STREAM_RETRIES, failing_since))
            except asyncio.CancelledError:
                # gRPC also raises this in a task that nobody cancelled, if its channel closes.
                task = asyncio.current_task()
                if not self._is_closed or (task and task.cancelling()):
                    raise
            finally:
                stream.cancel()

    async def close_async(self) -> None:
        """End the watches of `watch_async`."""
        if self._async_channel is not None:
            await self._async_channel.close()

    def close(self) -> None:
        """End all calls."""
        self._is_closed = True
        self._channel.close()

    def _prepare(self) -> None:
        if self._is_closed:
            raise errors.ServiceError("The client has been closed.")
        self._before_call()

    def _pause_after(
        self, error: grpc.RpcError, retries: frozenset[grpc.StatusCode], failing_since: float
    ) -> float:
        """Return how long to wait before the next try, or raise if there is to be none."""
        if error.code() not in retries:
            raise errors.from_rpc(error) from None
        waited = time.monotonic() - failing_since
        patience = self._retry_seconds
        if not self._has_answered:
            patience = min(patience, _FIRST_CONTACT_SECONDS)
        if waited >= patience:
            reason = self._reason(error.details() or error.code().name)
            message = f"The service at {self._address} is unavailable: {reason}"
            raise errors.UnavailableError(message) from None
        # Jitter keeps a restarted gateway from meeting all its callers at once.
        return min(0.05 + waited / 2, 2.0) * random.uniform(0.5, 1.0)

    def _reason(self, details: str) -> str:
        """Put gRPC's words for the usual mistakes into the caller's."""
        if "Connection refused" in details:
            return "nothing listens there."
        if "WRONG_VERSION_NUMBER" in details:
            return "it does not use TLS."
        if "CERTIFICATE_VERIFY_FAILED" in details:
            return f"its certificate is not trusted; name the authority that signed it ({details})."
        if not self._has_answered and details.startswith("failed to connect"):
            needs = "a certificate from the caller" if self._tls else "TLS"
            return f"it is out of reach, or needs {needs} ({details})."
        return details

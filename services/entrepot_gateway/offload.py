"""Keeps work on whole problems from stalling other callers, or taking the gateway's memory.

A few bytes can stand for millions of rows, and Python would hold its lock while it made them. So
each piece of work is done by a helper: a process forked for it alone, which has a budget and ends
with its call. What comes small is first tried on a light budget, so that it need not wait for what
is heavy.
"""

import asyncio
import contextlib
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, TypeVarTuple

from entrepot.errors import TooLargeError
from entrepot_gateway import helper
from entrepot_gateway.forker import Forker
from entrepot_gateway.shares import Share

Answer = TypeVar("Answer")
Arguments = TypeVarTuple("Arguments")

_LIGHT_HELPERS, _HEAVY_HELPERS = 8, 2
_LIGHT_BYTES = 1_000_000
_HEAVY_SECONDS = 120
_FORK_SECONDS = 0.002
_SPENT = object()


class Offload:
    """Runs functions in helpers. A caller must hold its turn to transfer, so it has one at most."""

    def __init__(self, forker: Forker, megabytes: int) -> None:
        self._forker = forker
        self._megabytes = megabytes
        self._light_slots = asyncio.Semaphore(_LIGHT_HELPERS)
        self._heavy_slots = asyncio.Semaphore(_HEAVY_HELPERS)
        self._threads = ThreadPoolExecutor(_LIGHT_HELPERS + _HEAVY_HELPERS, "offload")

    async def run(
        self, caller: Share, function: Callable[[*Arguments], Answer], *arguments: *Arguments
    ) -> Answer:
        """Return what a module's function does, or raise the EntrepotError that it does."""
        caller.charge(_FORK_SECONDS)
        answer: Any = _SPENT
        size = sum(len(part) for part in arguments if isinstance(part, bytes))
        if size <= _LIGHT_BYTES:
            async with self._light_slots:
                answer = await self._try(helper.LIGHT, (function, arguments))
        if answer is _SPENT:
            # The gateway's own copy of the arguments counts too.
            heavy = helper.Budget(
                max(self._megabytes - (size >> 20), 1), _HEAVY_SECONDS, niceness=5
            )
            async with self._heavy_slots:
                answer = await self._try(heavy, (function, arguments))
        if answer is _SPENT:
            raise TooLargeError(
                f"The work on this request takes more than the limit (ENTREPOT_MAX_CHECK_MB) of "
                f"{self._megabytes:,} MB, or more than {_HEAVY_SECONDS} s."
            )
        try:
            if isinstance(answer, Exception):
                raise answer
            return answer  # type: ignore[no-any-return]
        finally:
            del answer  # Or the error and this frame would keep each other, and the arguments.

    async def _try(self, budget: helper.Budget, work: object) -> object:
        connection, theirs = socket.socketpair()
        with connection:
            loop = asyncio.get_running_loop()
            exchange = loop.run_in_executor(
                self._threads, self._exchange, connection, theirs, budget, work
            )
            try:
                return await asyncio.shield(exchange)
            except asyncio.CancelledError:
                with contextlib.suppress(OSError):
                    connection.shutdown(socket.SHUT_WR)
                await exchange  # The slot is free only once the helper is gone.
                raise

    def _exchange(
        self, connection: socket.socket, theirs: socket.socket, budget: helper.Budget, work: object
    ) -> object:
        with contextlib.suppress(EOFError, OSError), helper.pipe_of(connection) as pipe:
            self._forker.fork(theirs)
            helper.send(pipe, tuple(budget))
            helper.send(pipe, work)
            return helper.receive(pipe)
        return _SPENT

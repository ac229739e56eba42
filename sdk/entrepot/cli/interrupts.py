"""Ctrl-C asks the service to stop and keep its best plans; a second one stops waiting for it."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Self

from entrepot.errors import EntrepotError

# A wrapper such as `timeout` passes on a signal that has already reached the whole group.
_ECHO_SECONDS = 0.2


class Interrupts:
    """Takes over SIGINT and SIGTERM. The second signal raises KeyboardInterrupt as usual."""

    def __init__(self) -> None:
        self._count = 0
        self._last = -math.inf
        self._cancel: Callable[[], object] | None = None

    @property
    def has_come(self) -> bool:
        """Whether there has been any signal."""
        return self._last > -math.inf

    @contextlib.contextmanager
    def waiting(self, cancel: Callable[[], object]) -> Iterator[None]:
        """Wait for a submission: one signal calls `cancel`, and a second leaves the block."""
        try:
            self._cancel = cancel
            if self._count:
                self._send()
            yield
        except KeyboardInterrupt:
            pass
        finally:
            # An impatient Ctrl-C that comes just too late must not cut the writing short.
            self._count, self._cancel = 0, None

    def __enter__(self) -> Self:
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._before = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_exception: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, _number: int, _frame: object) -> None:
        if time.monotonic() - self._last < _ECHO_SECONDS:
            return
        self._last = time.monotonic()
        self._count += 1
        if self._count > 1:
            raise KeyboardInterrupt
        self._send()

    def _send(self) -> None:
        def send(cancel: Callable[[], object]) -> None:
            # The watch meets the same trouble, and reports it.
            with contextlib.suppress(EntrepotError, ValueError):
                cancel()

        # A handler runs in the middle of the watch, so it cannot make a call of its own.
        if self._cancel is not None:
            threading.Thread(target=send, args=[self._cancel], daemon=True).start()

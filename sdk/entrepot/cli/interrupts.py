"""Ctrl-C asks the service to stop and keep its best plans; a second one stops waiting for it."""

import contextlib
import signal
import threading
from collections.abc import Callable
from typing import Self

from entrepot.errors import EntrepotError


class Interrupts:
    """Takes over SIGINT and SIGTERM. The second signal raises KeyboardInterrupt as usual."""

    def __init__(self) -> None:
        self._count = 0
        self._cancel: Callable[[], object] | None = None

    def cancel_with(self, cancel: Callable[[], object]) -> None:
        """Say how to cancel, which is known only once the submission has been accepted."""
        self._cancel = cancel
        if self._count:
            self._send()

    def __enter__(self) -> Self:
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._before = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_exception: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, _number: int, _frame: object) -> None:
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

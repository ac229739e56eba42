"""Carries a hedge's messages between Redis and the solver process."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from entrepot_jobs.helping import Letter, Mailbox
from entrepot_jobs.scripts import StoreUnavailableError

_WAIT = 0.5


@contextlib.contextmanager
def receiving(mailbox: Mailbox, deliver: Callable[[Letter], object]) -> Iterator[None]:
    """Deliver letters from another thread, and none after the block."""
    is_closed, lock = threading.Event(), threading.Lock()

    def listen() -> None:
        while not is_closed.is_set():
            try:
                letter = mailbox.receive(_WAIT)
            except StoreUnavailableError:
                time.sleep(_WAIT)
                continue
            with lock:
                if letter and not is_closed.is_set():
                    deliver(letter)

    threading.Thread(target=listen, daemon=True).start()
    try:
        yield
    finally:
        with lock:
            is_closed.set()

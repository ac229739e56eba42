"""Shares a number of cores among more threads than that."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

SLICE = 0.05  # seconds


class Turns:
    """At most `cores` threads work at once; a free core goes to the one that has had least time.

    Threads give way of their own accord, by calling `pause` often.
    """

    def __init__(self, cores: int) -> None:
        self._free = max(cores, 1)
        self._used: dict[int, float] = {}
        self._share: dict[int, float] = {}
        self._since: dict[int, float] = {}
        self._waiting: set[int] = set()
        self._changed = threading.Condition()

    @contextmanager
    def working(self, share: float = 1.0) -> Iterator[None]:
        """Take part, for `share` times the usual time, level with the thread that has had least."""
        me = threading.get_ident()
        with self._changed:
            self._share[me] = share
            self._used[me] = min(self._used.values(), default=0.0)
            self._take(me)
        try:
            yield
        finally:
            with self._changed:
                self._give(me)
                del self._used[me]

    @contextmanager
    def resting(self) -> Iterator[None]:
        """Give up the core while waiting for something else."""
        me = threading.get_ident()
        with self._changed:
            self._give(me)
        try:
            yield
        finally:
            with self._changed:
                self._take(me)

    def nap(self) -> None:
        """Give up the core for a moment, having nothing to do."""
        with self.resting():
            time.sleep(SLICE / 2)

    def pause(self) -> None:
        me = threading.get_ident()
        if self._waiting and me in self._since and time.monotonic() - self._since[me] > SLICE:
            with self._changed:
                self._give(me)
                self._take(me)

    def _take(self, me: int) -> None:
        self._waiting.add(me)
        self._changed.wait_for(
            lambda: self._free and me == min(self._waiting, key=self._used.__getitem__)
        )
        self._waiting.remove(me)
        self._free -= 1
        self._since[me] = time.monotonic()
        self._changed.notify_all()

    def _give(self, me: int) -> None:
        self._used[me] += (time.monotonic() - self._since.pop(me)) / self._share[me]
        self._free += 1
        self._changed.notify_all()

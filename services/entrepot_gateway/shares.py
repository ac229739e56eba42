"""Each caller's share of the gateway: a few calls at a time, and rest after holding others up.

A caller's further calls wait unread, so what one caller can take of the gateway's memory does not
grow with the calls that it makes. While others are calling too, it also rests after each stretch in
which the event loop or Redis served nobody else.
"""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Iterator

from entrepot_gateway.errors import unavailable
from entrepot_gateway.limits import past_limit

# A stretch of this length earns a rest as long. Longer ones are what others' slowest calls are made
# of, so the rest grows with the square, up to a hundred times the stretch.
_SHORT_SECONDS, _MOST_REST = 0.0002, 100
# Rest that may be owed before a call waits: little for a flood of short stretches, and for long
# ones enough that an occasional large request goes straight through.
_LONG_SECONDS, _SHORT_CREDIT, _LONG_CREDIT = 0.01, 0.5, 15.0
# For how long after a call its caller counts as present.
_PRESENT_SECONDS = 5.0


class Shares:
    """The shares of all callers. `redis_fault` says why Redis cannot serve, if it cannot."""

    def __init__(self, max_open_calls: int, redis_fault: Callable[[], str]) -> None:
        self.max_open_calls = max_open_calls
        self.redis_fault = redis_fault
        self._shares: dict[str, Share] = {}
        self._tidy_at = 100
        self._latest: dict[str, float] = {}

    def of(self, name: str, place: str = "") -> "Share":
        """Return a caller's share, or that of those who call by this name from one place."""
        key = f"{name} {place}"
        if key not in self._shares:
            if len(self._shares) >= self._tidy_at:
                self._shares = {k: share for k, share in self._shares.items() if share.is_in_use}
                self._tidy_at = 2 * len(self._shares) + 100
            self._shares[key] = Share(name, key, self)
        return self._shares[key]

    def note_call(self, key: str) -> None:
        """Note that a caller is present. The latest two tell whether anyone has company."""
        self._latest.pop(key, None)
        self._latest = dict([*self._latest.items(), (key, time.monotonic())][-2:])

    def has_others(self, key: str) -> bool:
        """Whether another caller is present."""
        since = time.monotonic() - _PRESENT_SECONDS
        return any(other != key and seen > since for other, seen in self._latest.items())


class Share:
    """One caller. Each semaphore limits how many of its calls do one kind of thing at once."""

    def __init__(self, name: str, key: str, shares: Shares) -> None:
        self.name, self._key = name, key
        self.is_operator = False
        self.reading = asyncio.Semaphore(1)
        self.working = asyncio.Semaphore(2)
        self.transferring = asyncio.Semaphore(1)
        self.watching = asyncio.Semaphore(2)
        self.reflecting = asyncio.Semaphore(1)
        self._sending = asyncio.Lock()
        self._shares = shares
        self._open_calls = 0
        self._rested_at = {_SHORT_CREDIT: 0.0, _LONG_CREDIT: 0.0}

    @property
    def is_in_use(self) -> bool:
        """Whether forgetting it would change anything."""
        return self._open_calls > 0 or max(self._rested_at.values()) > time.monotonic()

    @contextlib.contextmanager
    def open_call(self, *, is_present: bool = True) -> Iterator[None]:
        """Count a call from its start to its end. Raises TooLargeError."""
        if is_present:
            self._shares.note_call(self._key)
        if self._open_calls >= (most := self._shares.max_open_calls):
            raise past_limit("ENTREPOT_MAX_OPEN_CALLS", f"You have {most:,} calls open", most)
        self._open_calls += 1
        try:
            yield
        finally:
            self._open_calls -= 1

    @contextlib.asynccontextmanager
    async def turn(self, gate: asyncio.Semaphore) -> AsyncIterator[None]:
        """Hold one of its semaphores, once it has rested."""
        had_to_wait, needs_redis = gate.locked(), gate in (self.working, self.transferring)
        async with gate:
            # Or the calls in line would time out on a hung Redis one after another.
            if had_to_wait and needs_redis and (fault := self._shares.redis_fault()):
                raise unavailable(fault)
            await self.wait_for_turn()
            yield

    def charge(self, seconds: float) -> None:
        """Note that everyone else was held up for this long."""
        if self._shares.has_others(self._key):
            rest = seconds * min(max(seconds / _SHORT_SECONDS, 1), _MOST_REST)
            credit = _LONG_CREDIT if seconds > _LONG_SECONDS else _SHORT_CREDIT
            self._rested_at[credit] = max(self._rested_at[credit], time.monotonic()) + rest

    async def wait_for_turn(self) -> None:
        """Wait, if others are owed time."""
        while self._shares.has_others(self._key):
            owed = max(at - credit for credit, at in self._rested_at.items()) - time.monotonic()
            if owed <= 0:
                return
            await asyncio.sleep(min(owed, 1.0))

    async def wait_to_send(self) -> None:
        """Let only one of its watches go on in each round of the event loop."""
        async with self._sending:
            await asyncio.sleep(0)
            await self.wait_for_turn()

"""Lets any number of watchers follow jobs and batches over a few connections to Redis.

One subscription says which records have news. Each watcher then reads from its own place in the
stored events, at its own pace, so a slow one holds nobody up and costs no memory. Watchers at the
same place share one read.
"""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, Callable, Iterator
from dataclasses import dataclass, field

from entrepot_gateway.errors import unavailable
from entrepot_gateway.shares import Share
from entrepot_jobs.permissions import NEWS_CHANNEL
from entrepot_jobs.scripts import StoreUnavailableError, translated_errors
from entrepot_jobs.store import EVENTS_PER_PAGE, Event, Store
from entrepot_jobs.submission import Kind

_RECONNECT_SECONDS = 0.25
_SILENCE_SECONDS = 5.0
_READ_RETRIES = 5


@dataclass
class _Feed:
    watchers: int = 0
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    reads: dict[tuple[str, int], asyncio.Task[list[Event]]] = field(default_factory=dict)

    def wake(self) -> None:
        # A read that is under way may miss this news, so nobody else may join it.
        self.reads = {}
        self.changed.set()
        self.changed = asyncio.Event()


class Watching:
    """The watches of one gateway."""

    def __init__(
        self, store: Store, heartbeat_seconds: float, redis_is_up: Callable[[], bool]
    ) -> None:
        self._store = store
        self._redis_is_up = redis_is_up
        self._heartbeat_seconds = heartbeat_seconds
        self._feeds: dict[bytes, _Feed] = {}
        self._is_closing = False
        self.watchers = 0

    async def watch(
        self, caller: Share, kind: Kind, record_id: str, after: int
    ) -> AsyncGenerator[Event | None]:
        """Yield the events after a sequence number up to the final one, and None when idle."""
        with self._feed(f"{kind}:{record_id}".encode()) as feed:
            while not self._is_closing:
                changed = feed.changed
                events = await self._read(feed, caller, kind, record_id, after)
                for event in events:
                    await caller.wait_to_send()
                    yield event
                    if event.final:
                        return
                    after = event.sequence
                if len(events) < EVENTS_PER_PAGE:
                    try:
                        async with asyncio.timeout(self._heartbeat_seconds):
                            await changed.wait()
                    except TimeoutError:
                        await caller.wait_to_send()
                        yield None
        raise unavailable("The gateway is shutting down; resume the watch on another.")

    async def listen(self) -> None:
        """Wake watchers as news comes, until cancelled."""
        while True:
            with contextlib.suppress(StoreUnavailableError), translated_errors():
                await self._subscribe()
            self._wake_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    def close(self) -> None:
        """End every watch with a status that makes its client reconnect."""
        self._is_closing = True
        self._wake_all()

    async def _subscribe(self) -> None:
        async with self._store.redis.pubsub() as news:
            await news.subscribe(NEWS_CHANNEL)
            is_doubted = False
            while True:
                message = await news.get_message(timeout=_SILENCE_SECONDS)
                if message is None and is_doubted:
                    return
                is_doubted = message is None
                if message is None:
                    await news.ping()
                elif message["type"] == "subscribe":
                    self._wake_all()  # News from before now was missed.
                elif feed := self._feeds.get(message["data"]):
                    feed.wake()

    def _wake_all(self) -> None:
        for feed in self._feeds.values():
            feed.wake()

    @contextlib.contextmanager
    def _feed(self, name: bytes) -> Iterator[_Feed]:
        feed = self._feeds.setdefault(name, _Feed())
        feed.watchers += 1
        self.watchers += 1
        try:
            yield feed
        finally:
            self.watchers -= 1
            feed.watchers -= 1
            if not feed.watchers:
                del self._feeds[name]

    async def _read(
        self, feed: _Feed, caller: Share, kind: Kind, record_id: str, after: int
    ) -> list[Event]:
        reads, place = feed.reads, (caller.name, after)

        def forget(read: asyncio.Task[list[Event]]) -> None:
            del reads[place]
            if not read.cancelled():
                read.exception()  # Or asyncio logs it, if all who waited have hung up.

        if place not in reads:
            reads[place] = asyncio.create_task(self._fetch(caller, kind, record_id, after))
            reads[place].add_done_callback(forget)
        return await asyncio.shield(reads[place])

    async def _fetch(self, caller: Share, kind: Kind, record_id: str, after: int) -> list[Event]:
        # An overworked event loop can time out on a healthy Redis, which should end no watch.
        for _ in range(_READ_RETRIES):
            with contextlib.suppress(StoreUnavailableError):
                async with caller.turn(caller.watching):
                    return await self._store.events(caller, kind, record_id, after)
            await asyncio.sleep(_RECONNECT_SECONDS)
            if not self._redis_is_up():
                break
        raise unavailable("Redis does not answer; resume the watch shortly.")

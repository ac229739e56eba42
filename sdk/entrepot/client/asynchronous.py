"""The client for asyncio.

Whatever waits for a job does so in the event loop, so any number can wait at once. The other calls
are those of `Client`, run in threads, since they may read files or parse large messages.
"""

import asyncio
import contextlib
import functools
import itertools
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from entrepot.client import requests
from entrepot.client.client import Client
from entrepot.client.connection import Tls
from entrepot.client.errors import ServiceError
from entrepot.client.hedges import FuturesLike
from entrepot.client.requests import NetworkLike
from entrepot.errors import EntrepotError
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, study_pb2
from entrepot.v1 import service_pb2 as rpc

Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")
OnProgress = Callable[[plan_pb2.Progress], object] | None

_THREADS, _ROWS_AT_ONCE = 16, 1000


def _awaitable(
    method: Callable[Concatenate[Client, Parameters], Answer],
) -> Callable[Concatenate["AsyncClient", Parameters], Coroutine[Any, Any, Answer]]:
    async def call(
        self: "AsyncClient", /, *arguments: Parameters.args, **keywords: Parameters.kwargs
    ) -> Answer:
        return await self._in_thread(lambda: method(self._client, *arguments, **keywords))

    functools.update_wrapper(call, method)
    return call


def _iterable(
    method: Callable[Concatenate[Client, Parameters], Iterator[Answer]],
) -> Callable[Concatenate["AsyncClient", Parameters], AsyncIterator[Answer]]:
    async def iterate(
        self: "AsyncClient", /, *arguments: Parameters.args, **keywords: Parameters.kwargs
    ) -> AsyncIterator[Answer]:
        rows = method(self._client, *arguments, **keywords)
        while some := await self._in_thread(lambda: list(itertools.islice(rows, _ROWS_AT_ONCE))):
            for row in some:
                yield row

    functools.update_wrapper(iterate, method)
    return iterate


class AsyncClient:
    """A `Client` whose methods are awaited, and whose iterators are asynchronous.

    Use it in an `async with` block, in one event loop. Cancelling `solve`, `hedge` or `study`
    cancels the work on the server too; cancelling any other method does not.
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        retry_seconds: float = 120.0,
        workers: int = 1,
        threads: int | None = None,
    ) -> None:
        self._client = Client(
            server,
            token=token,
            tls=tls,
            retry_seconds=retry_seconds,
            workers=workers,
            threads=threads,
        )
        self._connection = self._client._connection
        self._threads = ThreadPoolExecutor(_THREADS, "entrepot")
        self._is_closed = False

    validate = _awaitable(Client.validate)
    submit = _awaitable(Client.submit)
    jobs = _iterable(Client.jobs)
    result = _awaitable(Client.result)
    plan_rows = _iterable(Client.plan_rows)
    problem = _awaitable(Client.problem)
    cancel = _awaitable(Client.cancel)
    delete = _awaitable(Client.delete)
    submit_batch = _awaitable(Client.submit_batch)
    batches = _iterable(Client.batches)
    compare = _awaitable(Client.compare)
    cancel_batch = _awaitable(Client.cancel_batch)
    delete_batch = _awaitable(Client.delete_batch)
    submit_study = _awaitable(Client.submit_study)
    answers = _awaitable(Client.answers)
    breakdown = _awaitable(Client.breakdown)
    propose_sites = _awaitable(Client.propose_sites)
    submit_hedge = _awaitable(Client.submit_hedge)
    store_network = _awaitable(Client.store_network)
    networks = _iterable(Client.networks)
    network = _awaitable(Client.network)
    delete_network = _awaitable(Client.delete_network)
    workers = _awaitable(Client.workers)
    callers = _awaitable(Client.callers)

    async def solve(
        self, problem: NetworkLike, *, on_progress: OnProgress = None, **keywords: Any
    ) -> plan_pb2.Result:
        """Submit a problem, with the keywords of `submit`, and wait for its result."""
        network, warnings = problem, list[str]()
        if not isinstance(problem, rpc.StoredNetwork):
            network, warnings = await self._in_thread(lambda: requests.with_warnings(problem))
        async with self._cancelling(self.submit(network, **keywords)) as job:
            result = await self.wait(job.job_id, on_progress=on_progress)
        result.warnings[:] = [*warnings, *result.warnings]
        return result

    async def hedge(
        self,
        problem: NetworkLike,
        futures: FuturesLike,
        *,
        on_progress: OnProgress = None,
        **keywords: Any,
    ) -> plan_pb2.Result:
        """Submit a hedge, with the keywords of `submit_hedge`, and wait for its result."""
        async with self._cancelling(self.submit_hedge(problem, futures, **keywords)) as job:
            return await self.wait(job.job_id, on_progress=on_progress)

    async def study(self, problem: NetworkLike, **keywords: Any) -> study_pb2.Study:
        """Submit a study, with the keywords of `submit_study`, and wait for its answers."""
        async with self._cancelling(self.submit_study(problem, **keywords)) as batch:
            await _exhaust(self.watch_batch(batch.batch_id))
        return await self.answers(batch.batch_id)

    async def wait(self, job_id: str, *, on_progress: OnProgress = None) -> plan_pb2.Result:
        """Return a job's result once it has ended, and raise JobFailedError if it failed."""
        async with contextlib.aclosing(self.watch(job_id)) as events:
            async for event in events:
                if on_progress is not None and event.job.HasField("progress"):
                    on_progress(event.job.progress)
        return await self._in_thread(lambda: self._client._final_result(job_id))

    async def wait_batch(self, batch_id: str) -> batch_pb2.Comparison:
        """Return a batch's comparison once all its jobs have ended."""
        await _exhaust(self.watch_batch(batch_id))
        return await self.compare(batch_id)

    async def job(self, job_id: str, *, wait: float = 0.0) -> job_pb2.Job:
        """Return a job as it is now, or after waiting up to `wait` seconds for it to end."""
        await _exhaust(self.watch(job_id), wait)
        return await self._in_thread(lambda: self._client.job(job_id))

    async def batch(self, batch_id: str, *, wait: float = 0.0) -> batch_pb2.Batch:
        """Return a batch and its jobs now, or after waiting up to `wait` seconds for its end."""
        await _exhaust(self.watch_batch(batch_id), wait)
        return await self._in_thread(lambda: self._client.batch(batch_id))

    def watch(self, job_id: str, *, after: int = 0) -> AsyncGenerator[job_pb2.JobEvent, None]:
        """Yield a job's events that follow the sequence number `after`, up to the final one."""
        request = rpc.WatchJobRequest(job_id=job_id, after_sequence=after)
        return self._connection.watch_async("WatchJob", request)

    def watch_batch(
        self, batch_id: str, *, after: int = 0
    ) -> AsyncGenerator[batch_pb2.BatchEvent, None]:
        """Yield the events of all a batch's jobs that follow `after`, up to a final one."""
        request = rpc.WatchBatchRequest(batch_id=batch_id, after_sequence=after)
        return self._connection.watch_async("WatchBatch", request)

    async def close(self) -> None:
        """Disconnect. Jobs on a server go on; a private service ends, and its jobs with it."""
        self._is_closed = True
        await asyncio.to_thread(self._client.close)
        await self._connection.close_async()
        self._threads.shutdown(wait=False)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_exception: object) -> None:
        await self.close()

    async def _in_thread(self, call: Callable[[], Answer]) -> Answer:
        if self._is_closed:
            raise ServiceError("The client has been closed.")
        return await asyncio.get_running_loop().run_in_executor(self._threads, call)

    @contextlib.asynccontextmanager
    async def _cancelling(self, submitting: Awaitable[Any]) -> AsyncIterator[Any]:
        """Yield a new job or batch, and cancel it if this task is, even while it is submitted."""
        submission = asyncio.ensure_future(submitting)
        try:
            yield await asyncio.shield(submission)
        except asyncio.CancelledError:
            with contextlib.suppress(EntrepotError):
                if isinstance(record := await submission, batch_pb2.Batch):
                    await self.cancel_batch(record.batch_id)
                else:
                    await self.cancel(record.job_id)
            raise


async def _exhaust(events: AsyncGenerator[Any, None], seconds: float | None = None) -> None:
    with contextlib.suppress(TimeoutError):
        async with contextlib.aclosing(events), asyncio.timeout(seconds):
            while seconds != 0 and await anext(events, False):
                pass

"""The worst requests that the default limits allow, as one caller can send them without end."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

import grpc
from benchmarks.service.running import TINY, copies
from google.protobuf.message import Message

from entrepot.generator import generate
from entrepot.v1 import batch_pb2, edit_pb2, problem_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot_jobs.packing import nest

LARGEST_MESSAGE = (64 << 20) - 100

Load = Callable[["Neighbour"], Awaitable[Any]]


class Neighbour:
    """A caller that sends requests as bytes, and throws the answers away."""

    def __init__(self, channel: grpc.aio.Channel, token: str) -> None:
        self._channel, self._metadata = channel, (("authorization", f"Bearer {token}"),)

    async def call(self, method: str, request: Message | bytes, seconds: float = 600) -> bytes:
        call: Any = self._channel.unary_unary(f"/entrepot.v1.EntrepotService/{method}")
        data = request if isinstance(request, bytes) else request.SerializeToString()
        return await call(data, metadata=self._metadata, timeout=seconds)  # type: ignore[no-any-return]

    async def watch(self, request: pb.WatchBatchRequest) -> None:
        call: Any = self._channel.unary_stream("/entrepot.v1.EntrepotService/WatchBatch")
        async for _ in call(request.SerializeToString(), metadata=self._metadata):
            pass

    async def submit_batch(self, request: pb.SubmitBatchRequest) -> batch_pb2.Batch:
        return pb.SubmitBatchResponse.FromString(await self.call("SubmitBatch", request)).batch

    async def flood(self, at_once: int, method: str, request: Message | bytes) -> None:
        data = request if isinstance(request, bytes) else request.SerializeToString()
        await repeat(at_once, lambda: self.call(method, data))


async def repeat(at_once: int, send: Callable[[], Awaitable[Any]]) -> None:
    async def again_and_again() -> None:
        while True:
            with contextlib.suppress(grpc.RpcError):
                await send()

    await asyncio.gather(*(again_and_again() for _ in range(at_once)))


def wide_network() -> problem_pb2.Problem:
    """300 warehouses and 700 customers with coordinates: 300,000 lane prices for each tariff."""
    problem = problem_pb2.Problem(production=[{"plant": "plant", "product": "p"}])
    problem.plants.add(plant="plant", latitude=40, longitude=-90)
    problem.lanes.add(origin="plant", destination="w0", weight_cost=1)
    for n in range(300):
        problem.warehouses.add(warehouse=f"w{n}", latitude=35 + n / 50, longitude=-100)
    for n in range(700):
        problem.customers.add(customer=f"c{n}", latitude=35 + n / 99, longitude=-95)
    problem.demand.add(customer="c0", product="p", period="1", quantity=1)
    return problem


async def generated_lanes(caller: Neighbour) -> None:
    """GetProblem of scenarios that generate 900,000 and 3,000,000 prices, hanging up on some."""

    def scenario(count: int) -> batch_pb2.Scenario:
        tariffs = edit_pb2.Edit(table="modes")
        for n in range(count):
            tariffs.add_rows.rows.add(cells={"mode": f"m{n}", "capacity": "9", "km_cost": "1"})
        costlier = edit_pb2.Edit(table="lanes", scale={"column": "vehicle_cost", "by": 2})
        return batch_pb2.Scenario(name=str(count), edits=[tariffs, costlier])

    request = pb.SubmitBatchRequest(problem=wide_network(), scenarios=map(scenario, (3, 10)))
    _, allowed, refused = (await caller.submit_batch(request)).jobs
    await asyncio.gather(
        caller.flood(3, "GetProblem", pb.GetProblemRequest(job_id=allowed.job_id)),
        caller.flood(3, "GetProblem", pb.GetProblemRequest(job_id=refused.job_id)),
        repeat(
            3, lambda: caller.call("GetProblem", pb.GetProblemRequest(job_id=allowed.job_id), 1)
        ),
    )


async def sweeps(caller: Neighbour) -> None:
    """Sweeps of 1,000 values beside one of 30,000 characters, and beside one of 500,000."""

    def request(length: int) -> pb.SubmitBatchRequest:
        many = batch_pb2.Axis(option="threads", values=[str(n + 1) for n in range(1000)])
        long = batch_pb2.Axis(values=["x" * length])
        long.edit.table, long.edit.set.column = "warehouses", "group"
        return pb.SubmitBatchRequest(problem=TINY, sweeps=[batch_pb2.Sweep(axes=[many, long])])

    await asyncio.gather(*(caller.flood(4, "SubmitBatch", request(n)) for n in (30_000, 500_000)))


async def empty_rows(caller: Neighbour) -> None:
    """Problems of 64 MB that hold 33 million empty rows, twenty at a time."""
    row = problem_pb2.Problem(lanes=[{}]).SerializeToString()
    rows = row * (LARGEST_MESSAGE // len(row))
    await caller.flood(20, "SubmitJob", b"".join(nest(pb.SubmitJobRequest(), "problem", [rows])))


async def padding(caller: Neighbour) -> None:
    """GetJob with ids of 64 MB and of 4 MB, twenty at a time."""
    requests = [pb.GetJobRequest(job_id="x" * size) for size in (LARGEST_MESSAGE, 4 << 20)]
    await asyncio.gather(*(caller.flood(10, "GetJob", request) for request in requests))


async def large_networks(caller: Neighbour) -> None:
    """The largest reference size submitted, and a problem padded to 60 MB fetched."""
    padded = problem_pb2.Problem()
    padded.CopyFrom(TINY)
    padded.MergeFromString(b"\xfa\x7f\x80\x80\x80\x1e" + bytes(60 << 20))  # An unknown field.
    answer = await caller.call("SubmitJob", pb.SubmitJobRequest(problem=padded))
    job_id = pb.SubmitJobResponse.FromString(answer).job.job_id
    await asyncio.gather(
        caller.flood(8, "SubmitJob", pb.SubmitJobRequest(problem=generate("bulk-C105P78T60"))),
        caller.flood(8, "GetProblem", pb.GetProblemRequest(job_id=job_id)),
    )


async def large_batches(caller: Neighbour) -> None:
    """Batches of 1,000 submitted, read, compared, cancelled and deleted, four at a time."""

    async def cycle() -> None:
        request = pb.SubmitBatchRequest(problem=TINY, scenarios=copies(1000))
        batch = pb.GetBatchRequest(batch_id=(await caller.submit_batch(request)).batch_id)
        for method in ("GetBatch", "CompareBatch", "CancelBatch", "DeleteBatch"):
            await caller.call(method, batch)

    await repeat(4, cycle)


async def replays(caller: Neighbour) -> None:
    """500 watches at a time that replay the 1,000 events of a batch."""
    batch = await caller.submit_batch(pb.SubmitBatchRequest(problem=TINY, scenarios=copies(1000)))
    await caller.call("CancelBatch", pb.CancelBatchRequest(batch_id=batch.batch_id))
    await repeat(500, lambda: caller.watch(pb.WatchBatchRequest(batch_id=batch.batch_id)))


async def small_calls(caller: Neighbour) -> None:
    """500 small calls at a time: submissions, and lists of 1,000."""
    await asyncio.gather(
        caller.flood(250, "SubmitJob", pb.SubmitJobRequest(problem=TINY)),
        caller.flood(250, "ListJobs", pb.ListJobsRequest(page_size=1000)),
    )


_KINDS: list[Load] = [
    generated_lanes,
    sweeps,
    empty_rows,
    padding,
    large_networks,
    large_batches,
    replays,
    small_calls,
]


async def all_at_once(caller: Neighbour) -> None:
    """All of the above."""
    await asyncio.gather(*(load(caller) for load in _KINDS))


async def most_memory(caller: Neighbour) -> None:
    """The two that take the most memory, and can do so at the same time."""
    await asyncio.gather(empty_rows(caller), padding(caller))


LOADS = {load.__name__: load for load in [*_KINDS, all_at_once, most_memory]}

"""One caller's small calls, alone and beside another caller's worst."""

import argparse
import asyncio
import contextlib
import multiprocessing
import os
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import grpc
import psutil
from benchmarks.service.loads import LOADS, Neighbour
from benchmarks.service.running import TINY, require

from entrepot.embedded import Stack
from entrepot.v1 import service_pb2 as pb
from entrepot.v1.service_pb2_grpc import EntrepotServiceStub

TOKENS = {"quiet": "token-of-the-quiet-one", "loud": "token-of-the-loud-one"}
PAUSE_SECONDS = 0.002


def neighbour(arguments: argparse.Namespace) -> None:
    """One caller's small calls while another sends the worst that the limits allow."""
    print(f"  {'beside':16} {'':10} calls  median ms  p99 ms  times alone  worst ms  gateway MB")
    alone: dict[str, float] = {}
    for load in ["", *(arguments.loads or LOADS)]:
        times, megabytes = measure(load, arguments.seconds)
        for method, seconds in times.items():
            p99 = statistics.quantiles(seconds, n=100, method="inclusive")[-1]
            print(
                f"  {load or 'nobody':16} {method:10} {len(seconds):5} "
                f"{1000 * statistics.median(seconds):10.1f} {1000 * p99:7.1f} "
                f"{p99 / alone.setdefault(method, p99):12.1f} {1000 * max(seconds):9.0f} "
                f"{megabytes:11}",
                flush=True,
            )
    _, megabytes = measure("most_memory", arguments.seconds, is_silent=True)
    print(f"  with nobody to rest for, most_memory takes the gateway to {megabytes} MB")


def measure(
    load: str, seconds: float, *, is_silent: bool = False
) -> tuple[dict[str, list[float]], int]:
    """Return the times of the small calls by method, and the peak memory of a new gateway."""
    settings = {"ENTREPOT_TOKENS": ",".join(map(":".join, TOKENS.items()))}
    # A private stack has these two limits lifted, so they are put back to their defaults.
    settings |= {"ENTREPOT_MAX_CHECK_MB": "", "ENTREPOT_MAX_STORED_MB": ""}
    spawn = multiprocessing.get_context("spawn")
    peak, started = spawn.Value("q", 0), spawn.Event()
    with (
        tempfile.TemporaryDirectory() as data,
        Stack(workers=0, data=data, settings=settings) as stack,
        grpc.insecure_channel(stack.wait().address) as channel,
    ):
        processes = [spawn.Process(target=follow_memory, args=(stack.pids["gateway"], peak))]
        if load:
            processes.append(spawn.Process(target=send, args=(stack.address, load, started)))
        for process in processes:
            process.start()
        try:
            stub = EntrepotServiceStub(channel)
            make_small_calls(stub, 1.0)
            while load and not started.is_set():
                make_small_calls(stub, 0.1)
            time.sleep(seconds if is_silent else 0)
            times = make_small_calls(stub, 0 if is_silent else seconds)
            require(all(process.is_alive() for process in processes), f"{load} broke off")
        finally:
            for process in processes:
                process.kill()
                process.join()
    return times, peak.get_obj().value >> 20


def make_small_calls(stub: Any, seconds: float) -> dict[str, list[float]]:
    """Submit a tiny job, look at it four times and delete it, with a pause after each call."""
    times: dict[str, list[float]] = defaultdict(list)
    metadata = [("authorization", f"Bearer {TOKENS['quiet']}")]

    def timed(method: str, request: Any) -> Any:
        call: Callable[..., Any] = getattr(stub, method)
        began = time.perf_counter()
        response = call(request, metadata=metadata)
        times[method].append(time.perf_counter() - began)
        time.sleep(PAUSE_SECONDS)
        return response

    end = time.monotonic() + seconds
    while time.monotonic() < end:
        job_id = timed("SubmitJob", pb.SubmitJobRequest(problem=TINY)).job.job_id
        for _ in range(4):
            timed("GetJob", pb.GetJobRequest(job_id=job_id))
        timed("DeleteJob", pb.DeleteJobRequest(job_id=job_id, force=True))
    return times


def stand_aside() -> None:
    """Take only idle processor time, as a program on another machine would take none."""
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def send(address: str, load: str, started: Any) -> None:
    async def run() -> None:
        options = [("grpc.max_receive_message_length", -1)]
        async with grpc.aio.insecure_channel(address, options) as channel:
            started.set()
            await LOADS[load](Neighbour(channel, TOKENS["loud"]))

    stand_aside()
    asyncio.run(run())


def follow_memory(pid: int, peak: Any) -> None:
    """Keep the most resident memory that the gateway and its helpers had together."""
    gateway = psutil.Process(pid)
    while True:
        total = 0
        for process in [gateway, *gateway.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
        peak.value = max(peak.value, total)
        time.sleep(0.05)

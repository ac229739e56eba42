"""Latency, scale-out, watchers, killed workers and the load on Redis."""

import argparse
import asyncio
import contextlib
import os
import random
import signal
import statistics
import threading
import time
from collections import Counter
from collections.abc import Callable

import grpc
import psutil
from benchmarks.service.running import (
    ENDLESS,
    EXACT,
    TINY,
    Service,
    copies,
    object_store,
    require,
    service,
)

from entrepot.embedded import Stack
from entrepot.generator import generate
from entrepot.v1 import batch_pb2, plan_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot.v1.service_pb2_grpc import EntrepotServiceStub

# A Redis is taken to be full when this share of its one thread is in use.
REDIS_BUDGET = 0.5


def latency(arguments: argparse.Namespace) -> None:
    """Submit to result for a tiny problem, one job at a time."""
    with service(1) as running:
        times = sorted(running.solve_tiny() for _ in range(arguments.jobs))
    median = statistics.median(times)
    print(f"  {len(times)} jobs: median {median:.3f} s, slowest {times[-1]:.3f} s")


def scale_out(arguments: argparse.Namespace) -> None:
    """A ±10% demand sweep on one and two one-thread workers, cold, then from the base's plan."""
    count = arguments.solves - 1
    axis = batch_pb2.Axis(values=[f"{0.9 + 0.2 * n / (count - 1):.6f}" for n in range(count)])
    axis.edit.table, axis.edit.scale.column = "demand", "quantity"
    problem = generate(arguments.network)
    for table in (problem.production, problem.plants, problem.warehouses):
        for row in table:  # Room for the highest demand, so that every scenario has a plan.
            for field, value in row.ListFields():
                if field.name.endswith("capacity"):
                    setattr(row, field.name, 1.1 * value)
    request = pb.SubmitBatchRequest(
        problem=problem,
        options=plan_pb2.SolveOptions(time_limit=arguments.time_limit),
        sweeps=[batch_pb2.Sweep(axes=[axis])],
    )

    def run(running: Service, label: str, *, cold: bool) -> float:
        request.cold_start = cold
        seconds, jobs = running.run_batch(request)
        ends = Counter(plan_pb2.Outcome.Name(job.outcome).split("_", 1)[1].lower() for job in jobs)
        print(f"  {len(jobs)} solves of {arguments.network}, {label}: {seconds:.1f} s {dict(ends)}")
        return seconds

    with service(1) as running:
        one = run(running, "one worker, cold", cold=True)
    with service(2) as running:
        two = run(running, "two workers, cold", cold=True)
        warm = run(running, "two workers, from the base's plan", cold=False)
    print(f"  two workers are {one / two:.2f} times as fast")
    print(f"  starting from the base's plan takes {warm / two:.2f} of the cold time")


def watchers(arguments: argparse.Namespace) -> None:
    """Many watchers on one gateway, each on a connection of its own."""
    count = arguments.watchers
    with service(1) as running:
        stub, address = running.stub, running.stack.address
        gateway = psutil.Process(running.stack.pids["gateway"])

        def measure(label: str, job_ids: list[str], end: Callable[[], object]) -> None:
            before = sum(gateway.cpu_times()[:2])
            lags, events = asyncio.run(watch_all(address, job_ids, end, arguments.hold))
            cpu = sum(gateway.cpu_times()[:2]) - before
            print(
                f"  {count} watchers of {label} for {arguments.hold:g} s: {events} events, "
                f"{count - len(lags)} dropped; the last final event came "
                f"{max(lags, default=0):.2f} s after its job's end; "
                f"gateway {gateway.memory_info().rss >> 20} MB and {cpu:.1f} s of CPU"
            )
            require(len(lags) == count, "a watcher was dropped or missed an event")

        job = pb.CancelJobRequest(job_id=stub.SubmitJob(ENDLESS).job.job_id)
        measure("one running job", [job.job_id] * count, lambda: stub.CancelJob(job))

        # The base keeps the only worker, so its scenarios wait.
        request = pb.SubmitBatchRequest(
            problem=ENDLESS.problem, options=EXACT, scenarios=copies(count - 1)
        )
        batch = stub.SubmitBatch(request).batch
        cancel = pb.CancelBatchRequest(batch_id=batch.batch_id)
        job_ids = [each.job_id for each in batch.jobs]
        measure("a job each", job_ids, lambda: stub.CancelBatch(cancel))


async def watch_all(
    address: str, job_ids: list[str], end: Callable[[], object], hold: float
) -> tuple[list[float], int]:
    """Return how late the final event was for each watcher that missed none, and all events."""
    started: set[int] = set()
    lags: list[float] = []
    errors: Counter[str] = Counter()

    async def watch(number: int, job_id: str) -> int:
        sequences = []
        own_connection = [("grpc.use_local_subchannel_pool", 1)]
        async with grpc.aio.insecure_channel(address, own_connection) as channel:
            stream = EntrepotServiceStub(channel).WatchJob(pb.WatchJobRequest(job_id=job_id))
            try:
                async for news in stream:
                    started.add(number)
                    if news.HasField("event"):
                        sequences.append(news.event.sequence)
                    if news.event.final and sequences == list(range(1, len(sequences) + 1)):
                        lags.append(time.time() - news.event.job.end_time.ToMilliseconds() / 1000)
            except grpc.aio.AioRpcError as error:
                errors[f"{error.code().name}: {error.details()}"] += 1
        started.add(number)
        return len(sequences)

    watches = asyncio.gather(*(watch(*pair) for pair in enumerate(job_ids)))
    while len(started) < len(job_ids):
        await asyncio.sleep(0.05)
    await asyncio.sleep(hold)
    await asyncio.to_thread(end)
    events = sum(await watches)
    for text, times in errors.items():
        print(f"  {times} watches ended with {text}")
    return lags, events


def chaos(arguments: argparse.Namespace) -> None:
    """A batch of tiny problems while workers are killed at random."""
    scenarios = copies(arguments.scenarios)
    for scenario in scenarios:
        edit = scenario.edits.add(table="production")
        edit.add.column, edit.add.by = "unit_cost", int(scenario.name)
    chance, done, kills = random.Random(0), threading.Event(), []

    def kill_workers(stack: Stack) -> None:
        while not done.wait(chance.uniform(0.5, 1.5) * arguments.kill_every):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid := stack.pids[f"worker-{chance.randint(1, 2)}"], signal.SIGKILL)
                kills.append(pid)

    with (
        object_store(arguments.store or "redis") as store,
        service(2, lease_seconds=2, object_store=store) as running,
    ):
        killer = threading.Thread(target=kill_workers, args=(running.stack,))
        killer.start()
        try:
            request = pb.SubmitBatchRequest(problem=TINY, options=EXACT, scenarios=scenarios)
            seconds, ends = running.run_batch(request)
        finally:
            done.set()
            killer.join()

    times_ended = Counter(job.name for job in ends)
    lost = sum(name not in times_ended for name in ["base", *(s.name for s in scenarios)])
    twice = sum(times > 1 for times in times_ended.values())
    # Every unit made costs n more in scenario n, so each answer can be checked.
    costs = {job.name: job.progress.cost for job in ends}
    units = sum(row.quantity for row in TINY.demand)
    expected = {s.name: costs["base"] + int(s.name) * units for s in scenarios}
    wrong = sum(abs(costs.get(name, 0) / cost - 1) > 1e-6 for name, cost in expected.items())
    print(
        f"  {len(scenarios)} scenarios in {seconds:.1f} s, with {len(kills)} workers killed and "
        f"{sum(job.attempts > 1 for job in ends)} jobs retried: "
        f"{lost} lost, {twice} finished twice, {wrong} wrong"
    )
    require(not (lost or twice or wrong), "not every scenario ended once, with the right cost")


def redis_load(arguments: argparse.Namespace) -> None:
    """What one busy worker, with its share of the gateway and one watcher, asks of Redis."""

    def report(label: str, used: Counter[str], seconds: float, units: float, unit: str) -> None:
        print(
            f"  {label}: {1000 * used['cpu'] / units:.2f} ms of CPU, "
            f"{used['commands'] / units:.0f} commands and {used['traffic'] / units / 1000:.1f} kB "
            f"{unit}; {REDIS_BUDGET:.0%} of one Redis carries "
            f"{REDIS_BUDGET * seconds / used['cpu']:.0f} such workers"
        )

    with service(1) as running:
        before = running.redis_use()
        seconds = sum(running.solve_tiny() for _ in range(arguments.jobs))
        used = running.redis_use() - before
        report("tiny jobs back to back", used, seconds, arguments.jobs, "a job")
        print(
            f"  a tiny job keeps {used['memory'] / arguments.jobs / 1000:.1f} kB until it expires"
        )

        options = plan_pb2.SolveOptions(gap=0, time_limit=2 * arguments.hold)
        request = pb.SolveRequest(problem=generate("bulk-C10P10T12"), options=options)
        before, began = running.redis_use(), time.perf_counter()
        list(running.stub.Solve(request))
        used, seconds = running.redis_use() - before, time.perf_counter() - began
        report(f"bulk-C10P10T12 for {seconds:.0f} s", used, seconds, seconds, "a second")
        print(f"  that job keeps {used['memory'] / 1000:.0f} kB until it expires")

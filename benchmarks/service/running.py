"""A whole stack to measure, whose Redis syncs every write to disk."""

import contextlib
import os
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc
import redis

from entrepot.embedded import Stack
from entrepot.generator import generate
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2
from entrepot.v1 import service_pb2 as pb
from entrepot.v1.service_pb2_grpc import EntrepotServiceStub

TINY = generate("bulk-C2P1T2", plants=1, warehouses=2)
EXACT = plan_pb2.SolveOptions(gap=0)
ENDLESS = pb.SubmitJobRequest(problem=generate("thin-C6P5T24"), options=EXACT)


@dataclass
class Service:
    stack: Stack
    stub: Any

    def solve_tiny(self) -> float:
        """Return the seconds from submitting a tiny problem to holding its result."""
        began = time.perf_counter()
        *_, last = self.stub.Solve(pb.SolveRequest(problem=TINY, options=EXACT))
        require(last.result.outcome == plan_pb2.OUTCOME_OPTIMAL, f"a tiny job ended as {last}")
        return time.perf_counter() - began

    def run_batch(self, request: pb.SubmitBatchRequest) -> tuple[float, list[job_pb2.Job]]:
        """Return a batch's seconds from submission to end, and a job for each end announced."""
        began = time.perf_counter()
        batch_id = self.stub.SubmitBatch(request).batch.batch_id
        stream = self.stub.WatchBatch(pb.WatchBatchRequest(batch_id=batch_id))
        ends = [news.event.job for news in stream if news.event.job.HasField("end_time")]
        return time.perf_counter() - began, ends

    def redis_use(self) -> Counter[str]:
        with redis.Redis.from_url(self.stack.redis_url) as client:
            report = client.info()
        return Counter(
            cpu=report["used_cpu_sys"] + report["used_cpu_user"],
            commands=report["total_commands_processed"],
            traffic=report["total_net_input_bytes"] + report["total_net_output_bytes"],
            memory=report["used_memory"],
        )


@contextlib.contextmanager
def service(workers: int, **settings: object) -> Iterator[Service]:
    """Yield a stack of one-thread workers, once every one of them is warm."""
    variables = {f"ENTREPOT_{name.upper()}": str(value) for name, value in settings.items()}
    with (
        tempfile.TemporaryDirectory() as data,
        Stack(workers=workers, threads=1, data=data, settings=variables) as stack,
        grpc.insecure_channel(stack.wait().address) as channel,
    ):
        running = Service(stack, EntrepotServiceStub(channel))
        jobs = [running.stub.SubmitJob(ENDLESS).job.job_id for _ in range(workers)]
        for job_id in jobs:
            watch = running.stub.WatchJob(pb.WatchJobRequest(job_id=job_id))
            next(news for news in watch if news.event.job.attempts)
            watch.cancel()
        for job_id in jobs:
            running.stub.CancelJob(pb.CancelJobRequest(job_id=job_id))
            list(running.stub.WatchJob(pb.WatchJobRequest(job_id=job_id)))
        # A cancelled solver may be replaced; this outlasts the new one's warm-up.
        running.run_batch(pb.SubmitBatchRequest(problem=TINY, scenarios=copies(20 * workers)))
        yield running


@contextlib.contextmanager
def object_store(kind: str) -> Iterator[str]:
    """Yield the address of a new folder or S3 bucket, or nothing for "redis"."""
    with tempfile.TemporaryDirectory() as folder:
        if kind != "s3":
            yield folder if kind == "folder" else ""
            return
        from tests.service.s3 import WEED, S3Server

        require(bool(WEED), "--store s3 needs SeaweedFS's weed")
        with S3Server(Path(folder)) as server:
            for name in [name for name in os.environ if name.startswith("AWS_")]:
                del os.environ[name]
            os.environ.update(server.environment)
            yield server.wait().url


def copies(count: int) -> list[batch_pb2.Scenario]:
    return [batch_pb2.Scenario(name=str(number)) for number in range(count)]


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {fault}")

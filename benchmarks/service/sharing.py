"""What lets several callers share one service: fair shares, and plans kept outside Redis."""

import argparse
import random
import time

import redis
from benchmarks.service.running import ENDLESS, TINY, copies, object_store, require, service

from entrepot import Client
from entrepot.audit import Auditor
from entrepot.embedded import Stack
from entrepot.v1 import job_pb2, problem_pb2
from entrepot.v1 import service_pb2 as pb

TOKENS = {"heavy": "token-of-the-heavy-one", "light": "token-of-the-light-one"}
MARGIN_SECONDS, MOST_REDIS_MB = 10, 200


def fair_share(arguments: argparse.Namespace) -> None:
    """A small job, while another caller's jobs with a time limit of a day hold every worker."""
    settings = {"ENTREPOT_TOKENS": ",".join(map(":".join, TOKENS.items()))}
    settings["ENTREPOT_PREEMPT_SECONDS"] = str(arguments.preempt)
    with (
        Stack(workers=2, threads=1, settings=settings) as stack,
        Client(stack.wait().address, token=TOKENS["heavy"]) as heavy,
        Client(stack.address, token=TOKENS["light"]) as light,
    ):
        batch = heavy.submit_batch(
            ENDLESS.problem, copies(9), cold_start=True, gap=0, time_limit=86400
        )

        def running() -> list[job_pb2.Job]:
            while True:
                jobs = heavy.batch(batch.batch_id).jobs
                jobs = [job for job in jobs if job.state == job_pb2.JOB_STATE_RUNNING]
                if len(jobs) == 2 and all(job.progress.HasField("cost") for job in jobs):
                    return jobs
                time.sleep(0.1)

        times = []
        for _ in range(arguments.rounds):
            before, began = running(), time.perf_counter()
            light.solve(TINY, gap=0)
            times.append(time.perf_counter() - began)
            after = running()
            interrupted = sum(job.attempts for job in after) - sum(job.attempts for job in before)
            require(interrupted == 1, f"{interrupted} jobs were interrupted and went on")
            for job in before:
                plan = heavy.result(job.job_id).plan
                is_kept = plan.cost <= job.progress.cost
                require(
                    is_kept and not Auditor(ENDLESS.problem).check(plan).faults, "a plan is lost"
                )
    print(
        f"  with a set time of {arguments.preempt:g} s, the small job ended after "
        f"{', '.join(f'{seconds:.1f}' for seconds in times)} s; each interrupted job kept its plan"
    )
    require(max(times) <= arguments.preempt + MARGIN_SECONDS, "the small job waited too long")


def long_named_network(customers: int) -> problem_pb2.Problem:
    """It is solved at once, and random names make its plan large and hard to compress."""
    chance = random.Random(0)
    problem = problem_pb2.Problem(
        production=[{"plant": "plant", "product": "p"}],
        warehouses=[{"warehouse": "w", "fixed_cost": 1}],
        lanes=[{"origin": "plant", "destination": "w", "weight_cost": 1}],
    )
    for _ in range(customers):
        name = "".join(chr(chance.randrange(0x20000, 0x2A6D0)) for _ in range(200))
        problem.demand.add(customer=name, product="p", period="1", quantity=1)
        problem.lanes.add(origin="w", destination=name, weight_cost=1)
    return problem


def large_results(arguments: argparse.Namespace) -> None:
    """A batch whose plans take over 1 MB each, even compressed, with an object store."""
    problem, count = long_named_network(2200), arguments.scenarios
    request = pb.SubmitBatchRequest(problem=problem, scenarios=copies(count), cold_start=True)
    with (
        object_store(arguments.store or "folder") as store,
        # A private stack has the quota lifted, so it is put back to its default.
        service(2, object_store=store, max_stored_mb="") as running,
        redis.Redis.from_url(running.stack.redis_url) as server,
    ):
        seconds, jobs = running.run_batch(request)
        [caller] = running.stub.ListCallers(pb.ListCallersRequest()).callers
        peak = server.info()["used_memory_peak"] / 1e6
        with Client(running.stack.address) as client:
            faults = Auditor(problem).check(client.result(jobs[-1].job_id).plan).faults
    solved = sum(job.state == job_pb2.JOB_STATE_SUCCEEDED for job in jobs)
    print(
        f"  {solved} of {count + 1} jobs solved in {seconds:.0f} s, with "
        f"{caller.object_bytes / 1e6:,.0f} MB stored; Redis took at most {peak:.0f} MB"
    )
    require(solved == count + 1 and not faults, "not every job has its plan")
    require(caller.object_bytes > 1e6 * count, "the plans are too small to show anything")
    require(peak < MOST_REDIS_MB, "Redis took too much memory")

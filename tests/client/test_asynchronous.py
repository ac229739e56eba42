import asyncio
import inspect

import grpc
import pytest
from tests.packaging.release import client_methods
from tests.running import free_port
from tests.support import tiny_problem

from entrepot import AsyncClient, Client, InvalidInputError, NotFoundError, ServiceError
from entrepot.v1 import job_pb2
from entrepot.v1.batch_pb2 import Scenario


def test_it_has_every_method_of_the_client_and_none_blocks():
    for name in client_methods():
        method = getattr(AsyncClient, name)
        is_async = inspect.iscoroutinefunction(method) or inspect.isasyncgenfunction(method)
        assert is_async or name.startswith("watch"), name


def test_many_solves_at_once_a_batch_a_hedge_and_errors(server):
    async def run():
        async with AsyncClient(server) as client:
            labels, seen = {"test": "async"}, []
            solves = [client.solve(tiny_problem(), gap=0, labels=labels) for _ in range(20)]
            solves.append(
                client.hedge(tiny_problem(), [Scenario(name="a")], on_progress=seen.append)
            )
            costs = [result.plan.cost for result in await asyncio.gather(*solves)]
            assert costs == pytest.approx([400] * 21)
            assert seen[-1].cost == pytest.approx(400)
            jobs = [job async for job in client.jobs(labels=labels)]
            assert len(jobs) == 20
            assert len([row async for row in client.plan_rows(jobs[0].job_id, "flows")]) == 6
            batch = await client.submit_batch(tiny_problem(), [Scenario(name="a")])
            assert len((await client.wait_batch(batch.batch_id)).scenarios) == 2
            with pytest.raises(InvalidInputError, match="gap"):
                await client.solve(tiny_problem(), gap=2)
            with pytest.raises(NotFoundError):
                await client.wait("0" * 20)
        with pytest.raises(ServiceError, match="closed"):
            await client.job(jobs[0].job_id)

    asyncio.run(run())


def test_cancelling_a_solve_cancels_its_job(server, endless_problem):
    async def run():
        async with AsyncClient(server) as client:
            has_begun = asyncio.Event()
            keywords = {"gap": 0, "request_id": "cancelled task"}
            solve = client.solve(endless_problem, on_progress=lambda _: has_begun.set(), **keywords)
            task = asyncio.create_task(solve)
            await has_begun.wait()
            [job] = [job async for job in client.jobs(request_id="cancelled task")]
            assert (await client.job(job.job_id, wait=0.1)).state == job_pb2.JOB_STATE_RUNNING
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            return job.job_id

    job_id = asyncio.run(run())
    with Client(server) as client:
        assert client.job(job_id, wait=100).state == job_pb2.JOB_STATE_CANCELLED


def test_closing_the_client_is_an_error_to_a_waiting_task_and_no_cancellation(
    server, endless_problem
):
    async def run(job_id):
        async with AsyncClient(server) as client:
            has_begun = asyncio.Event()
            task = asyncio.create_task(client.wait(job_id, on_progress=lambda _: has_begun.set()))
            await has_begun.wait()
        with pytest.raises(ServiceError, match="has been closed"):
            await task

    with Client(server) as client:
        job_id = client.submit(endless_problem, gap=0).job_id
        try:
            asyncio.run(run(job_id))
        finally:
            client.delete(job_id, force=True)


def test_a_server_that_lacks_a_call_is_said_to_be_of_an_earlier_release():
    async def run():
        server, address = grpc.aio.server(), f"127.0.0.1:{free_port()}"
        server.add_insecure_port(address)
        await server.start()
        try:
            async with AsyncClient(address) as client:
                await client.hedge(tiny_problem(), [Scenario(name="a")])
        finally:
            await server.stop(0)

    with pytest.raises(ServiceError, match="earlier release"):
        asyncio.run(run())

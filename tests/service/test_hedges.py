"""A hedge across several workers."""

import pytest

from entrepot import Client
from entrepot.analysis.stochastic.scenarios import list_futures
from entrepot.audit import Auditor
from entrepot.v1 import job_pb2
from entrepot.v1.hedge_pb2 import Draw, Futures
from entrepot_jobs.fleet import WorkerFacts
from tests.service.cluster import (
    ENDLESS,
    EXACT,
    assert_ended_once,
    hard_problem,
    refused,
    wait_for,
)

FUTURES = Futures(draw=Draw(futures=4, demand_error={"customer": 0.2}))


def test_a_hedge_outlives_its_helper_and_its_own_worker_and_yields_to_jobs(cluster):
    workers, gateway = [cluster.worker(lease_seconds=2) for _ in range(3)], cluster.gateway()
    api, problem = cluster.api(gateway), hard_problem()
    job_id = api.SubmitHedge(problem=problem, futures=FUTURES, options=ENDLESS).job.job_id

    def those_that(event):
        return [worker for worker in workers if event in worker.log]

    wait_for(lambda: len(those_that("helping a hedge")) == 2)
    api.until(job_id, lambda job: job.progress.HasField("cost"))
    (owner,), (lost, last) = those_that("job started"), those_that("helping a hedge")
    lost.kill()
    before = api.job(job_id).progress
    api.until(job_id, lambda job: job.progress.gap < before.gap)

    other = api.submit(options=EXACT)
    assert api.events(other)[-1].job.progress.cost == pytest.approx(400)
    assert next(r for r in last.records if r["event"] == "left a hedge")["reason"] == ""
    assert api.job(job_id).attempts == 1

    owner.kill()
    api.until(job_id, lambda job: job.attempts == 2)
    events = api.cancel(job_id)
    assert_ended_once(events)
    assert events[-1].job.state == job_pb2.JOB_STATE_CANCELLED
    with Client(gateway.address) as client:
        result = client.result(job_id)
    expected = 0
    for scenario, part in zip(list_futures(FUTURES), result.plan.scenarios, strict=True):
        audit = Auditor(scenario.problem(problem)[0]).check(part.plan)
        assert (audit.faults, part.plan.warehouses) == ([], result.plan.warehouses)
        expected += scenario.probability * audit.cost
    assert result.bound < result.plan.cost == pytest.approx(expected)

    for each in (job_id, other):
        api.DeleteJob(job_id=each)
    assert cluster.job_keys() == set()


def test_a_hedge_keeps_to_the_limit_on_scenarios(desk):
    for counts in ({"futures": 1001}, {"futures": 2, "fresh": 1001}):
        draw = Draw(**counts, demand_error={"overall": 0.1})
        with refused("RESOURCE_EXHAUSTED", "ENTREPOT_MAX_SCENARIOS"):
            desk.ann.SubmitHedge(problem=hard_problem(), futures={"draw": draw})


def test_a_helper_whose_solver_freezes_leaves_the_hedge_which_goes_on(cluster):
    workers, api = [cluster.worker() for _ in range(2)], cluster.api()
    job_id = api.SubmitHedge(problem=hard_problem(), futures=FUTURES, options=ENDLESS).job.job_id
    [helper] = wait_for(lambda: [worker for worker in workers if "helping a hedge" in worker.log])

    helper.solver().suspend()

    helper.wait_for_log("The solver process does not respond.")
    before = api.job(job_id).progress
    job = api.until(job_id, lambda job: 0 < job.progress.gap < (before.gap or 1))
    assert job.attempts == 1


def test_only_a_worker_of_the_same_release_and_with_room_helps(desk):
    desk.ann.SubmitHedge(problem=hard_problem(), futures=FUTURES)
    job_id = desk.claim().job.job_id
    desk.redis.hset(f"entrepot:job:{job_id}", "needs", 500)
    assert desk.leases.assist(WorkerFacts(1000, release="9.9.9"), "") is None
    assert desk.leases.assist(WorkerFacts(400), "") is None
    assert desk.leases.assist(WorkerFacts(1000), "").job.job_id == job_id

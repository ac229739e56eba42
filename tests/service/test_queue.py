"""Turns and leases. The test plays the worker, so every order of events is exact."""

import random
from collections import Counter

import pytest

from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs.scripts import LeaseLostError
from tests.service.cluster import news, wait_for
from tests.support import tiny_problem

CRASH = job_pb2.Failure(code="SOLVER_CRASHED", message="It crashed.")


def names(desk, count):
    return [desk.claim().job.name for _ in range(count)]


def start_cost(claim):
    return plan_pb2.Result.FromString(claim.start).plan.cost


@pytest.mark.parametrize("caller", ["ann", "bob"])
def test_a_single_job_behind_the_largest_batch_takes_the_next_slot(desk, caller):
    desk.ann.submit_batch(1000)
    assert names(desk, 2) == ["base", "s0"]
    getattr(desk, caller).submit(name="single")
    assert names(desk, 3) == ["single", "s1", "s2"]


def test_callers_take_turns_however_many_batches_they_have(desk):
    for _ in range(4):
        desk.ann.submit_batch(5)
    bobs = desk.bob.submit_batch(9).batch_id
    assert [desk.claim().job.batch_id == bobs for _ in range(12)] == [True, False] * 6


def test_a_trickle_of_single_jobs_does_not_starve_a_batch(desk):
    desk.ann.submit_batch(20)
    served = []
    for _ in range(10):
        desk.bob.submit(name="single")
        served += names(desk, 1)
    assert served.count("single") == 5


def test_a_batch_stores_its_problem_once(desk):
    desk.ann.submit_batch(3)
    assert len(desk.redis.keys("entrepot:blob:*")) == 1
    assert {desk.claim().inputs.problem for _ in range(4)} == {tiny_problem().SerializeToString()}


def test_an_attempt_whose_lease_ran_out_can_write_nothing(desk):
    job_id = desk.ann.submit()
    late = desk.claim(lease_seconds=1)
    desk.leases.report(late, news(9))
    current = wait_for(desk.claim)
    assert (current.job.attempts, start_cost(current)) == (2, 9)

    for write in (desk.leases.report, desk.leases.release, lambda claim, _: desk.finish(claim)):
        with pytest.raises(LeaseLostError):
            write(late, news(1))

    assert desk.ann.job(job_id).state == job_pb2.JOB_STATE_RUNNING
    assert desk.ann.result(job_id).plan.cost == 9
    desk.finish(current, 8)
    with pytest.raises(LeaseLostError):
        desk.finish(current, 8)


def test_lost_workers_are_counted_apart_from_failures_and_have_their_own_cap(desk):
    job_id = desk.ann.submit()
    for lost in range(3):
        wait_for(lambda: desk.claim(lease_seconds=0.01, max_attempts=2, max_lost_workers=3))
        if not lost:
            claim = wait_for(lambda: desk.claim(max_attempts=2))
            assert desk.leases.release(claim, news(9), CRASH) == "queued"
    job = desk.ann.events(job_id)[-1].job
    assert (job.failure.code, job.attempts) == ("WORKER_LOST", 4)
    assert (job.outcome, job.stop_reason) == (
        plan_pb2.OUTCOME_FEASIBLE,
        plan_pb2.STOP_REASON_FAILED,
    )


def test_handing_a_job_back_uses_up_no_attempt(desk):
    desk.ann.submit()
    for _ in range(5):
        assert desk.leases.release(desk.claim(max_attempts=1), news(9)) == "queued"
    assert desk.leases.release(desk.claim(max_attempts=1), news(9), CRASH) == "failed"


def test_a_lost_ticket_is_replaced(desk):
    desk.ann.submit()
    desk.redis.delete("entrepot:tickets")
    assert wait_for(lambda: desk.redis.llen("entrepot:tickets")) == 1


@pytest.mark.parametrize("seed", range(5))
def test_every_job_ends_exactly_once_whatever_happens(desk, seed):
    chance = random.Random(seed)
    scenarios = [{"name": str(n), "fix_base_contracts": chance.random() < 0.3} for n in range(12)]
    batches = [
        (api, api.submit_batch(scenarios, cold_start=chance.random() < 0.5))
        for api in (desk.ann, desk.ann, desk.bob)
    ]
    jobs = [(api, job.job_id) for api, batch in batches for job in batch.jobs]
    jobs += [(api, api.submit()) for api in (desk.ann, desk.bob) * 3]
    claims = []
    while desk.leases.totals().unfinished:
        if chance.random() < 0.1:
            api, job_id = chance.choice(jobs)
            api.CancelJob(job_id=job_id)
        elif claims and chance.random() < 0.5:
            claim = claims.pop(chance.randrange(len(claims)))
            desk.leases.report(claim, news(2))
            if chance.random() < 0.5:
                desk.finish(claim)
            else:
                desk.leases.release(claim, news(2), chance.choice([None, CRASH]))
        elif claim := desk.claim():
            claims.append(claim)
        else:
            assert claims, "a job is unfinished, and yet neither running nor to be had"

    for api, job_id in jobs:
        assert [event.job.HasField("end_time") for event in api.events(job_id)].count(True) == 1
    for api, batch in batches:
        events = api.batch_events(batch.batch_id)
        ends = [event.job for event in events if event.job.HasField("end_time")]
        assert sorted(job.job_id for job in ends) == sorted(job.job_id for job in batch.jobs)
        states = Counter(job_pb2.JobState.Name(job.state).split("_")[-1].lower() for job in ends)
        assert {field.name: count for field, count in events[-1].counts.ListFields()} == states

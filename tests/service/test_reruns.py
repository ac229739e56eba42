"""A result says when an interruption may have changed it, and so does whatever is built on it."""

import pytest

from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.plan_pb2 import Progress, Result
from entrepot_jobs import records, reruns
from entrepot_jobs.leases import News
from entrepot_worker.best import Best
from tests.service.cluster import ENDLESS, EXACT, hard_problem

SUCCEEDED = job_pb2.Job(state="JOB_STATE_SUCCEEDED", stop_reason="STOP_REASON_SOLVED")
CRASH = job_pb2.Failure(code="SOLVER_CRASHED", message="It crashed.")


def found(claim, cost, work):
    """What a worker stores when its solver has a plan."""
    best = Best(claim)
    best.take_progress(Progress(work=work))
    best.take_plan(Result(plan={"cost": cost}))
    return best.news(1)


def solve(desk, claim, cost=5, **fields):
    """End a job as its worker would."""
    last = Result(plan={"cost": cost}, stop_reason="STOP_REASON_SOLVED", **fields)
    desk.leases.finish(claim, Best(claim).conclude(last, gap_asked=0), SUCCEEDED)
    return desk.ann.result(claim.job.job_id)


@pytest.mark.parametrize("how", ["preempted", "crashed"])
def test_a_resumed_job_says_so_and_counts_all_its_work(desk, how):
    job_id, claim = desk.ann.submit(), desk.claim()
    if how == "preempted":
        desk.leases.hand_back(claim, found(claim, 9, work=30), how)
    else:
        desk.leases.release(claim, found(claim, 9, work=30), CRASH)
    assert desk.ann.result(job_id).why_not_repeatable == reruns.UNFINISHED

    result = solve(desk, desk.claim(), work=12)

    assert (result.why_not_repeatable, result.work) == (reruns.RESUMED, 42)
    assert desk.ann.job(job_id).progress.work == 42


def test_an_attempt_that_found_nothing_changes_nothing(desk):
    desk.ann.submit()
    desk.leases.release(desk.claim(), News(Progress()), CRASH)
    assert solve(desk, desk.claim()).why_not_repeatable == ""


def test_a_failed_job_says_so_and_so_does_one_that_starts_from_its_plan(desk):
    job_id, claim = desk.ann.submit(), desk.claim(max_attempts=1)
    desk.leases.release(claim, found(claim, 9, work=30), CRASH)
    assert "failed" in desk.ann.result(job_id).why_not_repeatable
    assert desk.ann.result(job_id).work == 30
    desk.ann.submit(start_job_id=job_id)
    assert "another job's plan" in solve(desk, desk.claim()).why_not_repeatable


@pytest.mark.parametrize("cold_start", [False, True])
@pytest.mark.parametrize("base_ends", ["solved", "out of time", "cancelled"])
def test_a_scenario_is_as_repeatable_as_what_it_takes_from_the_base(desk, base_ends, cold_start):
    batch = desk.ann.submit_batch(1, cold_start=cold_start)
    if base_ends == "cancelled":
        desk.ann.CancelJob(job_id=batch.jobs[0].job_id)
    else:
        solve(desk, desk.claim(), why_not_repeatable="Time ran out." * (base_ends != "solved"))
    why = solve(desk, desk.claim()).why_not_repeatable
    assert ("the base's result" in why) == bool(why) == (base_ends != "solved" and not cold_start)


@pytest.mark.parametrize("reason", ["", "Time ran out."])
def test_a_base_is_as_repeatable_as_the_plan_that_it_takes(desk, reason):
    batch = desk.ann.submit_batch(1)
    solve(desk, desk.claim(), cost=9, work=7)
    desk.leases.offer(desk.claim(), Result(plan={"cost": 5}, why_not_repeatable=reason))
    result = desk.ann.result(batch.jobs[0].job_id)
    assert (result.plan.cost, result.work, bool(result.why_not_repeatable)) == (5, 7, bool(reason))


def test_an_outline_keeps_how_the_search_ended():
    ending = Result(work=7, limit=plan_pb2.LIMIT_WORK, why_not_repeatable="So.", bound=0)
    assert records.outline(ending) == ending


def test_a_real_worker_marks_a_cancelled_base_and_all_that_follows_from_it(api):
    assert api.result(api.events(api.submit(options=EXACT))[0].job.job_id).why_not_repeatable == ""
    scenario = {"name": "loose", "options": {"gap": 0.9}}
    base, loose = api.submit_batch([scenario], hard_problem(), options=ENDLESS).jobs
    api.until(base.job_id, lambda job: job.progress.HasField("cost"))
    api.cancel(base.job_id)
    api.events(loose.job_id)
    assert "cancelled" in api.result(base.job_id).why_not_repeatable
    assert "the base's result" in api.result(loose.job_id).why_not_repeatable

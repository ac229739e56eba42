"""Fair shares, caps, priorities, deadlines and sizes. Mostly, the test plays the worker."""

import math
import random

import pytest

from entrepot.generator import generate
from entrepot.v1 import job_pb2
from entrepot.v1.hedge_pb2 import Draw
from entrepot.v1.problem_pb2 import Problem
from entrepot_gateway.memory import least_megabytes
from entrepot_jobs.fleet import WorkerFacts
from entrepot_jobs.leases import Renewal
from entrepot_worker import attempt
from entrepot_worker.settings import WorkerSettings
from entrepot_worker.solver_process import SolverProcess
from tests.service.cluster import (
    EXACT,
    Cluster,
    assert_ended_once,
    hard_problem,
    news,
    refused,
    wait_for,
)
from tests.service.conftest import TOKENS, clear

TOKEN_SETTING = ",".join(f"{caller}:{token}" for caller, token in TOKENS.items())


class Shared(Cluster):
    def after(self, seconds):
        """Have a round of the reaper, as if this long had passed for every job."""
        for job_id in self.redis.smembers("entrepot:unfinished"):
            for field in ("queued", "claimed"):
                if self.redis.hexists(key := b"entrepot:job:" + job_id, field):
                    self.redis.hincrby(key, field, -1000 * seconds)
        self.redis.hdel("entrepot:totals", "repaired")
        self.leases.reap()

    def yielding(self, claims):
        for _ in claims:
            self.after(0)
        return [claim for claim in claims if self.leases.report(claim, news(9)) == "yield"]


@pytest.fixture(scope="module")
def _shared(tmp_path_factory):
    with Shared(tmp_path_factory.mktemp("shared")) as cluster:
        gateway = cluster.gateway(tokens=TOKEN_SETTING, preempt_seconds=1000)
        cluster.ann, cluster.bob = (cluster.api(gateway, token=t) for t in TOKENS.values())
        yield cluster


@pytest.fixture
def shared(_shared):
    yield _shared
    clear(_shared.ann)
    clear(_shared.bob)
    _shared.redis.delete("entrepot:workers")
    assert _shared.job_keys() == set()


def test_a_real_worker_gives_way_and_its_job_goes_on_from_its_plan(cluster):
    cluster.worker(max_attempts=1)
    gateway = cluster.gateway(tokens=TOKEN_SETTING, preempt_seconds=1)
    ann, bob = (cluster.api(gateway, token=token) for token in TOKENS.values())
    long = ann.start_endless()

    assert bob.events(bob.submit(options=EXACT))[-1].job.progress.cost == pytest.approx(400)

    ann.until(long.job_id, lambda job: job.attempts > 1)
    assert_ended_once(ann.cancel(long.job_id))
    plan = ann.result(long.job_id).plan
    assert plan.cost <= long.progress.cost
    assert plan.flows or plan.shortages
    assert cluster.leases.totals().counters["retries:preempted"] >= 1


@pytest.mark.parametrize(("wanted", "given"), [(1, 1), (2, 2), (9, 2)])
def test_a_caller_gives_up_only_what_is_above_its_share_and_is_wanted(shared, wanted, given):
    shared.ann.submit_batch(9)
    claims = [shared.claim() for _ in range(5)]
    bobs = shared.bob.submit_batch(wanted - 1).batch_id
    shared.after(900)
    assert shared.yielding(claims) == []

    shared.after(100)

    yielding = shared.yielding(claims)
    assert len(yielding) == given
    for claim in yielding:
        shared.leases.hand_back(claim, news(9), "preempted")
        claims[claims.index(claim)] = shared.claim()
    assert [claim.job.batch_id for claim in claims].count(bobs) == given
    shared.after(10_000)
    assert shared.yielding(claims) == []


def test_a_callers_own_jobs_interrupt_nothing_and_its_least_urgent_one_yields(shared):
    for priority in (5, -1, 3):
        shared.ann.submit(priority=priority)
    claims = [shared.claim() for _ in range(3)]
    shared.ann.submit(priority=9)
    shared.after(5000)
    assert shared.yielding(claims) == []
    shared.bob.submit()
    shared.after(1000)
    assert [claim.job.priority for claim in shared.yielding(claims)] == [-1]


def test_two_long_jobs_on_one_worker_take_turns_that_grow(shared):
    shared.ann.submit(name="ann")
    claim, turns = shared.claim(), []
    shared.bob.submit(name="bob")
    for _ in range(6):
        length = 0
        while not shared.yielding([claim]):
            shared.after(500)
            length += 500
        turns.append((claim.job.name, length))
        shared.leases.hand_back(claim, news(9), "preempted")
        claim = shared.claim()
    names, lengths = zip(*turns, strict=True)
    assert names == ("ann", "bob") * 3
    assert lengths[0] == 1000
    assert lengths[-1] >= 3000


def test_a_free_worker_goes_to_the_caller_with_fewer_jobs_running(shared):
    shared.ann.submit_batch(9)
    for _ in range(3):
        shared.claim()
    bobs = shared.bob.submit_batch(9).batch_id
    for _ in range(5):
        claim = shared.claim()
        assert claim.job.batch_id == bobs
        shared.finish(claim)


@pytest.mark.parametrize("seed", range(3))
def test_priorities_order_a_callers_own_jobs_as_their_places_say(shared, seed):
    chance, jobs = random.Random(seed), []
    for _ in range(14):
        api, priority = chance.choice([shared.ann, shared.bob]), chance.choice([-2, 0, 0, 7])
        if chance.random() < 0.6:
            jobs.append((api, api.submit(priority=priority)))
        else:
            jobs += [(api, job.job_id) for job in api.submit_batch(2, priority=priority).jobs]
    places = {job_id: api.job(job_id).queue_position for api, job_id in jobs}

    taken = [claim.job for claim in iter(shared.claim, None)]

    assert [places[job.job_id] for job in taken] == list(range(1, len(jobs) + 1))
    for caller in (shared.ann, shared.bob):
        priorities = [job.priority for job in taken if (caller, job.job_id) in jobs]
        assert priorities == sorted(priorities, reverse=True) != sorted(priorities)


def test_a_cap_holds_a_callers_jobs_back_and_no_worker_is_wanted_for_them(cluster):
    gateway = cluster.gateway(tokens=TOKEN_SETTING, max_running_jobs=2)
    ann, bob = (cluster.api(gateway, token=token) for token in TOKENS.values())
    ann.submit_batch(9)
    first, _, none = (cluster.claim() for _ in range(3))
    bob.submit(name="bob")
    assert (none, cluster.claim().job.name, cluster.claim()) == (None, "bob", None)
    wait_for(lambda: cluster.redis.llen("entrepot:wanted") == 3)
    cluster.finish(first)
    assert cluster.claim().job.name == "s1"


def test_the_deadline_is_for_beginning_and_not_for_ending(shared):
    begun = shared.ann.submit(max_wait_seconds=600)
    shared.leases.release(shared.claim(), news(9))
    held = {"name": "held", "fix_base_contracts": True}
    batch = shared.ann.submit_batch([held], max_wait_seconds=0.01)

    assert shared.ann.batch_events(batch.batch_id)[-1].counts.failed == 2
    assert shared.ann.job(batch.jobs[1].job_id).failure.code == "WAITED_TOO_LONG"
    assert shared.redis.zscore("entrepot:deadlines", begun) is None
    assert shared.claim().job.job_id == begun


@pytest.mark.parametrize(
    "fields", [{"priority": 1001}, {"max_wait_seconds": -1}, {"max_wait_seconds": math.nan}]
)
def test_a_bad_priority_or_deadline_is_named(shared, fields):
    with refused("INVALID_ARGUMENT", *fields):
        shared.ann.submit(**fields)


def test_a_job_that_runs_out_of_memory_waits_for_a_larger_worker_or_fails(shared):
    for megabytes in (1000, 4000):
        shared.leases.heartbeat(WorkerFacts(megabytes))
    large, small = shared.ann.submit(), shared.ann.submit()

    def outgrow(megabytes, may_fit):
        claim = shared.claim(memory_mb=megabytes, max_attempts=2)
        return shared.leases.outgrow(claim, news(9), "It took too much.", may_fit=may_fit)

    assert outgrow(1000, may_fit=False) == "queued"
    assert shared.ann.job(large).memory_needed_mb > 1000
    assert shared.claim(memory_mb=1000).job.job_id == small
    assert shared.claim(memory_mb=1000) is None
    assert outgrow(4000, may_fit=True) == "queued"
    assert outgrow(4000, may_fit=False) == "failed"
    assert shared.ann.job(large).failure.code == "OUT_OF_MEMORY"
    assert shared.ann.result(large).plan.cost == 9


def test_a_real_large_worker_takes_what_a_small_one_could_not_hold(cluster):
    api = cluster.api(cluster.gateway(largest_worker_mb=4000))
    cluster.worker(memory_limit_mb=20, max_attempts=1)
    job_id = api.submit(hard_problem(), options={"gap": 0})
    api.until(job_id, lambda job: job.memory_needed_mb)
    cluster.worker(memory_limit_mb=4000)
    api.until(job_id, lambda job: job.attempts == 2 and job.progress.HasField("cost"))
    assert api.cancel(job_id)[-1].job.attempts == 2


@pytest.mark.parametrize(("megabytes", "needs"), [(40, 0), (700, 1100)])
def test_a_solver_that_is_killed_near_its_limit_is_left_to_a_larger_worker(
    shared, monkeypatch, megabytes, needs
):
    shared.leases.heartbeat(WorkerFacts(4000))
    job_id, solver = shared.ann.submit(), SolverProcess()

    def read_and_kill(_solver):
        solver.kill()
        return megabytes

    monkeypatch.setattr(attempt, "memory_mb", read_and_kill)
    claim, settings = shared.claim(memory_mb=1000), WorkerSettings(memory_limit_mb=1000)
    renewal = Renewal(shared.leases, claim)
    attempt.Attempt(claim, shared.leases, solver, settings, attempt.Shutdown(), renewal).run()

    job = shared.ann.job(job_id)
    assert job.state == job_pb2.JOB_STATE_QUEUED
    assert job.memory_needed_mb == pytest.approx(needs, abs=1)


@pytest.mark.parametrize(
    ("limit", "is_counted"),
    [({}, True), ({"max_distance": 500}, False), ({"origin_type": "SITE_TYPE_PLANT"}, False)],
)
def test_generated_lanes_count_where_they_are_sure_to_be_made(limit, is_counted):
    place = {"latitude": 40, "longitude": -100}
    problem = Problem(
        modes=[{"mode": "parcel", "weight_km_cost": 1, **limit}],
        warehouses=[{"warehouse": f"w{n}", **place} for n in range(300)],
        customers=[{"customer": f"c{n}", **place} for n in range(500)],
        demand=[
            {"customer": f"c{n}", "product": "p", "period": str(period), "quantity": 1}
            for n in range(500)
            for period in range(12)
        ],
    )
    assert least_megabytes(problem) == (160 if is_counted else 0)  # 1.8 million flows


def test_a_large_problem_goes_to_no_small_worker_and_fails_if_there_is_no_other(shared):
    problem = generate("bulk-C20P20T20", warehouses=80)
    job = shared.ann.SubmitJob(problem=problem).job
    assert job.memory_needed_mb >= 128
    assert shared.claim(memory_mb=job.memory_needed_mb - 1) is None
    shared.after(0)
    assert shared.ann.job(job.job_id).state == job_pb2.JOB_STATE_QUEUED, "no worker is known yet"

    shared.leases.heartbeat(WorkerFacts(100))

    failed = shared.ann.events(job.job_id)[-1].job
    assert (failed.failure.code, failed.attempts) == ("TOO_LARGE", 0)
    assert "the largest worker has 100 MB" in failed.failure.message


def test_a_hedge_wants_a_worker_for_each_scenario_and_counts_as_one_job(shared):
    draw = Draw(futures=4, fresh=0, demand_error={"overall": 0.1})
    shared.ann.SubmitHedge(problem=hard_problem(), futures={"draw": draw})
    hedge = shared.claim()
    shared.bob.submit()
    shared.after(0)
    assert (shared.redis.llen("entrepot:wanted"), shared.redis.scard("entrepot:unfinished")) == (
        6,
        2,
    )
    shared.finish(hedge)
    shared.after(0)
    assert shared.redis.llen("entrepot:wanted") == 1


def test_preemption_can_be_turned_off(tmp_path):
    with Shared(tmp_path) as cluster:
        gateway = cluster.gateway(tokens=TOKEN_SETTING, preempt_seconds="never")
        ann, bob = (cluster.api(gateway, token=token) for token in TOKENS.values())
        ann.submit_batch(1)
        claims = [cluster.claim(), cluster.claim()]
        bob.submit()
        cluster.after(100_000)
        assert cluster.yielding(claims) == []

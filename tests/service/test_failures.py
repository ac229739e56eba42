"""Real processes die in mid-solve. Each job still ends exactly once, and never gets worse."""

import signal
import socket

import grpc
import psutil
import pytest

from entrepot import Client
from entrepot.audit import Auditor
from entrepot.v1 import job_pb2
from tests.service.cluster import (
    PATIENCE,
    assert_ended_once,
    free_port,
    hard_problem,
    is_gone,
    news,
    refused,
    wait_for,
)

LEASE = 2


def solving_again(api, before):
    """Wait until a later attempt is well under way."""
    return api.until(
        before.job_id,
        lambda job: (
            job.attempts > before.attempts and job.progress.seconds > before.progress.seconds + 1
        ),
    )


def assert_nothing_lost(api, before):
    events = api.cancel(before.job_id)
    assert_ended_once(events)
    assert events[-1].job.state == job_pb2.JOB_STATE_CANCELLED
    plan = api.result(before.job_id).plan
    assert plan.cost <= before.progress.cost
    assert Auditor(hard_problem()).check(plan).faults == []
    return events[-1].job


def test_a_killed_solver_is_retried_until_the_cap_and_the_plan_is_kept(cluster):
    worker = cluster.worker(max_attempts=2)
    api = cluster.api()
    job = api.start_endless()

    worker.solver().kill()
    solving_again(api, job)
    worker.solver().kill()

    events = api.events(job.job_id)
    assert_ended_once(events)
    last = events[-1].job
    assert (last.state, last.attempts) == (job_pb2.JOB_STATE_FAILED, 2)
    assert last.failure.code == "SOLVER_CRASHED"
    assert "signal 9" in last.failure.message
    assert api.result(job.job_id).plan.cost <= job.progress.cost
    assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED


def test_a_job_past_the_memory_of_every_worker_fails_at_once(cluster):
    cluster.worker(memory_limit_mb=20)
    api = cluster.api()
    job = api.events(api.submit(hard_problem(), options={"gap": 0}))[-1].job
    assert (job.failure.code, job.attempts) == ("OUT_OF_MEMORY", 1)
    assert "ENTREPOT_MEMORY_LIMIT_MB" in job.failure.message


def test_a_killed_worker_takes_its_solver_along_and_another_takes_over(cluster):
    worker = cluster.worker(lease_seconds=LEASE, max_attempts=9)
    api = cluster.api()
    job = api.start_endless()
    solver = worker.solver()

    worker.kill()
    cluster.worker()

    wait_for(lambda: is_gone(solver))
    solving_again(api, job)
    assert_nothing_lost(api, job)


def test_a_worker_frozen_past_its_lease_changes_nothing_when_it_wakes(cluster):
    frozen = cluster.worker(lease_seconds=LEASE, max_attempts=9)
    api = cluster.api()
    job = api.start_endless()
    solver = frozen.solver()

    frozen.send_signal(signal.SIGSTOP)
    cluster.worker()
    current = solving_again(api, job)
    frozen.send_signal(signal.SIGCONT)

    frozen.wait_for_log("given to another worker")
    wait_for(lambda: is_gone(solver))
    assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
    assert assert_nothing_lost(api, job).attempts == current.attempts


def test_sigterm_hands_the_job_back_with_its_best_plan(cluster):
    worker = cluster.worker(max_attempts=1, lease_seconds=3600)
    api = cluster.api()
    job = api.start_endless()
    solver = worker.solver()

    worker.terminate()

    assert worker.wait(PATIENCE) == 0
    assert is_gone(solver)
    assert api.job(job.job_id).state == job_pb2.JOB_STATE_QUEUED
    so_far = api.result(job.job_id)
    assert so_far.plan.cost <= job.progress.cost
    assert not so_far.stop_reason
    successor = cluster.worker()
    solving_again(api, api.job(job.job_id))
    assert assert_nothing_lost(api, job).attempts == 2
    successor.terminate()
    assert successor.wait(PATIENCE) == 0


def test_a_watch_outlives_its_gateway(cluster):
    cluster.worker()
    first, other = cluster.gateway(), cluster.api()
    job = cluster.api(first).start_endless()
    raw = cluster.api(first).WatchJob(job_id=job.job_id)
    seen = [next(raw).event]

    with Client(first.address) as client:
        followed = client.watch(job.job_id)
        followed_events = [next(followed)]
        first.kill()
        with refused("UNAVAILABLE"):
            seen.extend(response.event for response in raw)
        other.CancelJob(job_id=job.job_id)
        cluster.gateway(port=first.settings["port"])
        followed_events += followed

    everything = other.events(job.job_id)
    assert_ended_once(everything)
    assert seen + other.events(job.job_id, after=seen[-1].sequence) == everything
    assert followed_events == everything


def test_redis_killed_and_restarted_from_its_file_loses_nothing(cluster):
    worker = cluster.worker(metrics_port=free_port())
    gateway = cluster.gateway(metrics_port=free_port())
    api = cluster.api(gateway)
    job = api.start_endless()
    waiting = api.submit(request_id="once")
    watch = api.WatchJob(job_id=job.job_id)
    next(watch)

    cluster.server.kill()

    with refused("UNAVAILABLE", "Redis"):
        api.submit()
    with refused("UNAVAILABLE", "Redis"):
        list(watch)
    for program in (gateway, worker):
        wait_for(lambda program=program: program.http("/readyz")[0] == 503)
        assert program.http("/healthz")[0] == 200

    cluster.server.start()

    for program in (gateway, worker):
        wait_for(lambda program=program: program.http("/readyz")[0] == 200)
    assert api.submit(request_id="once") == waiting
    assert assert_nothing_lost(api, job).attempts == 1
    assert api.events(waiting)[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED

    cluster.server.kill()  # This time the worker is idle.
    cluster.server.start()
    assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED


def test_the_time_that_redis_was_away_does_not_count_against_a_lease(cluster):
    gateway = cluster.gateway()
    cluster.api(gateway).submit()
    gateway.kill()
    gateway.wait()
    claim = cluster.claim(lease_seconds=60)
    cluster.leases.reap()
    # As if the last reaping and the claim had been two minutes ago.
    cluster.redis.hincrby("entrepot:totals", "reaped", -120_000)
    cluster.redis.zincrby("entrepot:leases", -120_000, claim.job.job_id)

    assert cluster.leases.reap() == []
    cluster.redis.zincrby("entrepot:leases", -120_000, claim.job.job_id)
    assert cluster.leases.reap() == [(claim.job.job_id, "lease ran out", "")]


def test_a_full_redis_refuses_new_work_and_lets_the_rest_end(desk):
    job_id = desk.ann.submit()
    desk.redis.config_set("maxmemory", 1)
    try:
        with refused("UNAVAILABLE", "full"):
            desk.ann.submit()
        with refused("UNAVAILABLE", "full"):
            desk.ann.submit_batch(2)
        claim = desk.claim()
        desk.leases.report(claim, news(2))
        desk.finish(claim)
        assert desk.ann.events(job_id)[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
        desk.ann.DeleteJob(job_id=job_id)
    finally:
        desk.redis.config_set("maxmemory", 0)
    assert not desk.ann.ListJobs().jobs


def test_a_new_worker_works_off_the_queue_of_a_full_redis(cluster):
    api = cluster.api()
    job_id = api.submit()
    cluster.redis.config_set("maxmemory", 1)
    cluster.worker()
    assert api.events(job_id)[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED


def test_connections_to_a_redis_that_became_a_replica_are_dropped(cluster):
    def connections():
        return {c["id"] for c in cluster.redis.client_list() if c["cmd"] == "evalsha"}

    api = cluster.api()
    api.submit()
    before = connections()
    with socket.create_server(("127.0.0.1", 0)) as primary:
        cluster.redis.replicaof(*primary.getsockname())
        with refused("UNAVAILABLE"):
            api.submit()
        wait_for(lambda: not before & connections())
        cluster.redis.replicaof("NO", "ONE")
    assert before
    assert api.submit()


def test_a_redis_that_hangs_gives_a_retryable_error(cluster):
    api = cluster.api()
    server = psutil.Process(cluster.server.pid)
    server.suspend()
    try:
        with pytest.raises(grpc.RpcError) as caught:
            api.submit(request_id="again")
    finally:
        server.resume()
    assert caught.value.code() == grpc.StatusCode.UNAVAILABLE
    job_id = api.submit(request_id="again")
    assert [job.job_id for job in api.ListJobs().jobs] == [job_id]

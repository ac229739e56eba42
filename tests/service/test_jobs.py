"""A job's life, through a real gateway, Redis, Celery and HiGHS."""

import signal

import pytest

from entrepot.audit import Auditor
from entrepot.v1 import job_pb2, plan_pb2
from tests.service.cluster import (
    EXACT,
    assert_ended_once,
    hard_problem,
    is_gone,
    refused,
    wait_for,
)
from tests.support import fill, network, tiny_problem


def test_solve_streams_the_job_and_ends_with_its_audited_result(api):
    responses = [r for r in api.Solve(problem=tiny_problem(), options=EXACT) if r.HasField("event")]

    assert_ended_once([response.event for response in responses])
    job, result = responses[-1].event.job, responses[-1].result
    assert (job.state, job.attempts) == (job_pb2.JOB_STATE_SUCCEEDED, 1)
    assert job.outcome == result.outcome == plan_pb2.OUTCOME_OPTIMAL
    assert job.stop_reason == result.stop_reason == plan_pb2.STOP_REASON_SOLVED
    assert job.progress.cost == result.plan.cost == pytest.approx(400)
    assert Auditor(tiny_problem()).check(result.plan).faults == []
    assert api.result(job.job_id) == result
    assert api.job(job.job_id) == job
    assert api.GetProblem(job_id=job.job_id).problem == tiny_problem()


def test_one_solver_process_serves_job_after_job(api, running):
    api.events(api.submit())
    solver = running.the_worker.solver()
    api.events(api.submit())
    assert running.the_worker.solver() == solver


def test_infeasible_is_a_result_and_names_its_cause(api):
    problem = fill(tiny_problem(), demand="customer,product,period,quantity\nNome,Flour,1,5")
    response = api.SubmitJob(problem=problem)

    assert ["Nome" in warning.message for warning in response.warnings] == [True]
    job = api.events(response.job.job_id)[-1].job
    assert (job.state, job.outcome) == (job_pb2.JOB_STATE_SUCCEEDED, plan_pb2.OUTCOME_INFEASIBLE)
    assert "Nome" in api.result(job.job_id).causes[0].message


def test_cancelling_keeps_the_best_plan(api):
    job = api.start_endless()
    so_far = api.result(job.job_id)
    assert so_far.plan.cost <= job.progress.cost
    assert not so_far.stop_reason

    events = api.cancel(job.job_id)
    assert_ended_once(events)
    result = api.result(job.job_id)
    assert events[-1].job.state == job_pb2.JOB_STATE_CANCELLED
    assert result.stop_reason == plan_pb2.STOP_REASON_CANCELLED
    assert result.outcome == plan_pb2.OUTCOME_FEASIBLE
    assert result.plan.cost <= so_far.plan.cost
    assert Auditor(hard_problem()).check(result.plan).faults == []


def test_a_job_is_no_worse_than_the_plan_it_starts_from(api):
    problem = hard_problem()
    delivering_nothing = sum(row.quantity * row.shortage_cost for row in problem.demand)
    first = api.start_endless().job_id
    api.until(first, lambda job: job.progress.cost < 0.9 * delivering_nothing)
    api.cancel(first)
    start = api.result(first).plan

    careless = {"gap": 0.99, "method": "METHOD_DIRECT"}
    job = api.events(api.submit(problem, options=careless, start=start))[-1].job

    assert 0 < job.progress.cost <= start.cost * (1 + 1e-6)


def test_continuous_freight_gives_the_approximate_optimum_not_the_cheapest_plan_seen(api):
    problem = network(
        production="plant,product\nMill,Flour",
        demand="customer,product,period,quantity\nAmes,Flour,1,10",
        warehouses="warehouse,fixed_cost\nEast,1",
        modes="mode,capacity\nvan,10\nship,1000",
        lanes="""
            origin,destination,mode,vehicle_cost
            Mill,Ames,van,50
            Mill,East,ship,500
            East,Ames,ship,500
        """,
    )
    exact = api.submit(problem, options=EXACT)
    assert api.events(exact)[-1].job.progress.cost == pytest.approx(50)

    options = {"gap": 0, "freight": "FREIGHT_CONTINUOUS"}
    job_id = api.submit(problem, options=options, start=api.result(exact).plan)
    api.events(job_id)

    result = api.result(job_id)
    assert (result.approximation.cost, result.plan.cost) == pytest.approx((11, 1001))


def test_a_nonsensical_start_does_no_harm(api):
    nan = float("nan")
    start = {
        "cost": nan,
        "warehouses": [
            {"warehouse": "East", "period": "1", "open": True, "size": "vast"},
            {"warehouse": "Nowhere", "period": "9", "open": True},
        ],
        "flows": [
            {
                "origin": "East",
                "destination": "Ames",
                "product": "Flour",
                "period": p,
                "quantity": q,
            }
            for p, q in [("1", nan), ("2", -1e300)]
        ],
    }
    job = api.events(api.submit(options=EXACT, start=start))[-1].job
    assert (job.progress.cost, job.attempts) == (pytest.approx(400), 1), job.failure


def test_a_deaf_solver_is_killed_after_a_cancellation(api, running):
    job = api.start_endless()
    solver = running.the_worker.solver()
    solver.send_signal(signal.SIGSTOP)

    events = api.cancel(job.job_id)

    assert events[-1].job.state == job_pb2.JOB_STATE_CANCELLED
    assert api.result(job.job_id).plan.cost <= job.progress.cost
    assert is_gone(solver)


def test_the_worker_keeps_the_deadline_and_speaks_for_a_deaf_solver(api, running):
    job_id = api.submit(hard_problem(), options={"gap": 0, "time_limit": 3})
    job = api.until(job_id, lambda job: job.progress.seconds > 0)
    solver = running.the_worker.solver()
    solver.send_signal(signal.SIGSTOP)

    events = api.events(job_id)

    assert_ended_once(events)
    assert len([e for e in events if e.job.progress.seconds > job.progress.seconds]) >= 2
    result = api.result(job_id)
    assert events[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
    assert result.stop_reason == plan_pb2.STOP_REASON_TIME_LIMIT
    assert result.seconds > 3
    assert is_gone(solver)


def test_deleting_a_running_job_stops_its_solver_and_leaves_nothing(api, running):
    job = api.start_endless()
    solver = running.the_worker.solver()
    watch = api.WatchJob(job_id=job.job_id)
    next(watch)
    with refused("FAILED_PRECONDITION", "has not ended"):
        api.DeleteJob(job_id=job.job_id)

    api.DeleteJob(job_id=job.job_id, force=True)

    with refused("NOT_FOUND"):
        list(watch)
    wait_for(lambda: is_gone(solver))
    assert running.job_keys() == set()

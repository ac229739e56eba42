"""Scenario batches, solved for real."""

import pytest

from entrepot.v1 import job_pb2
from tests.service.cluster import ENDLESS, EXACT, hard_problem, refused
from tests.support import fill, tiny_problem


def change(table, action, column, amount, **where):
    filters = [{"column": name, "values": [value]} for name, value in where.items()]
    return {"table": table, "filters": filters, action: {"column": column, "by": amount}}


COSTLY_EAST = change("warehouses", "add", "fixed_cost", 100, warehouse="East")


def test_scenarios_and_sweeps_are_solved_and_compared_with_the_base(api):
    sweep = {
        "axes": [{"edit": change("production", "scale", "unit_cost", 1), "values": ["2", "3"]}]
    }
    scenarios = [
        {"name": "costly east", "edits": [COSTLY_EAST]},
        {"name": "stuck with east", "edits": [COSTLY_EAST], "fix_base_contracts": True},
    ]
    batch = api.submit_batch(scenarios, sweeps=[sweep], options=EXACT)

    events = api.batch_events(batch.batch_id)

    assert (events[-1].final, events[-1].state) == (True, job_pb2.JOB_STATE_SUCCEEDED)
    assert events[-1].counts.succeeded == 5
    ended = [event.job.name for event in events if event.job.HasField("end_time")]
    assert ended[0] == "base"
    assert sorted(ended) == sorted(job.name for job in batch.jobs)
    rows = api.CompareBatch(batch_id=batch.batch_id).comparison.scenarios
    assert [row.job.name for row in rows] == [job.name for job in batch.jobs]
    assert [row.difference for row in rows[1:]] == pytest.approx([40, 200, 40, 80])
    assert [list(row.open_warehouses) for row in rows[:3]] == [["East"], ["West"], ["East"]]
    assert {change.warehouse for change in rows[1].warehouse_differences} == {"East", "West"}
    assert not any(row.within_gaps for row in rows[1:])
    edited = api.GetProblem(job_id=batch.jobs[2].job_id).problem
    assert edited.warehouses[0].fixed_cost == 200
    assert len(edited.fixed_contracts) == 4


def test_a_bad_scenario_is_named_and_spoils_no_other(api):
    scenarios = [
        {"name": "no match", "edits": [change("demand", "scale", "quantity", 2, customer="Nome")]},
        {"name": "negative", "edits": [change("demand", "add", "quantity", -99)]},
        {"name": "bad option", "options": {"gap": 2}},
        {"name": "not a number", "options": {"time_limit": float("nan")}},
        {"name": "too long", "options": {"time_limit": 1e6}},
        {"name": "good"},
    ]
    batch = api.submit_batch(scenarios)
    api.batch_events(batch.batch_id)

    batch = api.GetBatch(batch_id=batch.batch_id).batch
    failures = {job.name: job.failure for job in batch.jobs if job.HasField("failure")}
    assert {name: failure.code for name, failure in failures.items()} == {
        "no match": "INVALID_INPUT",
        "negative": "INVALID_INPUT",
        "bad option": "INVALID_INPUT",
        "not a number": "INVALID_INPUT",
        "too long": "TOO_LARGE",
    }
    assert "Nome" in failures["no match"].message
    assert {(f.table, f.column) for f in failures["negative"].findings} == {("demand", "quantity")}
    assert (batch.counts.succeeded, batch.counts.failed) == (2, 5)
    assert max(job.attempts for job in batch.jobs) == 1
    with refused("FAILED_PRECONDITION", "Nome"):
        api.GetProblem(job_id=batch.jobs[1].job_id)


def test_contracts_cannot_be_kept_from_a_base_without_a_plan(api):
    problem = fill(tiny_problem(), demand="customer,product,period,quantity\nNome,Flour,1,5")
    batch = api.submit_batch([{"name": "kept", "fix_base_contracts": True}], problem)

    assert api.events(batch.jobs[1].job_id)[-1].job.failure.code == "NO_BASE_PLAN"


def test_cancelling_a_batch_keeps_the_plans_so_far(api):
    batch = api.submit_batch(3, hard_problem(), options=ENDLESS)
    api.until(batch.jobs[0].job_id, lambda job: job.progress.HasField("cost"))

    api.CancelBatch(batch_id=batch.batch_id)

    last = api.batch_events(batch.batch_id)[-1]
    assert (last.state, last.counts.cancelled) == (job_pb2.JOB_STATE_CANCELLED, 4)
    rows = api.CompareBatch(batch_id=batch.batch_id).comparison.scenarios
    assert [row.HasField("cost") for row in rows] == [True, False, False, False]

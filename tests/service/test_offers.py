"""A batch's base takes a scenario's plan if that passes its audit and is cheaper."""

import pytest

import entrepot_solver
from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.scenarios.offers import plan_for_base
from entrepot.audit import Auditor
from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.edit_pb2 import Edit
from entrepot_jobs.leases import News
from tests.service.cluster import EXACT
from tests.support import tiny_problem

OPTIONS = plan_pb2.SolveOptions(gap=0)


def of(warehouse, **action):
    return Edit(
        table="warehouses", filters=[{"column": "warehouse", "values": [warehouse]}], **action
    )


def solved(*edits):
    return entrepot_solver.solve(apply_edits(tiny_problem(), edits), OPTIONS).plan


@pytest.mark.parametrize(
    "edit",
    [
        of("West", remove_rows={}),
        of("West", set={"column": "status", "value": "closed"}),
        Edit(table="production", scale={"column": "unit_cost", "by": 9}),
        Edit(
            table="warehouses",
            add_rows={"rows": [{"cells": {"warehouse": "Idle", "fixed_cost": "9"}}]},
        ),
    ],
)
def test_a_plan_that_fits_the_base_is_priced_for_it(edit):
    plan = solved(edit)
    offer = plan_for_base(tiny_problem(), OPTIONS, plan, to_beat=401)
    assert (offer.cost, Auditor(tiny_problem()).check(offer).faults) == (pytest.approx(400), [])
    assert plan_for_base(tiny_problem(), OPTIONS, plan, to_beat=400) is None


def test_a_cheaper_plan_that_fails_the_bases_audit_is_no_offer():
    plan = solved(Edit(table="demand", scale={"column": "quantity", "by": 0.5}))
    assert plan.cost < 400
    assert plan_for_base(tiny_problem(), OPTIONS, plan, to_beat=1e9) is None


def stop_early(cluster, claim, plan, bound):
    """End a job as its time limit would."""
    progress = plan_pb2.Progress(cost=plan.cost, bound=bound, gap=1 - bound / plan.cost)
    progress.unavoidable_cost = 40
    result = plan_pb2.Result(plan=plan, bound=bound, gap=progress.gap, outcome="OUTCOME_FEASIBLE")
    ending = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome=result.outcome)
    result.stop_reason = ending.stop_reason = plan_pb2.STOP_REASON_TIME_LIMIT
    cluster.leases.finish(claim, News(progress, result), ending)


@pytest.mark.parametrize(
    ("bound", "gaps", "outcome"),
    [(364, (0.09, 0.1), "FEASIBLE"), (400, (0, 0), "OPTIMAL"), (410, None, "FEASIBLE")],
)
def test_the_base_keeps_its_bound_unless_the_new_plan_contradicts_it(desk, bound, gaps, outcome):
    batch = desk.ann.submit_batch(2)
    base_id = batch.jobs[0].job_id
    stop_early(desk, desk.claim(), plan_pb2.Plan(cost=500), bound)
    first, second = desk.claim(), desk.claim()

    cheaper = plan_pb2.Plan(cost=400, flows=[{"quantity": 1}])
    assert desk.leases.offer(first, plan_pb2.Result(plan=cheaper))
    assert not desk.leases.offer(second, plan_pb2.Result(plan={"cost": 450}))

    job, result = desk.ann.job(base_id), desk.ann.result(base_id)
    assert (job.plan_source, job.progress.cost, len(result.plan.flows)) == ("s0", 400, 1)
    assert job.outcome == result.outcome == plan_pb2.Outcome.Value(f"OUTCOME_{outcome}")
    for figures in (job.progress, result):
        known = (figures.bound, figures.gap, figures.avoidable_gap)
        assert known == pytest.approx((bound, *gaps)) if gaps else not figures.HasField("bound")
    assert desk.ann.events(base_id)[-1].job == job
    assert desk.ann.CompareBatch(batch_id=batch.batch_id).comparison.scenarios[0].cost == 400
    desk.ann.CancelBatch(batch_id=batch.batch_id)
    desk.finish(first)
    desk.finish(second)
    events = desk.ann.batch_events(batch.batch_id)
    assert [e.improved_base for e in events if e.HasField("improved_base")] == [job]


def test_scenarios_mend_a_poor_base_before_any_keeps_its_contracts(cluster):
    api = cluster.api()
    scenarios = [
        {"name": "kept", "fix_base_contracts": True},
        {"name": "no west", "edits": [of("West", remove_rows={})]},
    ]
    batch = api.submit_batch(scenarios, options=EXACT)
    poor = solved(of("East", set={"column": "status", "value": "closed"}))
    stop_early(cluster, cluster.claim(), poor, bound=380)

    cluster.worker()
    api.batch_events(batch.batch_id)

    base, kept, _ = rows = api.CompareBatch(batch_id=batch.batch_id).comparison.scenarios
    assert poor.cost > 400
    assert [row.cost for row in rows] == pytest.approx([400] * 3)
    assert (base.job.plan_source, base.bound, list(kept.open_warehouses)) == (
        "no west",
        380,
        ["East"],
    )
    assert Auditor(tiny_problem()).check(api.result(base.job.job_id).plan).faults == []
    [warning] = api.result(kept.job.job_id).warnings
    assert "a base that stopped unproven, at a gap of 5.00%" in warning

"""What a batch's jobs are given, and what its base ends with, whatever the workers do.

Mostly the test plays the workers, so it can take and end the jobs in any order.
"""

import random

import pytest

from entrepot.embedded.notices import READY
from entrepot.v1 import job_pb2
from entrepot.v1.plan_pb2 import LIMIT_WORK, Progress, Result
from entrepot_jobs.leases import News
from tests.service.cluster import hard_problem, news

SUCCEEDED = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_FEASIBLE")
EAST = {"other_way": {"site": "East", "site_type": "SITE_TYPE_WAREHOUSE"}}
WEST = {"other_way": {"site": "West", "site_type": "SITE_TYPE_WAREHOUSE"}}
SCENARIOS = [
    {"name": "east", "question": EAST},
    {"name": "west", "question": WEST},
    {"name": "kept", "fix_base_contracts": True},
    {"name": "today", "question": {"today": {"warehouses": [{"warehouse": "East"}]}}},
    {"name": "one", "question": {"open_count": 1}},
    {"name": "a"},
    {"name": "b"},
]
# What each job's plan costs the base, whose own costs 100. There is a tie in each round.
OFFERS = {"today": 99, "one": 97, "a": 95, "b": 95, "east": 92, "west": 92, "kept": 93}


def plan_of(name, cost):
    """A plan whose one warehouse tells which job found it."""
    return {"cost": cost, "warehouses": [{"warehouse": name}]}


def finder(result):
    return "".join(row.warehouse for row in Result.FromString(result).plan.warehouses)


def end_base(desk, claim, bound=90):
    progress = Progress(cost=100, bound=bound, gap=1 - bound / 100)
    result = Result(plan=plan_of("base", 100), bound=bound, stop_reason="STOP_REASON_SOLVED")
    desk.leases.finish(claim, News(progress, result), SUCCEEDED)


def play(desk, workers, chance):
    """Run all that is queued, and return whose plans each job had as its start and its base."""
    given, running = {}, []
    while True:
        while len(running) < workers and (claim := desk.claim()):
            given[claim.job.name] = finder(claim.start), finder(claim.inputs.base)
            running.append(claim)
            desk.leases.report(claim, news(200))
        if not running:
            return given
        claim = running.pop(chance.randrange(len(running)))
        if (name := claim.job.name) == "base":
            end_base(desk, claim)
        else:
            desk.leases.offer(claim, Result(plan=plan_of(name, OFFERS[name])))
            desk.finish(claim)


@pytest.mark.parametrize("cold_start", [False, True])
def test_every_order_gives_the_same_starts_and_the_same_last_plan(desk, cold_start):
    sees = {"base": "", "today": "", "one": "base", "east": "a", "west": "a", "kept": "a"}
    sees |= dict.fromkeys("ab", "" if cold_start else "base")
    for seed, workers in enumerate([1, 2, 2, 3, 3, 8, 8, 8]):
        batch = desk.ann.submit_batch(SCENARIOS, cold_start=cold_start)

        given = play(desk, workers, random.Random(seed))

        assert given == {name: ("" if cold_start else it, it) for name, it in sees.items()}
        base = desk.ann.GetResult(job_id=batch.jobs[0].job_id)
        assert base.job.plan_source == finder(base.result.SerializeToString()) == "east"


@pytest.mark.parametrize(
    ("cold_start", "first", "second"),
    [(False, ["today"], ["one", "a", "b"]), (True, ["today", "a", "b"], ["one"])],
)
def test_a_job_waits_only_for_what_it_uses(desk, cold_start, first, second):
    desk.ann.submit_batch(SCENARIOS, cold_start=cold_start)
    base, *others = iter(desk.claim, None)
    assert [claim.job.name for claim in others] == first
    end_base(desk, base)
    assert [claim.job.name for claim in iter(desk.claim, None)] == second


def test_nothing_waits_for_the_other_scenarios_once_the_base_is_proven(desk):
    desk.ann.submit_batch(SCENARIOS)
    end_base(desk, desk.claim(), bound=100)
    assert len(list(iter(desk.claim, None))) == len(SCENARIOS)


def test_a_question_has_the_bases_bound_beside_the_plan_that_the_base_took(desk):
    desk.ann.submit_batch([SCENARIOS[0], {"name": "a"}])
    end_base(desk, desk.claim())
    desk.leases.offer(scenario := desk.claim(), Result(plan=plan_of("a", 95)))
    desk.finish(scenario)
    base = Result.FromString(desk.claim().inputs.base)
    assert (base.plan.cost, base.bound) == (95, 90)


def test_an_early_offer_that_the_base_then_all_but_matches_is_not_taken(desk):
    """Had it come after the base's end, the scenario would not have made it."""
    batch = desk.ann.submit_batch(1, cold_start=True)
    base, scenario = desk.claim(), desk.claim()
    assert desk.leases.offer(scenario, Result(plan=plan_of("s0", 100 - 1e-9)))
    end_base(desk, base)
    assert desk.ann.job(batch.jobs[0].job_id).plan_source == ""
    desk.ann.submit(start_job_id=batch.jobs[0].job_id)
    assert finder(desk.claim().start) == "base"


def test_scenarios_go_on_without_a_base_that_is_cancelled(desk):
    batch = desk.ann.submit_batch(2, cold_start=False)
    desk.ann.CancelJob(job_id=batch.jobs[1].job_id)
    desk.ann.CancelJob(job_id=batch.jobs[0].job_id)
    assert [claim.job.name for claim in iter(desk.claim, None)] == ["s1"]


def test_real_workers_give_the_same_plans_short_of_the_gap_whether_one_or_two(cluster):
    scenarios = [
        {"name": str(by), "edits": [{"table": "demand", "scale": {"column": "quantity", "by": by}}]}
        for by in (0.9, 1.0)
    ]
    scenarios.append({"name": "kept", "fix_base_contracts": True})
    options = {"gap": 0, "work_limit": 200}
    api, runs = cluster.api(), []
    for _ in range(2):
        cluster.worker().wait_for_log(READY)
        batch = api.submit_batch(scenarios, hard_problem(), options=options)
        api.batch_events(batch.batch_id)
        results = [api.result(job.job_id) for job in batch.jobs]
        runs.append([(it.plan, it.bound, it.work) for it in results])
        assert [it.why_not_repeatable for it in results] == [""] * 4
        assert results[0].limit == LIMIT_WORK
    assert runs[0] == runs[1]
    assert all(plan.cost for plan, _, _ in runs[0])

"""How one attempt's reports are merged with what earlier attempts stored."""

import pytest

from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.plan_pb2 import Progress, Result
from entrepot_jobs.inputs import Inputs
from entrepot_jobs.leases import Claim
from entrepot_worker.best import Best


def resumed(progress, start):
    job = job_pb2.Job(progress=progress)
    return Best(Claim(job, b"", Inputs(b"", b"", b""), start.SerializeToString()))


@pytest.fixture
def best():
    """A second attempt, after a first that reached cost 100 and bound 90 in 5 s."""
    earlier = Progress(cost=100, bound=90, seconds=5)
    return resumed(earlier, Result(plan={"cost": 100}, history=[earlier]))


def test_worse_plans_and_bounds_are_passed_over(best):
    best.take_plan(Result(plan={"cost": 120}, bound=50))
    best.take_progress(Progress(phase="search", cost=95, bound=60))
    news = best.news(1)
    assert news.result is None
    assert news.progress == Progress(phase="search", cost=100, bound=90, gap=0.1, seconds=6)


def test_an_attempt_that_ends_without_a_plan_returns_the_earlier_one(best):
    last = Result(outcome="OUTCOME_NO_PLAN", seconds=2, history=[Progress(seconds=1)])
    result = best.conclude(last, gap_asked=0.01).result
    assert (result.outcome, result.plan.cost) == (plan_pb2.OUTCOME_FEASIBLE, 100)
    assert (result.bound, result.seconds) == (90, 7)
    assert [point.seconds for point in result.history] == [5, 6]


def test_a_new_plan_and_an_earlier_bound_can_prove_the_gap_together(best):
    last = Result(outcome="OUTCOME_FEASIBLE", plan={"cost": 90.5}, bound=10)
    assert best.conclude(last, gap_asked=0.01).result.outcome == plan_pb2.OUTCOME_OPTIMAL


def test_another_jobs_plan_is_a_start_and_never_a_result():
    best = resumed(Progress(), Result(plan={"cost": 1}, bound=1))
    result = best.conclude(Result(outcome="OUTCOME_INFEASIBLE"), gap_asked=0).result
    assert result == Result(outcome="OUTCOME_INFEASIBLE", history=result.history)


def test_with_approximate_freight_the_last_plan_is_the_answer():
    best = resumed(Progress(), Result())
    assert best.take_plan(Result(plan={"cost": 110}, approximation={"cost": 100}))
    assert best.take_plan(Result(plan={"cost": 115}, approximation={"cost": 95}))
    last = Result(plan={"cost": 120}, approximation={"cost": 96})
    assert best.conclude(last, gap_asked=0).result.plan.cost == 120


def test_history_stays_within_its_limit(best):
    last = Result(plan={"cost": 99}, history=[Progress(seconds=n) for n in range(500)])
    history = best.conclude(last, gap_asked=0).result.history
    assert len(history) <= 500
    assert (history[0].seconds, history[-1].seconds) == (5, 504)


def test_a_bound_that_the_solver_lowers_or_drops_is_passed_on():
    best = resumed(Progress(), Result())
    best.take_plan(Result(plan={"cost": 100}, bound=99))
    best.take_progress(Progress(cost=100, bound=80, unavoidable_cost=60))
    progress = best.news(1).progress
    assert (progress.bound, progress.gap, progress.avoidable_gap) == (80, 0.2, 0.5)

    last = Result(plan={"cost": 100}, outcome="OUTCOME_FEASIBLE", stop_reason="STOP_REASON_SOLVED")
    result = best.conclude(last, gap_asked=0.5).result
    assert (result.HasField("bound"), result.outcome) == (False, plan_pb2.OUTCOME_FEASIBLE)


def test_an_earlier_attempts_bound_above_a_plan_is_discarded_and_not_clipped(best):
    last = Result(outcome="OUTCOME_FEASIBLE", plan={"cost": 80}, bound=40)
    result = best.conclude(last, gap_asked=0.01).result
    assert (result.bound, result.gap, result.outcome) == (40, 0.5, plan_pb2.OUTCOME_FEASIBLE)


def test_an_attempt_that_is_cut_short_keeps_its_figures():
    best = resumed(Progress(), Result())
    best.take_plan(Result(plan={"cost": 100}, bound=90, unavoidable_cost=50))
    result = best.conclude(Result(stop_reason="STOP_REASON_TIME_LIMIT"), gap_asked=0).result
    assert (result.bound, result.unavoidable_cost, result.avoidable_gap) == (90, 50, 0.2)

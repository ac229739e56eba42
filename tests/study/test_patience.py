"""When a question gives up on its difference, and which of its job's figures may be trusted."""

import pytest
from tests.hedge.futures import coasts
from tests.study.asking import ask

from entrepot.analysis.study.answers import answer
from entrepot.v1.job_pb2 import JOB_STATE_SUCCEEDED, Job
from entrepot.v1.plan_pb2 import OUTCOME_OPTIMAL, Plan, Progress, Result
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE
from entrepot.v1.question_pb2 import Question, SiteName

WEST = SiteName(site="West", site_type=SITE_TYPE_WAREHOUSE)


def result_of(cost, bound, *names):
    plan = Plan(cost=cost)
    for name in ("East", "Mid", "West"):
        plan.warehouses.add(warehouse=name, period="1", open=name in names)
    return Result(plan=plan, bound=bound, outcome=OUTCOME_OPTIMAL, work=1000)


def seconds_taken(gap_at, base_gap=100, in_full=False):
    """A search for a difference of 3,000 in a million, whose gap in money follows a script."""
    ended = []

    def solve(_problem, options, *, until, **_):
        assert not options.HasField("avoidable_gap")
        for seconds in range(1, 601):
            cost, left = 1_003_000, gap_at(seconds)
            gaps = {"gap": left / cost, "avoidable_gap": left / cost}
            if until(Progress(work=1000 * seconds, cost=cost, bound=cost - left, **gaps)):
                break
        ended.append(seconds)
        return Result()

    base, question = (
        result_of(1e6, 1e6 - base_gap, "East"),
        Question(other_way=WEST, in_full=in_full),
    )
    ask(coasts(), question, base, solve, gap=None, avoidable_gap=5e-5)
    return ended[0]


def test_a_question_goes_on_while_its_difference_is_within_reach():
    # It is known at a gap of (300 - 100) / 1.1.
    assert seconds_taken(lambda t: 4000 / t) == pytest.approx(22, abs=1)
    assert seconds_taken(lambda t: 2000) == 9
    assert seconds_taken(lambda t: 4000 / t, base_gap=1000) == 5


def test_a_site_that_is_named_has_the_whole_time_limit():
    assert seconds_taken(lambda t: 2000 / t**0.5) == 9
    assert seconds_taken(lambda t: 2000 / t**0.5, in_full=True) == pytest.approx(121, abs=1)


@pytest.mark.parametrize(("attempts", "least"), [(1, 40), (2, 0)])
def test_a_retried_job_may_have_the_bound_of_the_opposite_question(attempts, least):
    done = {"state": JOB_STATE_SUCCEEDED, "outcome": OUTCOME_OPTIMAL}
    base = Job(job_id="base", plan_source="1 warehouse", **done), result_of(100, 90, "East")
    job = Job(job_id="west", question=Question(other_way=WEST), attempts=attempts, **done)
    [row] = answer(coasts(), [base, (job, result_of(150, 140, "West"))], {}).why_not
    assert (row.forced, row.least_difference, row.most_difference) == ("open", least, 60)
    assert row.status == ("optimal" if attempts == 1 else "feasible")


def test_a_count_with_a_cost_has_its_difference_however_loose():
    base = Job(job_id="base"), result_of(100, 50, "East")
    two = Job(job_id="two", question=Question(open_count=2)), result_of(130, 60, "East", "West")
    [row] = answer(coasts(), [base, two], {}).how_many
    assert (row.difference, row.settled, row.least_difference) == (30, False, 0)

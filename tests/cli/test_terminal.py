"""Users' text stays text, and failures read well."""

import pytest
from rich.console import Console
from tests.audit import bicycles

from entrepot import InvalidInputError, TooLargeError
from entrepot.cli import batch_output, batch_progress, progress, words
from entrepot.cli.output import conclude
from entrepot.cli.summary import print_summary
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2

NASTY = "[/bold][red]:smile:\x1b]0;title\x07\x9b2J\u202e\nZürich"
SHOWN = r"[/bold][red]:smile:\x1b]0;title\x07\x9b2J\u202e\nZürich"
JOB = job_pb2.Job(
    job_id="1", name=NASTY, state=job_pb2.JOB_STATE_RUNNING, progress={"phase": NASTY, "cost": 1}
)


def test_names_in_a_summary_stay_text(capsys):
    plan = plan_pb2.Plan(
        contracts=[{"warehouse": NASTY, "size": NASTY, "first_period": NASTY}],
        vehicles=[{"mode": NASTY, "count": 1}],
    )
    print_summary(plan_pb2.Result(plan=plan))
    print_summary(plan_pb2.Result(outcome=plan_pb2.OUTCOME_INFEASIBLE, causes=[{"message": NASTY}]))
    assert capsys.readouterr().out.count(SHOWN) == 5


@pytest.mark.parametrize(
    ("outcome", "bound", "unavoidable", "start"),
    [
        ("OPTIMAL", 1e6, 0, "Optimal plan costing 1,000,000, after"),
        ("OPTIMAL", 1e6 - 0.5, 0, "Optimal plan costing 1,000,000, after"),
        ("OPTIMAL", 1e6 - 0.5, 999_900, "Plan costing 1,000,000, within 0.50 of the best possible"),
        ("OPTIMAL", 996_000, 0, "Plan costing 1,000,000, within 4,000 of the best possible"),
        ("FEASIBLE", 9e5, 0, "Feasible plan costing 1,000,000, within 100,000 of the best"),
    ],
)
def test_only_the_best_plan_is_called_optimal(capsys, outcome, bound, unavoidable, start):
    result = plan_pb2.Result(outcome=f"OUTCOME_{outcome}", plan={"cost": 1e6}, bound=bound)
    result.unavoidable_cost = unavoidable
    print_summary(result)
    assert capsys.readouterr().out.startswith(start)


def test_a_summary_has_the_avoidable_gap_plants_and_warnings(capsys):
    result = plan_pb2.Result(plan=bicycles.plan(), bound=240, warnings=[NASTY])
    result.unavoidable_cost, result.avoidable_gap = 46, 0.03
    print_summary(result)
    shown = " ".join(capsys.readouterr().out.split())
    assert "Every plan must spend 46; on the rest the gap is 3.00%." in shown
    assert "Shop small 2 of 3 20 Rim 1 of 3 20" in shown
    assert f"Note: {SHOWN}" in shown


def test_names_in_a_comparison_stay_text(capsys):
    row = batch_pb2.ScenarioComparison(job=JOB, warehouse_differences=[{"warehouse": NASTY}])
    batch_output.print_comparison(batch_pb2.Comparison(scenarios=[row]))
    assert capsys.readouterr().out.count(SHOWN) == 2


def test_names_in_progress_stay_text(capsys):
    progress.follow_job([job_pb2.JobEvent(job=JOB)], "")
    assert SHOWN in capsys.readouterr().err

    job_view = progress.JobView("")
    job_view.update(JOB)
    Console(width=200).print(job_view, batch_progress.BatchView(batch_pb2.Batch(jobs=[JOB]), ""))
    assert capsys.readouterr().out.count(SHOWN) == 2


def test_a_large_batch_shows_its_running_jobs_and_fits_the_screen(capsys):
    jobs = [job_pb2.Job(job_id=str(n), name=f"s{n}", state="JOB_STATE_QUEUED") for n in range(1000)]
    jobs[700].state = job_pb2.JOB_STATE_RUNNING
    Console(width=200).print(batch_progress.BatchView(batch_pb2.Batch(jobs=jobs), ""))
    shown = capsys.readouterr().out
    assert "s700" in shown
    assert len(shown.splitlines()) <= Console().height


def test_a_failed_job_gets_the_status_of_its_cause(capsys):
    def failed(code, **more):
        return job_pb2.Job(
            state="JOB_STATE_FAILED", failure={"code": code, "message": "Oh.", **more}
        )

    assert conclude(failed("OUT_OF_MEMORY"), plan_pb2.Result()) == 1
    assert conclude(failed("OUT_OF_MEMORY"), plan_pb2.Result(plan={"cost": 5})) == 0
    assert capsys.readouterr().err == "error: Oh.\n" * 2
    with pytest.raises(TooLargeError):
        conclude(failed("TOO_LARGE"), plan_pb2.Result())
    with pytest.raises(InvalidInputError):
        conclude(failed("INVALID_INPUT", findings=[{"code": "BAD"}]), plan_pb2.Result())


@pytest.mark.parametrize(
    ("amount", "shown"), [(400, "400"), (241.6, "241.60"), (1234567.4, "1,234,567"), (-1e-9, "0")]
)
def test_money_shows_cents_only_where_they_matter(amount, shown):
    assert words.money(amount) == shown


def test_a_comparison_tells_dropped_from_open_less_and_says_when_the_base_is_unproven(capsys):
    base = batch_pb2.ScenarioComparison(
        job={"state": "JOB_STATE_SUCCEEDED", "outcome": "OUTCOME_FEASIBLE", "plan_source": "S"},
        cost=100,
        bound=93,
        gap=0.07,
        open_warehouses=["A", "B"],
    )
    changes = [{"warehouse": name, "closed_periods": ["1"]} for name in "AB"]
    row = batch_pb2.ScenarioComparison(open_warehouses=["B"], warehouse_differences=changes)

    def shown():
        batch_output.print_comparison(batch_pb2.Comparison(scenarios=[base, row]))
        return " ".join(capsys.readouterr().out.split())

    for words_shown in ("A dropped, B open less", "plan that S found", "up to 7 (7.00%) more"):
        assert words_shown in shown()
    base.job.outcome = plan_pb2.OUTCOME_OPTIMAL
    assert "not proven" not in shown()

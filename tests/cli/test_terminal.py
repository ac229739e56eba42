"""Users' text stays text, and failures read well."""

import pytest
from rich.console import Console
from tests.audit import bicycles

from entrepot import InvalidInputError, TooLargeError
from entrepot.cli import batch_progress, progress, tables
from entrepot.cli.output import conclude
from entrepot.cli.tables import print_brief
from entrepot.report.briefs import brief_of
from entrepot.report.comparison import Compared
from entrepot.report.view import View
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2

NASTY = "[/bold][red]:smile:\x1b]0;title\x07\x9b2J\u202e\nZürich"
SHOWN = r"[/bold][red]:smile:\x1b]0;title\x07\x9b2J\u202e\nZürich"
JOB = job_pb2.Job(
    job_id="1", name=NASTY, state=job_pb2.JOB_STATE_RUNNING, progress={"phase": NASTY, "cost": 1}
)


def print_summary(result):
    print_brief(brief_of(View(None, result)))


def test_names_in_a_summary_stay_text(capsys):
    plan = plan_pb2.Plan(warehouses=[{"warehouse": NASTY, "size": NASTY, "open": True}])
    print_summary(plan_pb2.Result(plan=plan))
    print_summary(plan_pb2.Result(outcome=plan_pb2.OUTCOME_INFEASIBLE, causes=[{"message": NASTY}]))
    assert capsys.readouterr().out.count(SHOWN) == 4


@pytest.mark.parametrize(
    ("outcome", "bound", "unavoidable", "said"),
    [
        ("OPTIMAL", 1e6, 0, "No plan costs less."),
        ("OPTIMAL", 1e6 - 0.5, 0, "No plan costs less."),
        ("OPTIMAL", 1e6 - 0.5, 999_900, "within 0.5 of the best possible"),
        ("OPTIMAL", 996_000, 0, "within 4,000 of the best possible"),
        ("FEASIBLE", 9e5, 0, "another may save 100,000"),
    ],
)
def test_only_the_best_plan_is_called_optimal(capsys, outcome, bound, unavoidable, said):
    result = plan_pb2.Result(outcome=f"OUTCOME_{outcome}", plan={"cost": 1e6}, bound=bound)
    result.unavoidable_cost = unavoidable
    print_summary(result)
    assert said in capsys.readouterr().out


def test_a_summary_has_the_avoidable_gap_plants_and_warnings(capsys):
    result = plan_pb2.Result(plan=bicycles.plan(), bound=240, warnings=[NASTY])
    result.unavoidable_cost, result.avoidable_gap = 46, 0.03
    print_summary(result)
    shown = " ".join(capsys.readouterr().out.split())
    assert "Every plan must spend 46; on the rest the gap is 3.00%." in shown
    assert "Shop 2 to 3 (small) 10 Frame and 10 Bike Rim 1 20 Wheel" in shown
    assert f"Note: {SHOWN}" in shown


def test_names_in_a_comparison_stay_text(capsys):
    row = batch_pb2.ScenarioComparison(job=JOB, cost=1, open_warehouses=[NASTY])
    print_brief(Compared(batch_pb2.Comparison(scenarios=[row])).brief())
    assert capsys.readouterr().out.count(SHOWN) == 3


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


def test_a_comparison_tells_dropped_from_open_less_and_says_when_the_base_is_unproven(capsys):
    base = batch_pb2.ScenarioComparison(
        job={"state": "JOB_STATE_SUCCEEDED", "outcome": "OUTCOME_FEASIBLE", "plan_source": "S"},
        cost=100,
        bound=93,
        gap=0.07,
        open_warehouses=["A", "B"],
    )
    changes = [{"warehouse": name, "closed_periods": ["1"]} for name in "AB"]
    row = batch_pb2.ScenarioComparison(
        cost=200, difference=100, open_warehouses=["B"], warehouse_differences=changes
    )

    def shown():
        print_brief(Compared(batch_pb2.Comparison(scenarios=[base, row])).brief())
        return " ".join(capsys.readouterr().out.split())

    for words_shown in ("drops A; B: 1 fewer period", "plan that S found", "its gap is 7.00%"):
        assert words_shown in shown()
    base.job.outcome = plan_pb2.OUTCOME_OPTIMAL
    assert "not proven" not in shown()


def test_a_narrow_terminal_cuts_no_figure_off(capsys, monkeypatch):
    monkeypatch.setattr(tables, "console", lambda: Console(width=50))
    rows = [{"cost": 123_456_789, "bound": 123_000_000, "difference": 0, "job": {"name": "A"}}] * 2
    print_brief(Compared(batch_pb2.Comparison(scenarios=rows)).brief())
    assert "At most: +456,789" in " ".join(capsys.readouterr().out.split())

"""`entrepot hedge`."""

import csv

import pytest
from tests.hedge.futures import COASTS_YAML, coasts
from tests.running import entrepot, summary_of

from entrepot import read_plan, write_problem

AN_EDIT = "demand, where: {customer: Ames}, set: {quantity: 0}"


@pytest.fixture
def files(tmp_path):
    write_problem(coasts(), tmp_path / "coasts")
    (tmp_path / "futures.yaml").write_text(COASTS_YAML)
    return tmp_path / "coasts", tmp_path / "futures.yaml"


def test_it_writes_the_design_its_worth_and_each_plan(server, files, tmp_path):
    out, flags = tmp_path / "out", ["--gap", 0, "--server", server]
    said = entrepot("hedge", *files, "--out", out, "--workbook", *flags).output
    summary = summary_of(out)

    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(140))
    assert (summary["bound"], summary["gap"]) == pytest.approx((140, 0))
    assert summary["hedge"]["base_design_cost"] == pytest.approx(167)
    assert [row.warehouse for row in read_plan(out).warehouses if row.open] == ["Mid"]
    assert (out / "plants.csv").exists()
    assert [flow.destination for flow in read_plan(out / "plans" / "West").flows] == ["Bend"]
    rows = list(csv.DictReader((out / "futures.csv").read_text().splitlines()))
    assert [float(row["regret"]) for row in rows] == pytest.approx([30, 30])
    for text in (" ".join(said.split()), (out / "report.html").read_text()):
        assert "saves 27 (16.17%) over the design made for the base forecast" in text

    files[1].write_text(COASTS_YAML.replace("West", "Sunset"))
    job_id = entrepot("hedge", *files, "--detach", *flags).stdout.strip()
    entrepot("jobs", "watch", job_id, "--server", server)
    entrepot("jobs", "fetch", job_id, "--out", out, "--server", server)
    assert sorted(path.name for path in (out / "plans").iterdir()) == ["East", "Sunset"]


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("0.3", "0.2", 2, "'West' has 0.2"),
        (
            AN_EDIT,
            "warehouses, where: {warehouse: Mid}, remove_rows: true",
            2,
            "'West': it removes the warehouse 'Mid'",
        ),
        (
            AN_EDIT,
            "warehouses, set: {status: closed}",
            3,
            "No design can serve the scenario 'West'",
        ),
    ],
)
def test_a_scenario_at_fault_is_named(server, files, tmp_path, old, new, status, words):
    files[1].write_text(COASTS_YAML.replace(old, new))
    ran = entrepot("hedge", *files, "--out", tmp_path / "out", "--server", server, status=status)
    assert words in " ".join(ran.output.split())


def test_fresh_scenarios_are_weighed_by_their_outages_and_show_unmet_demand(server, tmp_path):
    problem = coasts()
    for row in problem.demand:
        row.shortage_cost = 30
    del problem.warehouses[1:], problem.lanes[2:]
    write_problem(problem, tmp_path / "east")
    (tmp_path / "draw.yaml").write_text("draw: {futures: 1, outages: [{site: East, chance: 0.01}]}")
    out, flags = tmp_path / "out", ["--server", server, "--no-report"]
    said = entrepot("hedge", tmp_path / "east", tmp_path / "draw.yaml", "-o", out, *flags).stdout

    fresh, mean = summary_of(out)["hedge"]["fresh"], 100 + 0.99 * 30 + 0.01 * 11 * 30
    assert [fresh[key] for key in ("low", "mean_cost", "high")] == pytest.approx([mean] * 3)
    assert "Demand is left unmet in 5 of 10 fresh scenarios." in said
    assert "95%" not in said

"""`entrepot batch`, and the commands that manage jobs and batches."""

import csv
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.running import entrepot, summary_of, wait_for

from entrepot.analysis.scenarios.names import folder_names

SCENARIOS = """
options: {gap: 0}
scenarios:
  - name: ../East costs more
    edits: [{table: warehouses, where: {warehouse: East}, set: {fixed_cost: 500}}]
  - name: mill too small
    edits: [{table: production, set: {capacity: 1}}]
"""
MISTAKE = """
  - name: mistake
    edits: [{table: demand, where: {product: Sugar}, scale: {quantity: 2}}]
"""


@pytest.fixture(autouse=True)
def on_the_server(server, monkeypatch, tmp_path):
    monkeypatch.setenv("ENTREPOT_SERVER", server)
    monkeypatch.chdir(tmp_path)


def yaml_file(folder, text):
    (folder / "scenarios.yaml").write_text(text)
    return folder / "scenarios.yaml"


def listed(kind):
    return [json.loads(line) for line in entrepot(kind, "list", "--json").stdout.splitlines()]


def test_a_bad_scenario_is_named_and_spoils_no_other(tiny_folder, tmp_path):
    scenarios, out = yaml_file(tmp_path, SCENARIOS + MISTAKE), tmp_path / "out"
    ran = entrepot("batch", tiny_folder, scenarios, "--out", out, "--scenario-reports", status=2)

    base, costly, small, mistake = csv.DictReader((out / "comparison.csv").read_text().splitlines())
    assert [row["status"] for row in (base, costly, small, mistake)] == [
        "optimal",
        "optimal",
        "infeasible",
        "failed",
    ]
    assert (costly["scenario"], costly["folder"]) == ("../East costs more", "plans/East-costs-more")
    assert (float(costly["difference"]), costly["within_gaps"]) == (pytest.approx(40), "0")
    assert summary_of(out / costly["folder"])["cost"] == pytest.approx(440)
    assert (out / costly["folder"] / "report.html").exists()
    assert "East costs more" in (out / "report.html").read_text()
    assert "+40 +10.00%" in " ".join(ran.stdout.split())
    assert "drops East; opens West" in ran.stdout
    assert "mill too small Flour is 38 units short" in " ".join(ran.stdout.split())
    assert "error: scenario mistake: " in ran.stderr


def test_a_batch_can_be_left_watched_fetched_and_deleted(tiny_folder, tmp_path):
    scenarios = yaml_file(tmp_path, SCENARIOS)
    batch_id = entrepot("batch", tiny_folder, scenarios, "--detach").stdout.strip()

    assert "East costs more" in entrepot("batches", "watch", batch_id).stdout
    assert "3 of 3 done" in entrepot("batches", "list", "--limit", 1).stdout
    for _twice in range(2):
        entrepot("batches", "fetch", batch_id, "--out", "out", "--workbook")
    assert (tmp_path / "out/plans/base/plan.xlsx").exists()
    entrepot("batches", "delete", batch_id)
    assert batch_id not in [batch["batch_id"] for batch in listed("batches")]


def test_a_cancelled_batch_says_that_plans_are_missing(endless_file, tmp_path):
    scenarios = yaml_file(tmp_path, "scenarios: [{name: one}, {name: two}]")
    batch_id = entrepot("batch", endless_file, scenarios, "--gap", 0, "--detach").stdout.strip()
    entrepot("batches", "cancel", batch_id)
    assert entrepot("batches", "watch", batch_id, status=4).stdout.count("is cancelled") >= 2


def test_a_running_job_can_be_fetched_cancelled_and_deleted(endless_file, tmp_path):
    job_id = entrepot("solve", endless_file, "--gap", 0, "--detach").stdout.strip()
    wait_for(lambda: "cost" in listed("jobs")[0].get("progress", {}))

    assert "has not ended" in entrepot("jobs", "fetch", job_id, "--out", "early").stdout
    assert summary_of(tmp_path / "early")["status"] == "feasible"
    entrepot("jobs", "delete", job_id, status=1)
    assert "no-such-job" in entrepot("jobs", "cancel", "no-such-job", job_id, status=1).stderr
    assert "was cancelled" in entrepot("jobs", "watch", job_id).stdout
    assert "endless" in entrepot("jobs", "list", "--limit", 1).stdout
    entrepot("jobs", "delete", job_id)
    entrepot("jobs", "fetch", job_id, "--out", "late", status=1)


def test_someone_elses_comparison_is_not_replaced(tiny_folder, tmp_path):
    (tmp_path / "comparison.csv").write_text("my,own,figures\n")
    entrepot("batch", tiny_folder, yaml_file(tmp_path, SCENARIOS), "--out", tmp_path, status=2)
    assert (tmp_path / "comparison.csv").read_text() == "my,own,figures\n"


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.text(max_size=90) | st.sampled_from(["a", "A", "a-2", "..", "/", "𠀀" * 90])))
def test_any_names_give_distinct_folders_that_stay_inside(names):
    folders = folder_names(names)
    assert len({folder.casefold() for folder in folders}) == len(names)
    for folder in folders:
        assert folder.isprintable()
        assert 0 < len(folder.encode()) <= 255
        assert "/" not in folder
        assert not folder.startswith((".", "-", "=", "+"))


@pytest.mark.parametrize("command", ["solve", "study", "batch", "hedge"])
def test_the_priority_reaches_the_server(command, tiny_folder, tmp_path):
    scenarios = [yaml_file(tmp_path, SCENARIOS)] * (command in ("batch", "hedge"))
    ran = entrepot(command, tiny_folder, *scenarios, "--priority", 5000, "--detach", status=2)
    assert "priority" in ran.stderr

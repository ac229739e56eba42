"""What earlier releases offered is still offered, and what they wrote still opens."""

import shutil
import subprocess

import pytest
from tests.packaging.release import FOR_EVER, RELEASED, surface
from tests.running import ROOT, tool

import entrepot
from entrepot.audit import Auditor
from entrepot.embedded import Stack

pytestmark = pytest.mark.parametrize("release", sorted(RELEASED.glob("*.*")), ids=lambda p: p.name)


def test_no_command_flag_name_or_parameter_is_gone(release):
    today = surface()
    for line in (release / "surface.txt").read_text().splitlines():
        name, _, parts = line.partition(":")
        assert set(parts.split()) <= set(today[name]), name


def test_the_protos_are_compatible(release):
    command = [tool("buf"), "breaking", "--against", release / "protos.binpb"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_its_files_open(release):
    problem = entrepot.read_problem(release / "problem.json")
    audit = Auditor(problem).check(entrepot.read_plan(release / "plan"))
    assert (audit.faults, audit.cost) == ([], pytest.approx(400))


def test_its_stored_jobs_are_fetched_and_finished(release, tmp_path):
    data = shutil.copytree(release / "data", tmp_path / "data")
    with (
        Stack(data=data, settings=FOR_EVER) as stack,
        entrepot.Client(stack.wait().address) as client,
    ):
        costs = {job.name: client.wait(job.job_id).plan.cost for job in client.jobs()}
        networks = [client.network(stored.network_id) for stored in client.networks()]
    is_first = release.name == "1.0.0"  # It had no hedges, and stored no networks.
    names = ["solved", "queued", *([] if is_first else ["hedged", "queued hedge"])]
    assert costs == pytest.approx(dict.fromkeys(names, 400))
    assert networks == ([] if is_first else [entrepot.read_problem(release / "problem.json")])

"""A problem states the version that it needs, so that release 1.0.0 never drops a rule."""

import io
import os
import subprocess
import sys
import tarfile

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from tests.audit import bakery, bicycles
from tests.packaging.release import RELEASED
from tests.running import ROOT, free_port
from tests.service.cluster import Cluster
from tests.support import fill, network, tiny_problem

from entrepot.io.plans import read_plan
from entrepot.io.problems import read_problem, write_problem
from entrepot.problem.schema import TABLES, Kind
from entrepot.problem.sites import has_free_sources
from entrepot.problem.versions import needed_version
from entrepot.report.results import write_result
from entrepot.v1.plan_pb2 import Result

RELEASE_COMMIT = "6f468f3"
FORMS = ["folder", "a.xlsx", "a.json", "a.pb"]


def test_each_column_needs_the_version_of_the_first_release_that_has_it():
    first = {}
    for version, release in [(2, "1.1.0"), (1, "1.0.0")]:
        protos = FileDescriptorSet.FromString((RELEASED / release / "protos.binpb").read_bytes())
        messages = [message for file in protos.file for message in file.message_type]
        first |= {(m.name, field.name): version for m in messages for field in m.field}
    first |= {("Labels", name): 1 for name in TABLES["labels"].columns}  # They are no rules.
    for table in TABLES.values():
        for name, column in table.columns.items():
            problem = tiny_problem()
            cells = {n: "a" for n, c in table.columns.items() if c.optional_since > 1}
            cells[name] = "a" if column.kind is Kind.NAME else 1
            getattr(problem, table.name).add(**cells)
            expected = first.get((table.row_type.DESCRIPTOR.name, name), 3)
            assert needed_version(problem) == expected, (table.name, name)


def test_every_column_is_declared_with_its_help_and_every_cost_with_its_unit():
    for table in TABLES.values():
        for name, column in table.columns.items():
            assert column.help, (table.name, name)
            assert column.measure == "money" or not name.endswith("_cost"), (table.name, name)


def stocked(version):
    problem = network(
        warehouses="warehouse\nW",
        initial_stock="warehouse,product,quantity\nW,P,5",
        demand="customer,product,period,quantity\nC,P,1,5",
        lanes="origin,destination,weight_cost\nW,C,1",
    )
    problem.format_version = version
    return problem


@pytest.mark.parametrize("form", FORMS)
def test_every_form_keeps_the_rules_and_the_version(form, tmp_path):
    short = network(warehouses="warehouse\nW", demand="customer,quantity\nC,1")
    fill(short, lanes="origin,destination,weight_cost\nW,C,1").format_version = 2
    for problem in (bicycles.problem(), short, stocked(0), stocked(2)):
        write_problem(problem, tmp_path / form, overwrite=True)
        assert read_problem(tmp_path / form, on_warning=id) == problem
    assert [has_free_sources(stocked(version)) for version in (0, 2)] == [False, True]


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_plan_keeps_its_plants_and_production(form, tmp_path):
    write_result(Result(plan=bicycles.plan()), tmp_path / form)
    plan = read_plan(tmp_path / form)
    plan.stock[0].ClearField("safety_stock")
    assert plan == bicycles.plan()


REFUSALS = """
import sys
from pathlib import Path
import entrepot, entrepot_solver
from entrepot.v1.service_pb2 import ValidateProblemResponse
from entrepot_gateway.tasks import inspect

assert Path(entrepot.__file__).is_relative_to(Path.cwd())

def codes(function, *arguments):
    try:
        function(*arguments)
    except entrepot.InvalidInputError as error:
        return [finding.code for finding in error.findings]
    return []

for name in ("old", "new"):
    data = Path(f"{name}.pb").read_bytes()
    found = ValidateProblemResponse.FromString(inspect(data, b"", b"0")[0]).findings
    print(name, [finding.code for finding in found])
    print(name, codes(entrepot.read_problem, f"{name}.pb"))
    print(name, codes(entrepot.read_problem, f"{name}.json"))
print("new", codes(entrepot_solver.solve, entrepot.Problem.FromString(data)))
print(entrepot.read_plan("plan").cost)
"""


@pytest.fixture
def released(tmp_path):
    """Unpack release 1.0.0 in `tmp_path`, and return the environment that runs it."""
    command = ["git", "archive", RELEASE_COMMIT, "sdk", "services", "worker"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the release's commit is not in this checkout")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(tmp_path, filter="data")
    path = os.pathsep.join(str(tmp_path / name) for name in ("sdk", "services", "worker"))
    return os.environ | {"PYTHONPATH": path}


def test_released_programs_refuse_a_redis_that_this_one_has_written_to(released, tmp_path):
    with Cluster(tmp_path) as cluster:
        api = cluster.api()
        job_id = api.submit(fill(tiny_problem(), flow_limits="max_weight\n90"))
        settings = {"ENTREPOT_REDIS_URL": cluster.server.url, "ENTREPOT_PORT": str(free_port())}
        for program in ("entrepot_gateway", "entrepot_worker"):
            command = [sys.executable, "-P", "-m", program]
            ran = subprocess.run(command, env=released | settings, capture_output=True, text=True)
            assert (ran.returncode, "data of format 3" in ran.stderr) == (2, True), ran.stderr
        assert api.job(job_id).attempts == 0


def test_the_released_gateway_solver_and_readers_refuse_new_rules_and_nothing_else(
    released, tmp_path
):
    new = fill(tiny_problem(), flow_limits="max_weight\n90")
    for name, problem in (("old", bakery.problem()), ("new", new)):
        write_problem(problem, tmp_path / f"{name}.pb")
        write_problem(problem, tmp_path / f"{name}.json")
    plan = fill(bakery.plan(), plants="plant,period,open\nMill,1,1")
    write_result(Result(plan=plan), tmp_path / "plan")

    ran = subprocess.run(
        [sys.executable, "-c", REFUSALS],
        cwd=tmp_path,
        env=released,
        capture_output=True,
        text=True,
    )

    expected = ["old []"] * 3 + ["new ['UNSUPPORTED_VERSION']"] * 4 + ["844.0"]
    assert ran.stdout.splitlines() == expected, ran.stderr

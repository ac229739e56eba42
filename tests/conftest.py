"""What the tests of the client, the command and the deployments share."""

import os

import pytest

from tests.running import free_port
from tests.support import tiny_problem


def pytest_configure():
    # A developer's own server and token must never be used by a test.
    for name in [name for name in os.environ if name.startswith("ENTREPOT_")]:
        del os.environ[name]


@pytest.fixture(scope="session")
def server():
    """The address of a running service with one worker. Leave no job of yours unfinished."""
    from entrepot.embedded import Stack

    with Stack(port=free_port(), threads=1, settings={"ENTREPOT_LOG_LEVEL": "error"}) as stack:
        yield stack.wait().address


@pytest.fixture
def tiny_folder(tmp_path):
    """The tiny problem as CSV files; its optimum is 400."""
    from entrepot.io.problems import write_problem

    write_problem(tiny_problem(), tmp_path / "tiny")
    return tmp_path / "tiny"


@pytest.fixture(scope="session")
def endless_problem():
    """A problem that has a plan at once, and at a gap of 0 is not solved within any test."""
    from entrepot.generator import generate

    return generate("thin-C6P3T8")


@pytest.fixture(scope="session")
def endless_file(endless_problem, tmp_path_factory):
    from entrepot.io.problems import write_problem

    path = tmp_path_factory.mktemp("endless") / "endless.pb"
    write_problem(endless_problem, path)
    return path


@pytest.fixture(autouse=True)
def no_false_bound(caplog):
    """The solver logs a false bound, and a plan that fails its audit. No test may miss either."""
    yield
    records = caplog.get_records("call")
    assert [r.getMessage() for r in records if r.name.endswith("search.runtime.state")] == []

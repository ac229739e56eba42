import os
import signal
import uuid

import psutil
import pytest
from tests.running import are_gone, free_port
from tests.support import fill, tiny_problem

import entrepot
from entrepot.embedded import Stack
from entrepot.v1 import batch_pb2, edit_pb2, job_pb2, plan_pb2


@pytest.fixture
def client(server):
    with entrepot.Client(server) as client:
        yield client


def test_one_call_solves_on_a_private_service_and_leaves_nothing(tiny_folder, monkeypatch):
    # Settings meant for a shared server must not lock the caller out of a private one.
    monkeypatch.setenv("ENTREPOT_TOKENS", "someone:0123456789abcdef")
    monkeypatch.setenv("ENTREPOT_REDIS_PASSWORD", "for-another-redis")
    before = set(psutil.Process().children(recursive=True))
    costs, processes = [], set()

    def look(progress):
        costs.append(progress.cost)
        for supervisor in set(psutil.Process().children()) - before:
            processes.update([supervisor, *supervisor.children(recursive=True)])

    result = entrepot.solve(tiny_folder, gap=0, on_progress=look)

    assert result.plan.cost == pytest.approx(400) == costs[-1]
    assert entrepot.plan_tables(result.plan)["flows"]["quantity"].sum() == pytest.approx(80)
    assert entrepot.plan_dataset(result.plan).sizes["period"] == 2
    assert len(processes) >= 5
    assert are_gone(processes)


def test_a_request_id_gives_one_job_and_refuses_other_content(client):
    request_id = str(uuid.uuid4())
    job = client.submit(tiny_problem(), request_id=request_id)
    assert client.submit(tiny_problem(), request_id=request_id).job_id == job.job_id
    with pytest.raises(entrepot.ConflictError):
        client.submit(tiny_problem(), request_id=request_id, sourcing="jk")

    assert client.wait(job.job_id).outcome == plan_pb2.OUTCOME_OPTIMAL
    assert client.problem(job.job_id) == tiny_problem()
    client.delete(job.job_id)
    with pytest.raises(entrepot.NotFoundError):
        client.job(job.job_id)


def test_fixed_contracts_go_into_a_copy_of_the_problem(client):
    rows = "warehouse,period,open\nEast,1,0\nEast,2,0\nWest,1,1\nWest,2,1"
    problem = tiny_problem()
    result = client.solve(problem, fix_contracts=fill(entrepot.Plan(), warehouses=rows), gap=0)
    assert result.plan.cost == pytest.approx(440)
    assert problem == tiny_problem()


def test_a_refusal_keeps_the_place_of_its_error(client):
    problem = tiny_problem()
    problem.demand[2].quantity = -1
    with pytest.raises(entrepot.InvalidInputError) as raised:
        client.submit(problem)
    (finding,) = raised.value.findings
    assert (finding.table, finding.index, finding.column) == ("demand", 2, "quantity")
    assert finding in client.validate(problem)


def test_more_errors_than_a_refusal_can_carry_all_arrive(client):
    costs = ["fixed_cost", "opening_cost", "closing_cost", "holding_cost", "handling_cost"]
    rows = [
        {"warehouse": f"{value} {number}", **dict.fromkeys(costs, value)}
        for number in range(20)
        for value in ("-1", "nan", "1e300")
    ]
    problem = fill(tiny_problem(), warehouses=rows)
    with pytest.raises(entrepot.InvalidInputError) as raised:
        client.submit(problem)
    assert raised.value.findings == [f for f in client.validate(problem) if not f.is_warning]
    assert len(str(raised.value)) > 8000


def test_a_limit_of_the_server_is_a_typed_error(client):
    with pytest.raises(entrepot.TooLargeError, match="TIME_LIMIT"):
        client.submit(tiny_problem(), time_limit=100_000)


def test_an_interrupted_solve_cancels_its_job(client, endless_problem):
    def interrupt(progress):
        if progress.HasField("cost"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.solve(endless_problem, gap=0, on_progress=interrupt)
    result = client.wait(next(client.jobs()).job_id)
    assert result.stop_reason == plan_pb2.STOP_REASON_CANCELLED
    assert result.plan.cost > 0


def test_a_batch_of_messages_is_compared(client):
    costlier = edit_pb2.Edit(table="production", scale={"column": "unit_cost"})
    sweep = batch_pb2.Sweep(axes=[batch_pb2.Axis(edit=costlier, values=["2", "3"])])
    batch = client.submit_batch(tiny_problem(), [batch_pb2.Scenario(name="same"), sweep], gap=0)
    comparison = client.wait_batch(batch.batch_id)
    assert [row.cost for row in comparison.scenarios] == pytest.approx([400, 400, 440, 480])


def test_a_watch_resumes_after_its_gateway_is_killed():
    # With no worker the job stays queued, so the watch is certain to be open at the kill.
    with Stack(workers=0) as stack, entrepot.Client(stack.wait().address) as client:
        job = client.submit(tiny_problem())
        events = client.watch(job.job_id)
        seen = [next(events)]
        os.kill(stack.pids["gateway"], signal.SIGKILL)
        client.cancel(job.job_id)
        seen.extend(events)

        assert [event.sequence for event in seen] == list(range(1, len(seen) + 1))
        assert seen[-1].final
        assert seen[-1].job.state == job_pb2.JOB_STATE_CANCELLED

        names = [client.submit(tiny_problem(), name=str(number)).name for number in range(105)]
        assert [job.name for job in client.jobs()] == [*reversed(names), ""]


def test_a_server_that_is_not_there_is_named():
    address = f"127.0.0.1:{free_port()}"
    with (
        entrepot.Client(address, retry_seconds=0.2) as client,
        pytest.raises(entrepot.UnavailableError, match=address),
    ):
        client.job("any")
    with pytest.raises(entrepot.ServiceError, match="closed"):
        client.job("any")


def test_options_are_words_and_wrong_ones_are_named_together():
    options = entrepot.solve_options(sourcing="jkt", gap=0, threads=None)
    assert options == plan_pb2.SolveOptions(sourcing=plan_pb2.SOURCING_JKT, gap=0)
    with pytest.raises(entrepot.InvalidInputError, match="one of auto, direct") as raised:
        entrepot.solve_options(method="fast", threads=1.5)
    assert [finding.column for finding in raised.value.findings] == ["method", "threads"]
    with pytest.raises(TypeError, match="timelimit"):
        entrepot.solve_options(timelimit=1)


def test_a_private_service_refuses_a_large_problem_on_submission_too():
    problem = tiny_problem()
    for number in range(50_001):
        problem.lanes.add(origin="East", destination=f"C{number}", weight_cost=1)

    with entrepot.Client() as private, pytest.raises(entrepot.InvalidInputError, match="'C0'"):
        private.submit(problem)

"""The contract of the calls: errors, request ids, lists and watches."""

import time

import pytest
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from entrepot.v1 import job_pb2, plan_pb2, service_pb2
from entrepot_jobs.leases import News
from tests.service.cluster import detail, news, refused
from tests.support import fill, tiny_problem


def test_health_and_reflection_are_the_standard_ones(api):
    for service in ("", "entrepot.v1.EntrepotService"):
        request = health_pb2.HealthCheckRequest(service=service)
        status = health_pb2_grpc.HealthStub(api.channel).Check(request).status
        assert status == health_pb2.HealthCheckResponse.SERVING
    questions = [
        reflection_pb2.ServerReflectionRequest(list_services=""),
        reflection_pb2.ServerReflectionRequest(file_containing_symbol="entrepot.v1.Problem"),
    ]
    stub = reflection_pb2_grpc.ServerReflectionStub(api.channel)
    listed, described = stub.ServerReflectionInfo(iter(questions))
    assert "entrepot.v1.EntrepotService" in [s.name for s in listed.list_services_response.service]
    assert described.file_descriptor_response.file_descriptor_proto


def test_all_errors_come_together_as_field_violations(desk):
    problem = tiny_problem()
    problem.demand[3].quantity = float("nan")
    problem.lanes[1].mode = "barge"

    with refused("INVALID_ARGUMENT") as caught:
        desk.ann.submit(problem, options={"gap": 5}, name="n" * 201)

    violations = detail(caught, error_details_pb2.BadRequest).field_violations
    assert {violation.field for violation in violations} == {
        "problem.demand[3].quantity",
        "problem.lanes[1].mode",
        "options.gap",
        "name",
    }
    assert all(violation.reason and violation.description for violation in violations)
    assert not desk.ann.ListJobs().jobs
    findings = desk.ann.ValidateProblem(problem=problem).findings
    assert {(f.table, f.index) for f in findings} == {("demand", 3), ("lanes", 1)}


def test_more_errors_than_fit_in_a_status_are_counted(desk):
    rows = [
        {"origin": f"{'ü' * 150}{n}", "destination": "East", "weight_cost": 1} for n in range(90)
    ]
    problem = fill(tiny_problem(), lanes=rows)

    with refused("INVALID_ARGUMENT", "more") as caught:
        desk.ann.submit(problem)

    total = int(detail(caught, error_details_pb2.ErrorInfo).metadata["errors"])
    assert 0 < len(detail(caught, error_details_pb2.BadRequest).field_violations) < total
    assert (
        sum(not f.is_warning for f in desk.ann.ValidateProblem(problem=problem).findings) == total
    )


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"scenarios": [{"name": "a"}, {"name": "a"}]}, "scenarios[1].name"),
        ({"scenarios": [{"name": "base"}]}, "scenarios[0].name"),
        ({"scenarios": [{"name": " "}]}, "scenarios[0].name"),
        ({"scenarios": [], "sweeps": [{"axes": [{"option": "no", "values": ["1"]}]}]}, "sweeps[0]"),
    ],
)
def test_a_batch_whose_scenarios_cannot_be_told_apart_is_refused(desk, fields, field):
    with refused("INVALID_ARGUMENT") as caught:
        desk.ann.submit_batch(**fields)
    assert detail(caught, error_details_pb2.BadRequest).field_violations[0].field == field


def test_a_request_id_stands_for_one_submission(desk):
    first = desk.ann.submit(request_id="r")

    assert desk.ann.submit(request_id="r") == first
    assert next(desk.ann.Solve(problem=tiny_problem(), request_id="r")).event.job.job_id == first
    assert len(desk.ann.ListJobs().jobs) == 1
    with refused("ALREADY_EXISTS"):
        desk.ann.submit(request_id="r", options={"gap": 0.1})
    with refused("ALREADY_EXISTS"):
        desk.ann.submit_batch(0, request_id="r")
    assert desk.bob.submit(request_id="r") != first
    assert desk.ann.submit_batch(2, request_id="b") == desk.ann.submit_batch(2, request_id="b")
    desk.ann.DeleteJob(job_id=first, force=True)
    assert desk.ann.submit(request_id="r") != first


def test_pages_run_from_newest_to_oldest_despite_changes_between_them(desk):
    ids = [desk.ann.submit(name=str(number)) for number in range(5)]
    desk.ann.submit_batch(2, name="apart")

    first = desk.ann.ListJobs(page_size=2)
    desk.ann.DeleteJob(job_id=ids[3], force=True)
    desk.ann.submit(name="later")
    second = desk.ann.ListJobs(page_size=3, page_token=first.next_page_token)

    assert [job.name for job in [*first.jobs, *second.jobs]] == list("43210")
    assert second.next_page_token == ""
    [batch] = desk.ann.ListBatches().batches
    assert (batch.name, batch.counts.queued, len(batch.jobs)) == ("apart", 3, 0)
    for fields in ({"page_size": -1}, {"page_token": "-inf"}):
        with refused("INVALID_ARGUMENT"):
            desk.ann.ListJobs(**fields)


@pytest.mark.parametrize("shape", ["", "0" * 20, "{}:input", "{}:events", "{}\n", "*"])
def test_an_unknown_id_is_not_found(desk, shape):
    with refused("NOT_FOUND"):
        desk.ann.job(shape.format(desk.ann.submit()))


def test_a_queued_job_is_cancelled_at_once_and_only_once(desk):
    job_id = desk.ann.submit()
    job = desk.ann.CancelJob(job_id=job_id).job

    assert (job.state, job.outcome) == (job_pb2.JOB_STATE_CANCELLED, plan_pb2.OUTCOME_NO_PLAN)
    assert desk.ann.CancelJob(job_id=job_id).job == job
    assert not desk.ann.result(job_id).HasField("plan")
    assert desk.claim() is None


def test_a_job_of_a_batch_goes_only_with_the_batch(desk):
    batch = desk.ann.submit_batch(1)
    with refused("FAILED_PRECONDITION", batch.batch_id):
        desk.ann.DeleteJob(job_id=batch.jobs[1].job_id, force=True)


def test_a_watch_replays_resumes_and_always_ends_with_the_final_event(desk):
    job_id = desk.ann.submit()
    claim = desk.claim()
    for cost in range(500, 0, -1):
        desk.leases.report(claim, news(cost))
    desk.finish(claim)

    events = desk.ann.events(job_id)

    assert [event.sequence for event in events] == list(range(1, 504))
    assert desk.ann.events(job_id, after=300) == events[300:]
    for after in (503, 2**63 - 1):
        assert desk.ann.events(job_id, after=after) == events[-1:]
    with refused("INVALID_ARGUMENT"):
        desk.ann.events(job_id, after=-1)


def test_an_idle_watch_gets_heartbeats(desk):
    watch = desk.ann.WatchJob(job_id=desk.ann.submit())
    assert [next(watch).HasField("event") for _ in range(3)] == [True, False, False]
    watch.cancel()


def test_news_wakes_a_watcher_without_a_heartbeat(cluster):
    api = cluster.api(cluster.gateway(heartbeat_seconds=3600))
    watch = api.WatchJob(job_id=api.submit())
    next(watch)
    time.sleep(0.1)
    cluster.finish(cluster.claim())
    assert [response.event.sequence for response in watch] == [2, 3]


def test_a_watcher_that_reads_nothing_holds_nobody_up_and_misses_nothing(desk):
    job_id = desk.ann.submit()
    slow = desk.ann.WatchJob(job_id=job_id)
    next(slow)
    quick = desk.api(desk.the_gateway, token="ann-token-0123456789").WatchJob(job_id=job_id)
    claim = desk.claim()
    for _ in range(100):  # Far more than gRPC's buffers hold.
        desk.leases.report(claim, News(plan_pb2.Progress(phase="x" * 200_000)))
    desk.finish(claim)

    assert [r.event.sequence for r in quick if r.HasField("event")] == list(range(1, 104))
    assert [r.event.sequence for r in slow if r.HasField("event")] == list(range(2, 104))


def test_a_batch_keeps_every_change_of_state_but_only_the_latest_progress(desk):
    batch = desk.ann.submit_batch(0)
    claim = desk.claim()
    for cost in (9, 8, 7):
        desk.leases.report(claim, news(cost))
    watch = desk.ann.WatchBatch(batch_id=batch.batch_id, after_sequence=batch.sequence)
    assert [next(watch).event.job.progress.cost for _ in range(2)] == [0, 7]
    desk.finish(claim, 6)

    assert [r.event.final for r in watch if r.HasField("event")] == [False, True]
    assert [e.job.progress.cost for e in desk.ann.batch_events(batch.batch_id)] == [0, 0, 6, 0]


def test_waiting_calls_return_at_the_end_or_when_the_time_is_up(desk):
    batch = desk.ann.submit_batch(0)
    job_id, stub = batch.jobs[0].job_id, desk.ann._stub
    login = {"metadata": desk.ann._metadata}
    request = service_pb2.WaitJobRequest(job_id=job_id, timeout_seconds=600)
    waits = [stub.WaitJob.future(request, **login) for _ in range(5)]

    assert stub.WaitJob(request, timeout=4, **login).job.state == job_pb2.JOB_STATE_QUEUED
    unended = desk.ann.WaitBatch(batch_id=batch.batch_id, timeout_seconds=0.1).batch
    assert not unended.HasField("end_time")
    assert not any(wait.done() for wait in waits)
    desk.finish(desk.claim())

    assert {wait.result().job.state for wait in waits} == {job_pb2.JOB_STATE_SUCCEEDED}
    assert desk.ann.WaitBatch(batch_id=batch.batch_id).batch.counts.succeeded == 1
    with refused("INVALID_ARGUMENT", "timeout_seconds"):
        desk.ann.WaitJob(job_id=job_id, timeout_seconds=-1)

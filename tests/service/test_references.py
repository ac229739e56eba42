"""Stored networks, starts by id, pages of a plan, labels, places in line and traces."""

import random

import pytest
from grpc_reflection.v1alpha import reflection_pb2

from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs.leases import News
from tests.service.cluster import Api, news, refused, wait_for
from tests.service.conftest import TOKENS
from tests.support import tiny_problem

COSTLIER = {"table": "production", "scale": {"column": "unit_cost", "by": 2}}


def blobs(desk):
    return len(desk.redis.keys("entrepot:blob:*"))


def test_jobs_and_batches_share_a_stored_network_and_outlive_it(desk):
    stored = desk.ann.StoreNetwork(problem=tiny_problem(), request_id="n").network
    named = {"network_id": stored.network_id}
    assert desk.ann.StoreNetwork(problem=tiny_problem(), request_id="n").network == stored
    plain = desk.ann.SubmitJob(**named).job
    desk.ann.SubmitBatch(**named)
    assert blobs(desk) == 1
    edited = desk.ann.SubmitJob(**named, edits=[COSTLIER]).job
    for method in ("GetNetwork", "DeleteNetwork", "SubmitJob", "ValidateProblem"):
        with refused("NOT_FOUND"):
            getattr(desk.bob, method)(**named)

    desk.ann.DeleteNetwork(**named)

    assert desk.ann.GetProblem(job_id=plain.job_id).problem == tiny_problem()
    [row] = desk.ann.GetProblem(job_id=edited.job_id).problem.production
    assert row.unit_cost == 2 * tiny_problem().production[0].unit_cost


@pytest.mark.parametrize(
    ("fields", "saying"),
    [
        ({"problem": tiny_problem()}, "not both"),
        ({"edits": [{"table": "nothing", "remove_rows": {}}]}, "no table"),
        ({"edits": [{"table": "demand", "add": {"column": "quantity", "by": -99}}]}, "quantity"),
        ({"start": {"cost": 1}, "start_job_id": "0" * 20}, "not both"),
        ({"labels": {"": "x"}}, "needs a key"),
        ({"labels": {"key": "ü" * 32}}, "63 bytes"),
        ({"labels": dict.fromkeys(map(str, range(17)), "")}, "more than 16"),
    ],
)
def test_a_wrong_reference_or_label_is_refused(desk, fields, saying):
    network_id = desk.ann.StoreNetwork(problem=tiny_problem()).network.network_id
    with refused("INVALID_ARGUMENT", saying):
        desk.ann.SubmitJob(network_id=network_id, **fields)


def test_a_job_starts_from_another_jobs_plan_even_if_that_is_deleted(desk):
    earlier = desk.ann.submit()
    with refused("FAILED_PRECONDITION", "no plan"):
        desk.ann.submit(start_job_id=earlier)
    desk.finish(desk.claim(), 7)
    with refused("NOT_FOUND"):
        desk.bob.submit(start_job_id=earlier)

    desk.ann.submit(start_job_id=earlier)
    desk.ann.DeleteJob(job_id=earlier)

    assert plan_pb2.Result.FromString(desk.claim().start).plan.cost == 7


def test_a_client_with_the_default_limit_gets_a_large_plan_in_pages(desk):
    flows = [{"origin": "o" * 100, "period": str(n), "quantity": n} for n in range(45_000)]
    tables = {"flows": flows, "stock": [{"stock": 1}], "warehouses": [{"warehouse": "W"}]}
    plan = plan_pb2.Plan(cost=9, **tables)
    job_id, claim = desk.ann.submit(), desk.claim()
    desk.leases.report(claim, News(plan_pb2.Progress(cost=9), plan_pb2.Result(plan=plan)))
    assert int(desk.redis.hget("entrepot:stored", "ann")) < plan.ByteSize() / 7
    plain = Api(desk.the_gateway.address, TOKENS["ann"], largest_response=4 << 20)
    with refused("RESOURCE_EXHAUSTED"):
        plain.result(job_id)

    brief = plain.GetResult(job_id=job_id, omit_tables=True)
    rebuilt, token = brief.result.plan, brief.page_token
    assert (len(rebuilt.warehouses), len(rebuilt.flows)) == (1, 0)
    while token:
        page = plain.ListPlanRows(job_id=job_id, page_token=token)
        rebuilt.MergeFrom(page.rows)
        token = page.next_page_token

    assert rebuilt == plan == desk.ann.result(job_id).plan
    stock = plain.ListPlanRows(job_id=job_id, table="stock")
    assert (stock.rows, stock.next_page_token) == (plan_pb2.Plan(stock=plan.stock), "")
    for fields in ({"table": "cost"}, {"page_token": "1"}):
        with refused("INVALID_ARGUMENT"):
            plain.ListPlanRows(job_id=job_id, **fields)
    desk.leases.report(claim, news(8))
    with refused("ABORTED", "better plan"):
        plain.ListPlanRows(job_id=job_id, page_token=brief.page_token)


def test_lists_select_by_label_state_and_request_id(desk):
    def names(**selection):
        found, token = [], ""
        while True:
            page = desk.ann.ListJobs(page_size=2, page_token=token, **selection)
            found += [job.name for job in page.jobs]
            if not (token := page.next_page_token):
                return found

    for n in range(13):
        labels = {"team": "a" if n % 6 == 0 else "a][b=", "odd": str(n % 2)}
        desk.ann.submit(name=str(n), labels=labels, request_id=f"r{n}")
    desk.claim()
    batch = desk.ann.submit_batch(0, labels={"team": "a"}, request_id="batch")

    assert names(labels={"team": "a"}) == ["12", "6", "0"]
    assert names(labels={"team": "a", "odd": "1"}) == names(labels={"b": ""}) == []
    assert names(labels={"team": "a"}, states=["JOB_STATE_RUNNING", "JOB_STATE_FAILED"]) == ["0"]
    assert (names(request_id="r3"), names(request_id="batch")) == (["3"], [])
    assert not desk.bob.ListJobs(request_id="r3").jobs
    [listed] = desk.ann.ListBatches(labels={"team": "a"}, states=["JOB_STATE_QUEUED"]).batches
    assert (listed.batch_id, listed.request_id) == (batch.batch_id, "batch")
    assert not desk.ann.ListBatches(states=["JOB_STATE_RUNNING"]).batches


@pytest.mark.parametrize("seed", range(3))
def test_a_place_in_line_is_the_claim_that_takes_the_job(desk, seed):
    chance, jobs = random.Random(seed), []
    for _ in range(8):
        api = chance.choice([desk.ann, desk.bob])
        if chance.random() < 0.5:
            jobs.append((api, api.submit()))
        else:
            jobs += [(api, job.job_id) for job in api.submit_batch(chance.randrange(4)).jobs]
        if chance.random() < 0.4:
            desk.claim()

    places = {job_id: api.job(job_id).queue_position for api, job_id in jobs}

    taken = [claim.job.job_id for claim in iter(desk.claim, None)]
    assert [places.pop(job_id) for job_id in taken] == list(range(1, len(taken) + 1))
    assert set(places.values()) <= {0}


def test_reflection_is_also_served_as_v1(api):
    name = "grpc.reflection.v1.ServerReflection"
    ask = api.channel.stream_stream(
        f"/{name}/ServerReflectionInfo",
        reflection_pb2.ServerReflectionRequest.SerializeToString,
        reflection_pb2.ServerReflectionResponse.FromString,
    )
    question = reflection_pb2.ServerReflectionRequest
    [listed] = ask(iter([question(list_services="")]))
    names = [service.name for service in listed.list_services_response.service]
    assert name in names
    answers = ask(question(file_containing_symbol=each) for each in names)
    assert [answer.HasField("file_descriptor_response") for answer in answers] == [True] * 4


def test_a_callers_trace_is_in_both_logs_of_its_job(api, running):
    trace = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"

    def traces(header):
        traced = Api(running.the_gateway.address, metadata=[("traceparent", header)])
        job_id = traced.submit()
        assert api.events(job_id)[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED

        def records():
            logged = running.the_gateway.records + running.the_worker.records
            return [record for record in logged if record.get("job_id") == job_id]

        wait_for(lambda: len(records()) == 3)
        return [record.get("traceparent") for record in records()]

    assert traces(trace) == [trace] * 3
    assert traces('not "one"') == [None] * 3


@pytest.mark.parametrize("method", ["SubmitJob", "SubmitBatch", "SubmitStudy", "SubmitHedge"])
def test_a_submission_can_be_repeated_after_its_network_is_deleted(desk, method):
    network_id = desk.ann.StoreNetwork(problem=tiny_problem()).network.network_id
    request = {"network_id": network_id, "request_id": "once", "edits": [COSTLIER]}
    request |= {
        "SubmitStudy": {"questions": {"how_many": True}},
        "SubmitHedge": {"futures": {"scenarios": [{"name": "a"}]}},
    }.get(method, {})
    submit = getattr(desk.ann, method)
    first = submit(**request).ListFields()[0][1]
    desk.ann.DeleteNetwork(network_id=network_id)

    assert submit(**request).ListFields()[0][1] == first
    with refused("ALREADY_EXISTS"):
        submit(**request, name="other")
    with refused("NOT_FOUND", "network"):
        submit(**request | {"request_id": "new"})

"""What one caller sends is judged by what it stands for, ends with its call, and has a quota."""

import asyncio
import os

import grpc
import psutil
import pytest

from entrepot.v1 import job_pb2, plan_pb2, service_pb2
from entrepot_gateway.shares import Shares
from entrepot_jobs.leases import News
from entrepot_jobs.packing import nest
from tests.service.cluster import PATIENCE, Cluster, is_gone, refused, wait_for
from tests.service.conftest import TOKENS, clear
from tests.support import network, tiny_problem

ANN = [("authorization", f"Bearer {TOKENS['ann']}")]


def raw(api, method):
    return api.channel.unary_unary(f"/entrepot.v1.EntrepotService/{method}")


def noise(size):
    return [{"origin": os.urandom(500).hex()} for _ in range(size // 500)]


@pytest.fixture(scope="module")
def _tight(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("tight")) as cluster:
        tokens = ",".join(map(":".join, TOKENS.items()))
        cluster.the_gateway = gateway = cluster.gateway(
            tokens=tokens, max_stored_mb=1, max_check_mb=128, max_open_calls=3, max_message_mb=16
        )
        cluster.ann, cluster.bob = (cluster.api(gateway, token=t) for t in TOKENS.values())
        yield cluster


@pytest.fixture
def tight(_tight):
    yield _tight
    clear(_tight.ann)
    clear(_tight.bob)
    assert _tight.job_keys() == set()


def tariff_scenarios(api, *counts):
    """The ids of scenarios that generate 300,000 lane prices for each tariff, and take minutes."""

    def sites(kind, count):
        return [{kind: f"{kind}{n}", "latitude": 1, "longitude": n / 99} for n in range(count)]

    def scenario(count):
        rows = [{"cells": {"mode": f"m{n}", "capacity": "9", "km_cost": "1"}} for n in range(count)]
        costlier = {"table": "lanes", "scale": {"column": "vehicle_cost", "by": 2}}
        return {
            "name": str(count),
            "edits": [{"table": "modes", "add_rows": {"rows": rows}}, *[costlier] * 200],
        }

    problem = network(
        production="plant,product\nP,x",
        warehouses=sites("warehouse", 300),
        customers=sites("customer", 700),
        demand="customer,product,period,quantity\ncustomer0,x,1,1",
        lanes="origin,destination,weight_cost\nP,customer0,1",
    )
    return [job.job_id for job in api.submit_batch(map(scenario, counts), problem).jobs[1:]]


def test_a_scenario_is_judged_before_it_is_made_and_its_making_ends_with_the_call(desk):
    too_many, allowed = tariff_scenarios(desk.ann, 10, 3)
    with refused("FAILED_PRECONDITION", "2,997,000 lane prices"):
        desk.ann.GetProblem(job_id=too_many)

    request = service_pb2.GetProblemRequest(job_id=allowed).SerializeToString()
    calls = [raw(desk.ann, "GetProblem").future(request, metadata=ANN) for _ in range(6)]
    [helper] = wait_for(desk.the_gateway.heavy_helpers)
    helper.suspend()  # The work now takes as long as the test likes.
    assert desk.bob.submit()
    assert desk.the_gateway.heavy_helpers() == [helper]

    for call in reversed(calls):
        call.cancel()
    helper.resume()
    wait_for(lambda: is_gone(helper))
    assert desk.ann.submit()
    assert desk.the_gateway.heavy_helpers() == []


def test_a_sweep_is_judged_by_its_values_too(desk):
    many = {"option": "threads", "values": [str(n + 1) for n in range(1000)]}
    long = {"edit": {"table": "modes", "set": {"column": "mode"}}, "values": ["x" * 500_000]}
    with refused("RESOURCE_EXHAUSTED", "The sweeps' scenarios come to 953."):
        desk.ann.submit_batch(0, sweeps=[{"axes": [many, long]}])


@pytest.mark.parametrize("options", [{"time_limit": -100}, {"time_limit": 0}, {"threads": 0}])
def test_a_scenario_with_an_impossible_option_fails_at_once(desk, options):
    job = desk.ann.submit_batch([{"name": "bad", "options": options}]).jobs[1]
    assert (job.state, job.failure.code) == (job_pb2.JOB_STATE_FAILED, "INVALID_INPUT")
    assert [finding.column for finding in job.failure.findings] == list(options)


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces the limit")
def test_a_request_that_parses_to_too_much_is_refused(tight):
    row = type(tiny_problem())(lanes=[{}]).SerializeToString()
    request = b"".join(nest(service_pb2.SubmitJobRequest(), "problem", [row * 4_000_000]))
    with refused("RESOURCE_EXHAUSTED", "ENTREPOT_MAX_CHECK_MB"):
        raw(tight.ann, "SubmitJob")(request, metadata=ANN)


def test_a_compressed_request_is_limited_by_what_it_holds(tight):
    with refused("RESOURCE_EXHAUSTED"):
        raw(tight.ann, "SubmitJob")(
            bytes(17 << 20), metadata=ANN, compression=grpc.Compression.Gzip
        )


@pytest.mark.parametrize("method", ["SubmitJob", "GetJob"])
def test_a_malformed_request_is_invalid(desk, method):
    with refused("INVALID_ARGUMENT", "not a message"):
        raw(desk.ann, method)(b"\xff\xff", metadata=ANN)


def test_a_call_that_needs_no_large_request_takes_none(desk):
    with refused("RESOURCE_EXHAUSTED", "at most"):
        desk.ann.job("x" * 100_000)


def test_the_gateway_outlives_the_process_that_forks_its_helpers(desk):
    [forker] = psutil.Process(desk.the_gateway.pid).children()
    forker.kill()
    wait_for(lambda: is_gone(forker))
    assert desk.ann.submit()


def test_each_caller_has_a_number_of_open_calls(tight):
    job_id = tight.ann.submit()
    watches = [tight.ann.WatchJob(job_id=job_id) for _ in range(3)]
    list(map(next, watches))
    with refused("RESOURCE_EXHAUSTED", "ENTREPOT_MAX_OPEN_CALLS"):
        tight.ann.job(job_id)
    assert tight.bob.submit()
    for watch in watches:
        watch.cancel()
    request = service_pb2.ListJobsRequest().SerializeToString()
    listing = raw(tight.ann, "ListJobs")
    wait_for(lambda: not listing.future(request, PATIENCE, ANN).exception())


def test_each_caller_has_a_quota_of_what_it_stores(tight):
    first = tight.ann.submit(start={"flows": noise(600_000)}, request_id="first")
    with refused("RESOURCE_EXHAUSTED", "ENTREPOT_MAX_STORED_MB"):
        tight.ann.submit(start={"flows": noise(600_000)})
    assert len(tight.redis.keys("entrepot:blob:*")) == 2, "a refused upload leaves nothing"
    assert tight.bob.submit(start={"flows": noise(600_000)})

    tight.ann.DeleteJob(job_id=first, force=True)
    assert tight.ann.submit(start={"flows": noise(600_000)})


def test_plans_count_against_the_quota_and_stop_further_jobs(tight):
    batch = tight.ann.submit_batch(1)
    result = plan_pb2.Result(plan={"cost": 1, "flows": noise(1_100_000)})
    ending = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_FEASIBLE")
    tight.leases.finish(tight.claim(), News(plan_pb2.Progress(cost=1), result), ending)

    assert tight.claim() is None
    assert tight.ann.job(batch.jobs[1].job_id).failure.code == "OVER_QUOTA"
    assert tight.ann.result(batch.jobs[0].job_id).plan == result.plan


def test_only_a_caller_with_company_rests_after_holding_the_gateway_up():
    async def must_wait(share):
        waiting = asyncio.create_task(share.wait_for_turn())
        await asyncio.sleep(0)
        return waiting.cancel()

    async def story():
        shares = Shares(10, lambda: "")
        ann, bob = shares.of("ann"), shares.of("bob")
        with ann.open_call():
            ann.charge(60)
            with bob.open_call():
                assert not await must_wait(ann)
                ann.charge(0.1)
                assert not await must_wait(ann), "an occasional large request goes through"
                ann.charge(60)
                assert (await must_wait(ann), await must_wait(bob)) == (True, False)

    asyncio.run(story())

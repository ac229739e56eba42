"""Results are stored and paged without being parsed, and come back the same."""

import random
import threading

import pytest

from entrepot.v1 import job_pb2, plan_pb2
from entrepot.v1.hedge_pb2 import Draw
from entrepot.v1.plan_pb2 import Plan, Result
from entrepot_jobs import packing
from entrepot_jobs.leases import News, Renewal
from tests.service.cluster import hard_problem, news, wait_for
from tests.service.conftest import TOKENS


def random_plan(chance, depth=1):
    plan = Plan(cost=chance.random())
    for _ in range(chance.choice([0, 3, 80])):
        name = "é" * chance.choice([0, 1, 63, 64, 700])
        plan.flows.add(origin=name, quantity=chance.random())
        plan.stock.add()
        plan.plants.add(plant=name)
    for number in range(depth * chance.randrange(3)):
        plan.scenarios.add(name=str(number), plan=random_plan(chance, 0), bound=number)
    return plan


@pytest.mark.parametrize("seed", range(20))
def test_any_result_comes_back_whole_from_pages_of_any_size(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(packing, "PAGE_BYTES", chance.choice([50, 2000, 10**6]))
    result = Result(outcome="OUTCOME_FEASIBLE", bound=1.5, warnings=["w"])
    if seed:
        result.plan.CopyFrom(random_plan(chance))
    whole = result.SerializeToString()

    brief = packing.parse_without_tables(whole)
    stored = packing.pack_result(brief, whole)

    assert brief == packing.without_tables(result)
    assert Result.FromString(packing.unpack_result(stored)) == result
    assert packing.pack_result(brief, packing.unpack_result(stored)) == stored
    for scenario in result.plan.scenarios:
        merged = plan_pb2.ScenarioPlan()
        for part in packing.scenario_parts(Plan(scenarios=[scenario]).SerializeToString()):
            [row] = Plan.FromString(part).scenarios
            merged.MergeFrom(row)
        assert merged == scenario


def test_a_default_client_can_page_through_a_hedge_of_large_scenarios(desk):
    draw = Draw(futures=2, demand_error={"overall": 0.1})
    job_id = desk.ann.SubmitHedge(problem=hard_problem(), futures={"draw": draw}).job.job_id
    flows = [{"origin": f"{number:0500}"} for number in range(9000)]
    sizes = {"large": flows, "small": flows[:2], "last": flows}
    plan = Plan(scenarios=[{"name": name, "plan": {"flows": rows}} for name, rows in sizes.items()])
    ending = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_FEASIBLE")
    desk.leases.finish(desk.claim(), News(plan_pb2.Progress(cost=0), Result(plan=plan)), ending)
    default = desk.api(desk.the_gateway, token=TOKENS["ann"], largest_response=4 << 20)

    paged, token = Plan(), default.GetResult(job_id=job_id).page_token
    while token:
        page = default.ListPlanRows(job_id=job_id, page_token=token, split_scenarios=True)
        assert page.ByteSize() < 1.1 * packing.PAGE_BYTES
        if page.continues_scenario:
            paged.scenarios[-1].MergeFrom(page.rows.scenarios[0])
        else:
            paged.MergeFrom(page.rows)
        token = page.next_page_token

    assert paged == plan
    assert list(desk.ann.ListPlanRows(job_id=job_id).rows.scenarios) == plan.scenarios[:1]


def test_the_lease_is_renewed_while_a_result_is_packed(desk, monkeypatch):
    job_id, pack, renewed = desk.ann.submit(), packing.pack_result, threading.Event()
    claim = desk.claim(lease_seconds=2, max_lost_workers=1)

    def pack_slowly(*arguments):
        first = desk.redis.zscore("entrepot:leases", job_id)
        wait_for(lambda: desk.redis.zscore("entrepot:leases", job_id) > first + 2500)
        renewed.set()
        return pack(*arguments)

    monkeypatch.setattr(packing, "pack_result", pack_slowly)
    with Renewal(desk.leases, claim):
        assert desk.leases.report(claim, news(9)) == "continue"
    assert renewed.is_set()

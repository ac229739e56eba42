"""Stored data of every format keeps working, and that of a later format is left alone."""

from pathlib import Path

import pytest

from entrepot.v1 import job_pb2
from tests.service.cluster import EXACT, PATIENCE, free_port, refused
from tests.service.conftest import clear
from tests.service.golden.snapshot import restore
from tests.support import tiny_problem


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_format_opens_and_its_unfinished_work_goes_on(cluster, version):
    restore(cluster.redis, Path(__file__).with_name("golden") / f"format-{version}.json")
    cluster.worker()
    api = cluster.api(cluster.gateway(retention_seconds=1e10))

    queued, cancelled, solved = api.ListJobs().jobs
    assert cancelled.state == job_pb2.JOB_STATE_CANCELLED
    assert api.events(solved.job_id)[-1].job == solved
    assert api.result(solved.job_id).plan.cost == pytest.approx(400)
    assert api.ListPlanRows(job_id=solved.job_id).rows.flows == api.result(solved.job_id).plan.flows
    assert api.GetProblem(job_id=solved.job_id).problem == tiny_problem()
    assert api.submit(name="solved", options=EXACT, request_id="golden") == solved.job_id
    assert api.events(queued.job_id)[-1].job.progress.cost == pytest.approx(400)

    [batch] = api.ListBatches().batches
    api.batch_events(batch.batch_id)
    base, costlier, kept, too_long = api.CompareBatch(batch_id=batch.batch_id).comparison.scenarios
    assert base.job.attempts == 2
    assert [base.cost, costlier.cost, kept.cost] == pytest.approx([400, 440, 400])
    assert too_long.job.failure.code == "TOO_LARGE"
    assert cluster.redis.get("entrepot:format") == b"3"
    clear(api)
    assert cluster.job_keys() == set()


def test_a_later_format_is_refused_and_not_touched(cluster):
    api = cluster.api()
    cluster.redis.set("entrepot:format", 4)

    with refused("UNAVAILABLE", "format 4"):
        api.submit()
    newcomer = cluster.launch("entrepot_gateway", port=free_port())

    assert newcomer.wait(PATIENCE) == 2
    assert "format 4" in newcomer.log
    assert cluster.redis.keys() == [b"entrepot:format"]

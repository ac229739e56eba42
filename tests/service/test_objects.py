"""Problems and plans in a shared folder, and in a bucket of a real S3 server."""

import contextlib
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from entrepot.v1 import job_pb2, plan_pb2
from entrepot_gateway.settings import GatewaySettings
from entrepot_jobs import buckets
from entrepot_jobs.blobs import Upload
from entrepot_jobs.buckets import open_bucket
from entrepot_jobs.leases import News
from entrepot_jobs.objects import MARKER
from entrepot_jobs.scripts import LeaseLostError, ObjectStoreError, StoreUnavailableError
from entrepot_jobs.settings import SettingsError
from tests.service.cluster import EXACT, Cluster, assert_ended_once, news, refused, wait_for
from tests.service.conftest import clear
from tests.service.golden.snapshot import restore
from tests.service.s3 import SECRET, WEED, S3Server, s3_environment
from tests.service.servers import Link
from tests.support import tiny_problem

SUCCEEDED = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_FEASIBLE")


class Stored(Cluster):
    def objects(self):
        folder = self.redis.hget("entrepot:store", "folder").decode()
        return set(open_bucket(self._shared["object_store"]).names(folder)) - {MARKER}

    def sweep_later(self):
        """Sweep as if all that is waiting to be deleted had waited long enough."""
        for blob_id in self.redis.zrange("entrepot:garbage", 0, -1):
            self.redis.zadd("entrepot:garbage", {blob_id: 1}, xx=True)
        self.leases.objects.sweep()


@contextlib.contextmanager
def unmounted(folder):
    """Leave an empty folder in its place, as a lost mount does."""
    away = folder.rename(folder.with_name("away"))
    folder.mkdir()
    try:
        yield
    finally:
        away.replace(folder)


def use_only(patch, aws_environment):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        patch.delenv(name)
    for name, value in aws_environment.items():
        patch.setenv(name, value)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It stores nothing in its first 15 s, so it starts while the folder is tested."""
    with S3Server(tmp_path_factory.mktemp("s3")) if WEED else contextlib.nullcontext() as server:
        yield server


@pytest.fixture(scope="module", params=["folder", "s3"])
def _stored(request, tmp_path_factory, server):
    home = tmp_path_factory.mktemp("stored")
    (place := home / "objects").mkdir()
    with contextlib.ExitStack() as cleanup:
        if request.param == "folder":
            url, outage = str(place), lambda: unmounted(place)
        elif not WEED:
            pytest.skip("needs SeaweedFS's weed, which .ci/run installs")
        else:
            patch = cleanup.enter_context(pytest.MonkeyPatch.context())
            use_only(patch, server.environment)
            url = server.wait().url
            link = cleanup.enter_context(Link(server.environment["AWS_ENDPOINT_URL"]))
            patch.setenv("AWS_ENDPOINT_URL_S3", link.url)
            outage = link.cut
        cluster = cleanup.enter_context(Stored(home, object_store=url))
        cluster.outage = outage
        cluster.the_gateway = cluster.gateway(max_stored_mb=1, max_objects_mb=4, log_level="debug")
        cluster.ann = cluster.api(cluster.the_gateway)
        yield cluster


@pytest.fixture
def stored(_stored):
    yield _stored
    clear(_stored.ann)
    _stored.sweep_later()
    assert (_stored.job_keys(), _stored.objects()) == (set(), set()), "deleting frees everything"


def large_result(megabytes):
    rows = [{"origin": os.urandom(5000).hex()} for _ in range(round(190 * megabytes))]
    return plan_pb2.Result(plan={"cost": 1, "flows": rows})


def test_plans_beyond_the_quota_of_redis_are_kept_up_to_that_of_the_store(stored):
    api, result = stored.ann, large_result(2.2)
    jobs = api.submit_batch(2).jobs
    for _ in range(2):
        stored.leases.finish(stored.claim(), News(plan_pb2.Progress(cost=1), result), SUCCEEDED)

    assert stored.redis.keys("entrepot:blob:*") == []
    assert api.result(jobs[1].job_id).plan == result.plan
    paged, token = plan_pb2.Plan(cost=1), ""
    while token := (
        page := api.ListPlanRows(job_id=jobs[1].job_id, page_token=token)
    ).next_page_token:
        paged.MergeFrom(page.rows)
    assert [*paged.flows, *page.rows.flows] == list(result.plan.flows)
    assert stored.claim() is None
    assert "ENTREPOT_MAX_OBJECTS_MB" in api.job(jobs[2].job_id).failure.message
    with refused("RESOURCE_EXHAUSTED", "ENTREPOT_MAX_OBJECTS_MB"):
        api.submit()


def test_what_a_crash_leaves_behind_is_deleted_and_nothing_else_is(stored):
    job_id, objects = stored.ann.submit(), stored.leases.objects
    late = stored.claim()
    stored.leases.report(late, news(9))
    stored.leases.release(late, news(8))
    with pytest.raises(LeaseLostError):
        stored.leases.report(late, news(7))
    unused, forgotten = (Upload(b"half done", as_object=True) for _ in range(2))
    objects.write(unused)
    objects.write(forgotten)
    stored.redis.zrem("entrepot:garbage", forgotten.reference.blob_id)  # Redis lost the write.

    objects.mark_orphans()
    objects.sweep()
    assert unused.reference.blob_id in stored.objects(), "its writer may yet refer to it"
    stored.sweep_later()

    assert len(stored.objects()) == 2
    assert stored.ann.result(job_id).plan.cost == 8
    assert stored.ann.GetProblem(job_id=job_id).problem == tiny_problem()


def test_nothing_can_come_to_refer_to_an_object_that_has_been_swept(stored, monkeypatch):
    job_id, write = stored.ann.submit(), stored.leases.objects.write
    claim = stored.claim()
    monkeypatch.setattr(stored.leases.objects, "write", lambda u: (write(u), stored.sweep_later()))
    with pytest.raises(StoreUnavailableError, match="lost part of an upload"):
        stored.leases.report(claim, news(9))
    assert not stored.ann.result(job_id).HasField("plan")


def test_a_job_whose_object_is_really_lost_fails_in_words(stored):
    job_id = stored.ann.submit()
    folder = stored.redis.hget("entrepot:store", "folder").decode()
    open_bucket(stored._shared["object_store"]).delete(f"{folder}/{stored.objects().pop()}")
    assert stored.claim() is None
    assert "object store has lost" in stored.ann.job(job_id).failure.message


def test_an_outage_of_the_store_loses_no_job_and_uses_no_attempt(stored):
    api = stored.ann
    worker = stored.worker(lease_seconds=2, max_attempts=1, max_lost_workers=1)
    try:
        running = api.start_endless()
        waiting = api.submit(options=EXACT)
        with stored.outage(), ThreadPoolExecutor() as meanwhile:
            api.CancelJob(job_id=running.job_id)
            claim = meanwhile.submit(stored.claim, max_attempts=1)
            with refused("UNAVAILABLE", "object store"):
                api.submit()
            assert isinstance(claim.exception(), ObjectStoreError)
            assert api.job(waiting).state == job_pb2.JOB_STATE_QUEUED
            assert api.job(running.job_id).state == job_pb2.JOB_STATE_RUNNING

        assert_ended_once(events := api.events(running.job_id))
        assert (events[-1].job.state, events[-1].job.attempts) == (job_pb2.JOB_STATE_CANCELLED, 1)
        assert api.result(running.job_id).plan.cost <= running.progress.cost
        assert api.events(waiting)[-1].job.progress.cost == pytest.approx(400)
        assert not [name for name in worker.solver().environ() if name.startswith("AWS_")]
        assert SECRET not in worker.log + stored.the_gateway.log
    finally:
        worker.terminate()
        worker.wait()


def test_a_bucket_that_hangs_counts_as_down(tmp_path, monkeypatch):
    monkeypatch.setattr(buckets, "_READ_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        use_only(monkeypatch, s3_environment(silent.getsockname()[1], tmp_path))
        with pytest.raises(OSError, match="timeout") as caught:
            open_bucket("s3://plans").read("folder/name", 0, 1)
    assert not isinstance(caught.value, FileNotFoundError)


def test_earlier_data_opens_beside_the_store_and_expiry_frees_both(tmp_path):
    (tmp_path / "objects").mkdir()
    with Stored(tmp_path, object_store=(tmp_path / "objects").as_uri()) as cluster:
        restore(cluster.redis, Path(__file__).with_name("golden") / "format-2.json")
        api = cluster.api(cluster.gateway(retention_seconds=1e10))
        *_, solved = api.ListJobs().jobs
        assert api.result(solved.job_id).plan.cost == pytest.approx(400)
        api.submit(start_job_id=solved.job_id)
        while claim := cluster.claim():
            assert claim.inputs.problem == tiny_problem().SerializeToString()
            cluster.finish(claim)
        assert cluster.objects()

        api.CancelBatch(batch_id=api.ListBatches().batches[0].batch_id)
        cluster.gateway(retention_seconds=1)
        wait_for(lambda: cluster.job_keys() <= {b"entrepot:garbage"})
        cluster.sweep_later()
        assert cluster.objects() == set()


def test_programs_that_outlive_a_wiped_redis_agree_on_a_new_folder_and_spare_the_old(tmp_path):
    with Stored(tmp_path, object_store=str(tmp_path)) as cluster:
        api = cluster.api()
        for cost in (1, 2):
            cluster.redis.flushall()
            job_id = api.submit()
            cluster.finish(cluster.claim(), cost)
            assert api.result(job_id).plan.cost == cost
        cluster.leases.objects.mark_orphans()
        cluster.sweep_later()
    assert len(list(tmp_path.glob("*/x*"))) == 4


@pytest.mark.parametrize("address", ["plans", "s3://", "s3://key:sesame@bucket", "gs://bucket"])
def test_a_bad_address_is_a_bad_setting(address):
    with pytest.raises(SettingsError, match="ENTREPOT_OBJECT_STORE must be") as caught:
        GatewaySettings.from_environment({"ENTREPOT_OBJECT_STORE": address})
    assert "sesame" not in str(caught.value)

"""A worker is ready, and claims jobs, only once it can solve at full speed."""

import os
import signal
import socket
import urllib.request

import psutil
import pytest

from entrepot import resources
from entrepot.embedded import Stack
from entrepot.embedded.notices import COMPILING, READY
from entrepot.embedded.stack import share_of_processors
from entrepot.v1 import job_pb2
from tests.service.cluster import free_port, hard_problem, wait_for


def test_a_worker_that_must_compile_says_so_and_is_not_ready(cluster, tmp_path, monkeypatch):
    api = cluster.api()
    job_id = api.submit()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    worker = cluster.worker(metrics_port=free_port()).wait_for_log(COMPILING)
    worker.solver().suspend()
    try:
        worker.wait_for_log("worker started")
        wait_for(lambda: cluster.leases.totals().counters["tickets"] > 1)  # It has taken one.
        assert (worker.http("/healthz")[0], worker.http("/readyz")[0]) == (200, 503)
        assert api.job(job_id).attempts == 0
    finally:
        worker.send_signal(signal.SIGSTOP)  # Or it would start another solver.
        for process in psutil.Process(worker.pid).children(recursive=True):
            process.kill()


def test_a_private_service_tells_its_user_that_it_compiles(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    with Stack():
        wait_for(lambda: COMPILING in caplog.messages)


def test_short_jobs_leave_the_solver_warm(api, running):
    running.the_worker.wait_for_log(READY)
    api.events(api.submit())
    solver = running.the_worker.solver()
    batch = api.submit_batch(2, hard_problem(), options={"gap": 0, "time_limit": 0.1})
    assert api.batch_events(batch.batch_id)[-1].counts.succeeded == 3
    assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
    assert running.the_worker.solver() == solver


def test_workers_share_a_containers_quota_and_not_the_hosts_processors(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(resources, "_text", lambda p: "400000 100000" * (p.name == "cpu.max"))
    assert share_of_processors(2) == 2


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]"])
def test_probes_answer_on_both_kinds_of_address(cluster, host):
    if ":" in host:
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            pytest.skip("this machine has no IPv6 loopback")
    port = free_port()
    cluster.gateway(metrics_host="::", metrics_port=port)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{host}:{port}/readyz") as response:
        assert response.status == 200

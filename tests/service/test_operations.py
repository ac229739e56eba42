"""Metrics, logs, retention, shutdown and settings."""

import json
import logging
import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from entrepot import resources
from entrepot.v1 import job_pb2, plan_pb2
from entrepot_gateway.settings import GatewaySettings
from entrepot_jobs.leases import News
from entrepot_jobs.logs import Formatter
from entrepot_jobs.settings import SettingsError
from entrepot_worker.settings import WorkerSettings
from tests.service.cluster import PATIENCE, free_port, news, refused, wait_for

TOKEN = "ann:0123456789abcdef"


def test_metrics_count_the_queue_outcomes_retries_and_calls(cluster):
    gateway = cluster.gateway(metrics_port=free_port())
    api = cluster.api(gateway)
    api.submit_batch(3)
    cluster.leases.release(cluster.claim(), news(9), job_pb2.Failure(code="SOLVER_CRASHED"))
    ending = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_OPTIMAL")
    cluster.leases.finish(cluster.claim(), News(plan_pb2.Progress(seconds=2, gap=0.004)), ending)
    cluster.claim()
    with refused("NOT_FOUND"):
        api.job("none")

    def scrape():
        families = text_string_to_metric_families(gateway.http("/metrics")[1])
        return {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}

    wait_for(lambda: ("entrepot_calls_total", "GetJob", "NOT_FOUND") in scrape())
    expected = {
        ("entrepot_jobs_queued",): 2,
        ("entrepot_jobs_running",): 1,
        ("entrepot_jobs_ended_total", "optimal", "succeeded"): 1,
        ("entrepot_jobs_retries_total", "solver_crashed"): 1,
        ("entrepot_queue_wait_seconds_count",): 3,
        ("entrepot_solve_seconds_sum",): 2,
        ("entrepot_gap_bucket", "0.001"): 0,
        ("entrepot_gap_bucket", "0.005"): 1,
        ("entrepot_gap_bucket", "+Inf"): 1,
        ("entrepot_calls_total", "OK", "SubmitBatch"): 1,
    }
    samples = scrape()
    assert {key: samples.get(key) for key in expected} == expected
    assert cluster.redis.scard("entrepot:unfinished") == 3


def test_a_workers_log_is_json_and_names_the_job(api, running):
    job_id = api.submit()
    api.events(job_id)

    def records():
        return [record for record in running.the_worker.records if record.get("job_id") == job_id]

    wait_for(lambda: len(records()) == 2)
    assert [record["event"] for record in records()] == ["job started", "attempt ended"]
    assert records()[1]["state"] == "succeeded"


@pytest.mark.parametrize("style", ["json", "text"])
def test_a_log_record_is_one_line_without_secrets(style):
    record = logging.makeLogRecord({"msg": 'a\n"sesame"', "name": "x", "why": "\x1b[2J sesame"})
    line = Formatter(style, ["sesame", ""]).format(record)
    assert line.isprintable()
    assert "sesame" not in line
    assert style == "text" or json.loads(line)["event"] == 'a\n"***"'


def test_what_has_ended_expires_and_what_has_not_stays(cluster):
    api = cluster.api(cluster.gateway(retention_seconds=1))
    api.submit(request_id="job")
    cluster.finish(cluster.claim())
    api.CancelBatch(batch_id=api.submit_batch(2, request_id="batch").batch_id)
    waiting = api.submit()

    wait_for(lambda: len(api.ListJobs().jobs) == 1 and not api.ListBatches().batches)

    api.CancelJob(job_id=waiting)
    wait_for(lambda: not cluster.job_keys())


def test_on_sigterm_a_gateway_sends_its_watchers_elsewhere(cluster):
    gateway = cluster.gateway(shutdown_seconds=3600)
    api = cluster.api(gateway)
    watch = api.WatchJob(job_id=api.submit())
    next(watch)
    rival = cluster.launch("entrepot_gateway", port=gateway.settings["port"])
    assert rival.wait(PATIENCE) == 1, "two gateways must not share a port"

    gateway.terminate()

    with refused("UNAVAILABLE", "shutting down"):
        list(watch)
    assert gateway.wait(PATIENCE) == 0
    assert {record["level"] for record in gateway.records} == {"info"}


def test_a_worker_with_bad_settings_lists_them_all_and_exits(cluster):
    worker = cluster.worker(threads="many", lease_seconds="nan", redis_url="http://:sesame@x")
    assert worker.wait(PATIENCE) == 2
    assert [line.split()[0] for line in worker.log.splitlines()] == [
        "ENTREPOT_REDIS_URL",
        "ENTREPOT_THREADS",
        "ENTREPOT_LEASE_SECONDS",
    ]
    assert "sesame" not in worker.log


def gateway_settings(**values):
    return GatewaySettings.from_environment({f"ENTREPOT_{k.upper()}": v for k, v in values.items()})


@pytest.mark.parametrize(
    ("values", "saying"),
    [
        ({"port": "tcp://10.0.0.1:50051"}, "ENTREPOT_PORT must be a whole number from 1 to 65535"),
        ({"retention_seconds": "inf"}, "ENTREPOT_RETENTION_SECONDS"),
        ({"tokens": "ann:short"}, "at least 16"),
        ({"tokens": ","}, "caller:token"),
        ({"tokens": f"{TOKEN},{TOKEN.replace('ann', 'bob')}"}, "two callers"),
        ({"tokens_file": "/no/such/file"}, "readable file"),
        ({"tls_cert": str(Path(__file__).with_name("conftest.py"))}, "PEM"),
        ({"host": "::"}, "beyond loopback"),
        ({"host": "127.0.0.1.example"}, "beyond loopback"),
        ({"host": "0.0.0.0", "allow_anonymous": "false"}, "beyond loopback"),
    ],
)
def test_a_bad_setting_is_named(values, saying):
    with pytest.raises(SettingsError, match=saying):
        gateway_settings(**values)


@pytest.mark.parametrize(
    ("values", "address"),
    [
        ({"port": ""}, "127.0.0.1:50051"),
        ({"host": "::1"}, "[::1]:50051"),
        ({"host": "0.0.0.0", "tokens": TOKEN}, "0.0.0.0:50051"),
        ({"host": "0.0.0.0", "allow_anonymous": "True"}, "0.0.0.0:50051"),
    ],
)
def test_good_settings_give_an_address_and_hide_their_secrets(values, address):
    settings = gateway_settings(**values, redis_password="sesame")
    assert settings.address == address
    assert not any(secret in repr(settings) for secret in ("sesame", "0123456789abcdef"))


def test_the_docs_describe_every_setting():
    docs = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    names = {*GatewaySettings.__dataclass_fields__, *WorkerSettings.__dataclass_fields__}
    assert [name for name in names if f"`ENTREPOT_{name.upper()}`" not in docs] == []


@pytest.mark.parametrize(
    ("files", "cpus", "memory"),
    [
        ({"cpu.max": "max 100000", "memory.max": "max"}, 64, None),
        ({"cpu.max": "250000 100000", "memory.max": "4096"}, 2, 4096),
        ({"cpu.max": "50000 100000"}, 1, None),
        ({"pod/cpu.max": "300000 100000", "pod/app/memory.max": "8192"}, 3, 8192),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64, None),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4, None),
        ({"memory/memory.limit_in_bytes": "2048"}, 64, 2048),
    ],
)
def test_a_containers_limits_win_over_the_hosts(tmp_path, monkeypatch, files, cpus, memory):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    for name, text in {**files, "membership": "0::/pod/app\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert resources.cpus(tmp_path, tmp_path / "membership") == cpus
    machine = resources.memory_bytes(tmp_path / "none", tmp_path / "none")
    assert resources.memory_bytes(tmp_path, tmp_path / "membership") == (memory or machine)


def test_neither_program_loads_the_numerical_libraries():
    code = (
        "import sys, entrepot_gateway.server, entrepot_worker.worker\n"
        "print(*{'linopy', 'highspy', 'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""

"""The Redis that people really run: ACLs, TLS, eviction, slow links and failovers."""

import os
import re
import resource
import socketserver
import threading

import pytest
import redis
import trustme

from entrepot.embedded import Stack, StackError
from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import permissions, scripts
from entrepot_jobs.fleet import WorkerFacts
from entrepot_jobs.leases import Leases, News, Terms
from entrepot_jobs.reaper import Reaper, warn_unless_durable
from entrepot_jobs.settings import Settings, SettingsError, url_parts
from tests.running import ROOT
from tests.service.cluster import Api, Cluster, free_port, refused, wait_for
from tests.service.conftest import clear
from tests.service.servers import Link, SystemRedis, needs_redis_server
from tests.support import tiny_problem


def documented_acl():
    manual = (ROOT / "docs/operations.md").read_text()
    return re.search(r"ACL SETUSER entrepot on >PASSWORD (.*?)```", manual, re.DOTALL)[1].split()


def fault_at_start(url, caplog):
    with pytest.raises(SystemExit, match="2"):
        Reaper(Leases(Settings(redis_url=url))).start()
    return caplog.messages[-1]


@pytest.fixture(scope="module")
def debian(tmp_path_factory):
    folder, authority, port = tmp_path_factory.mktemp("debian"), trustme.CA(), free_port()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "own")
    tls = ["--tls-port", port, "--tls-auth-clients", "no"]
    tls += ["--tls-cert-file", folder / "own", "--tls-key-file", folder / "own"]
    with Cluster(folder, server=SystemRedis(folder, *tls)) as cluster:

        def user(name, *rules):
            cluster.redis.execute_command("ACL", "SETUSER", name, "reset", "on", ">pw", *rules)
            return f"rediss://{name}:pw@127.0.0.1:{port}/0?ssl_ca_certs={folder / 'ca.pem'}"

        cluster.user, cluster.tls_port = user, port
        yield cluster


@needs_redis_server
def test_the_documented_acl_is_enough_over_tls(debian):
    url = debian.user("least", *documented_acl())
    worker = debian.worker(redis_url=url, metrics_port=free_port())
    gateway = debian.gateway(redis_url=url)
    api = debian.api(gateway)
    network_id = api.StoreNetwork(problem=tiny_problem()).network.network_id
    scenarios = [{"name": "a"}, {"name": "kept", "fix_base_contracts": True}]
    batch = api.SubmitBatch(network_id=network_id, scenarios=scenarios, request_id="r").batch

    assert api.batch_events(batch.batch_id)[-1].counts.succeeded == 3
    assert api.result(batch.jobs[2].job_id).plan.cost == pytest.approx(400)
    clear(api)
    assert debian.job_keys() == set()
    assert [
        entry["object"] for entry in debian.redis.acl_log() if entry["username"] == "least"
    ] == []

    debian.redis.execute_command("ACL", "SETUSER", "least", "-brpop")
    wait_for(lambda: worker.http("/readyz")[0] == 503)
    with refused("UNAVAILABLE", "BRPOP"):
        api.submit()
    assert debian.job_keys() == set()
    for program in (worker, gateway):
        program.terminate()


@needs_redis_server
def test_the_documented_acl_lets_keda_count_the_workers_wanted(debian):
    """KEDA runs a script that asks for the key's type, and then for its size."""
    script = "return {redis.call('type', KEYS[1]).ok, redis.call('llen', KEYS[1])}"
    with redis.Redis.from_url(debian.user("keda", *documented_acl())) as keda:
        assert keda.eval(script, 1, "entrepot:wanted") == [b"none", 0]


def test_a_user_and_a_password_can_be_given_apart_from_the_url():
    settings = Settings(redis_url="redis://:in%2Furl@h/1", redis_username="a@b")
    assert [url_parts(settings.redis_address)[part] for part in ("username", "password", "db")] == [
        "a@b",
        "in/url",
        1,
    ]


def test_every_command_of_the_scripts_is_checked_and_documented():
    checked = {command for command, *_ in permissions.NEEDS}
    used = set(re.findall(r"call\((?:\w+ and )?'([A-Z]+)'", scripts.source("submit")))
    assert used - checked == set()
    assert {f"+{command.lower()}" for command in checked} <= set(documented_acl())


def test_no_script_formats_an_integer_in_the_32_bits_that_windows_has():
    formats = re.findall(r"string\.format\('(.*?)'", scripts.source("submit"))
    assert formats
    assert [text for text in formats if re.search(r"%\d*[diux]", text)] == []


@needs_redis_server
@pytest.mark.parametrize(
    ("rules", "saying"),
    [
        ("~* +@all", "PUBLISH, SUBSCRIBE. Its ACL must allow these commands and the channel"),
        ("~* &* +@all -brpop", "BRPOP"),
        ("~other:* &* +@all", "entrepot:*"),
        ("~* &* +@all -@scripting", "evalsha"),
    ],
)
def test_a_user_who_lacks_a_permission_is_told_which_at_start(debian, caplog, rules, saying):
    assert saying in fault_at_start(debian.user("lacking", *rules.split()), caplog)


@needs_redis_server
def test_an_untrusted_certificate_and_a_missing_database_are_named_at_start(debian, caplog):
    assert "ssl_ca_certs" in fault_at_start(f"rediss://127.0.0.1:{debian.tls_port}", caplog)
    assert "no database" in fault_at_start(f"{debian.server.url}/99", caplog)


@needs_redis_server
def test_cluster_mode_is_named_at_start(tmp_path, caplog):
    server = SystemRedis(tmp_path, "--cluster-enabled", "yes", "--cluster-port", free_port())
    try:
        for database in (0, 1):
            assert "cluster mode" in fault_at_start(f"{server.url}/{database}", caplog)
    finally:
        server.stop()


def test_redis_6_is_named_at_start(caplog):
    """No Redis 6 is at hand, so this gives its answers: its Lua does not know a script's flags."""

    class Redis6(socketserver.StreamRequestHandler):
        def handle(self):
            while count := self.rfile.readline():
                sizes = (int(self.rfile.readline()[1:]) for _ in range(int(count[1:])))
                command, *_ = [self.rfile.read(size + 2).strip() for size in sizes]
                self.wfile.write(answers.get(command, b"-ERR unknown subcommand") + b"\r\n")

    answers = {
        b"EVALSHA": b"-NOSCRIPT No matching script. Please use EVAL.",
        b"SCRIPT": b"-ERR Error compiling script (new function): user_script:1: "
        b"unexpected symbol near '#'",
    }
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Redis6) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        fault = fault_at_start(f"redis://127.0.0.1:{server.server_address[1]}", caplog)
        server.shutdown()
    assert "older than 7.0" in fault


@pytest.mark.parametrize(
    ("url", "saying"),
    [
        ("rediss://h?ssl_ca_cert=/x", "is ssl_ca_certs meant?"),
        ("redis://h?ssl_ca_certs=/x", "must start rediss://"),
        ("rediss://h?ssl_ca_certs=/no/such/file", "readable file as ssl_ca_certs"),
        ("rediss://h?ssl_cert_reqs=maybe", "none, optional or required"),
        ("redis://h?socket_timeout=soon", "its option socket_timeout"),
        ("sentinel://h:26379", "Sentinel, which is not supported"),
        ("redis://h?sesame=1", "not known"),
    ],
)
def test_a_mistyped_url_option_is_a_bad_setting(url, saying):
    with pytest.raises(SettingsError, match=re.escape(saying)) as caught:
        Settings.from_environment({"ENTREPOT_REDIS_URL": url})
    assert "sesame" not in str(caught.value)


@pytest.mark.parametrize("lost", ["caller:ann:line", "caller:ann:turns", "turns", "totals"])
def test_a_job_that_is_in_no_queue_is_put_back(desk, lost):
    job_id = desk.ann.submit()
    desk.redis.delete(f"entrepot:{lost}", "entrepot:tickets")

    wait_for(lambda: desk.redis.llen("entrepot:tickets"))
    assert wait_for(desk.claim).job.job_id == job_id


def test_a_running_job_without_a_lease_is_taken_back(desk):
    job_id = desk.ann.submit()
    desk.claim()
    desk.redis.delete("entrepot:leases")
    assert wait_for(desk.claim).job.job_id == job_id


def test_jobs_whose_data_is_evicted_fail_and_hold_nothing_up(cluster):
    gateway = cluster.gateway(metrics_port=free_port())
    api = cluster.api(gateway)
    batch = api.submit_batch(1)
    cluster.claim(lease_seconds=1)
    cluster.redis.delete(*(f"entrepot:job:{job.job_id}" for job in batch.jobs))

    assert api.batch_events(batch.batch_id)[-1].counts.failed == 2
    jobs = api.GetBatch(batch_id=batch.batch_id).batch.jobs
    assert [(job.name, job.failure.code) for job in jobs] == [
        ("base", "DATA_LOST"),
        ("s0", "DATA_LOST"),
    ]
    assert gateway.http("/readyz")[0] == 200

    job_id = api.submit()
    cluster.redis.delete(*cluster.redis.keys("entrepot:blob:*"))
    with refused("DATA_LOSS"):
        api.GetProblem(job_id=job_id)
    assert cluster.claim() is None
    assert api.job(job_id).failure.code == "DATA_LOST"


@pytest.mark.parametrize(
    ("policy", "warnings"), [("noeviction", 0), ("volatile-lru", 0), ("allkeys-lfu", 1)]
)
def test_only_a_policy_that_can_evict_jobs_is_warned_of(cluster, caplog, policy, warnings):
    cluster.redis.config_set("maxmemory", "1gb", "maxmemory-policy", policy)
    warn_unless_durable(cluster.leases)
    assert len(caplog.messages) == warnings


def test_a_transfer_may_outlast_the_timeout_and_the_lease(desk):
    """2.5 MB that do not compress take 2.5 s, with a timeout and a lease of 1.5 s."""
    rows = [{"origin": os.urandom(5000).hex()} for _ in range(440)]
    result = plan_pb2.Result(plan={"cost": 1, "flows": rows})
    job_id = desk.ann.submit()
    with Link(desk.server.url, bytes_per_second=1e6) as link:
        slow = Leases(Settings(redis_url=f"{link.url}?socket_timeout=1.5"))
        claim = slow.claim(WorkerFacts(1000), Terms(1.5, max_attempts=1, max_lost_workers=1))
        ending = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_FEASIBLE")
        assert slow.finish(claim, News(plan_pb2.Progress(cost=1), result), ending) == "succeeded"
    assert desk.ann.result(job_id).plan == result.plan


def test_a_worker_notices_a_silent_failover(cluster):
    api = cluster.api()
    with Link(cluster.server.url) as link:
        cluster.worker(redis_url=link.url)
        api.events(api.submit())
        wait_for(lambda: any(client["cmd"] == "brpop" for client in cluster.redis.client_list()))
        link.fail_over_silently()
        assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_service_that_ends_for_want_of_disk_says_so(tmp_path):
    with Stack(workers=0, data=tmp_path, port=free_port()) as stack:
        api = Api(stack.wait().address)
        api.submit()
        resource.prlimit(stack.pids["redis"], resource.RLIMIT_FSIZE, (3000, 3000))
        with pytest.raises(StackError, match=f"disk of the data folder {tmp_path} is full"):
            wait_for(stack.check)

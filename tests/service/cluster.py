"""Real Redis, gateway and worker processes, which a test can signal one by one."""

import contextlib
import functools
import json
import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from itertools import pairwise

import grpc
import psutil
import pytest
import redis
from grpc_status import rpc_status

from entrepot.embedded import RedisServer
from entrepot.generator import generate
from entrepot.v1 import job_pb2, plan_pb2, service_pb2, service_pb2_grpc
from entrepot_jobs.fleet import WorkerFacts
from entrepot_jobs.leases import Leases, News, Terms
from entrepot_jobs.settings import Settings
from tests.support import tiny_problem

PATIENCE = 120
ENDLESS = {"gap": 0, "time_limit": 600}
EXACT = {"gap": 0}
# What Redis may still hold once every job has been deleted.
HOUSEKEEPING = {b"entrepot:format", b"entrepot:totals", b"entrepot:tickets"}
HOUSEKEEPING |= {b"entrepot:policy", b"entrepot:workers", b"entrepot:store"}


@functools.cache
def hard_problem():
    """A network that gets a plan at once, and is far too hard to prove optimal."""
    problem = generate("thin-C4P5T6", seed=1)
    for row in problem.demand:
        row.shortage_cost = 5000  # Delivering nothing is a plan that any search finds.
    return problem


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def refused(code, saying=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    assert caught.value.code() == getattr(grpc.StatusCode, code), caught.value.details()
    assert saying in caught.value.details()


def detail(caught, kind):
    message = kind()
    assert any(packed.Unpack(message) for packed in rpc_status.from_call(caught.value).details)
    return message


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_ended_once(events):
    """The last event alone is final, and no event is worse news than the one before."""
    assert [event.final for event in events] == [False] * (len(events) - 1) + [True]
    assert [event.job.HasField("end_time") for event in events].count(True) == 1
    sequences = [event.sequence for event in events]
    assert sequences == sorted(set(sequences))
    reports = [event.job.progress for event in events]
    costs = [report.cost if report.HasField("cost") else float("inf") for report in reports]
    assert all(later <= earlier * (1 + 1e-9) for earlier, later in pairwise(costs))
    bounds = [report.bound for report in reports]
    assert all(later >= earlier * (1 - 1e-6) for earlier, later in pairwise(bounds))


class Api:
    """The stub, taking a request's fields as keywords: `api.GetJob(job_id=...)`."""

    def __init__(self, address, token=None, credentials=None, metadata=(), largest_response=-1):
        options = [
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", 0),
            ("grpc.max_receive_message_length", largest_response),
        ]
        if credentials:
            self.channel = grpc.secure_channel(address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(address, options)
        self._stub = service_pb2_grpc.EntrepotServiceStub(self.channel)
        self._metadata = [("authorization", f"Bearer {token}")] if token else list(metadata)

    def __getattr__(self, method):
        request = getattr(service_pb2, f"{method}Request")
        call = getattr(self._stub, method)
        return lambda **fields: call(request(**fields), timeout=PATIENCE, metadata=self._metadata)

    def submit(self, problem=None, **fields):
        return self.SubmitJob(problem=problem or tiny_problem(), **fields).job.job_id

    def submit_batch(self, scenarios, problem=None, **fields):
        if isinstance(scenarios, int):
            fields.setdefault("cold_start", True)  # Or they would wait for the base.
            scenarios = [{"name": f"s{number}"} for number in range(scenarios)]
        problem = problem or tiny_problem()
        return self.SubmitBatch(problem=problem, scenarios=scenarios, **fields).batch

    def job(self, job_id):
        return self.GetJob(job_id=job_id).job

    def result(self, job_id):
        return self.GetResult(job_id=job_id).result

    def events(self, job_id, after=0):
        stream = self.WatchJob(job_id=job_id, after_sequence=after)
        return [response.event for response in stream if response.HasField("event")]

    def batch_events(self, batch_id, after=0):
        stream = self.WatchBatch(batch_id=batch_id, after_sequence=after)
        return [response.event for response in stream if response.HasField("event")]

    def until(self, job_id, condition):
        """Return the job once it meets a condition, which must come before it ends."""

        def met():
            job = self.job(job_id)
            assert condition(job) or not job.HasField("end_time"), job
            return job if condition(job) else None

        return wait_for(met)

    def start_endless(self, **options):
        """Return a job that has a plan, and goes on until something stops it."""
        job_id = self.submit(hard_problem(), options=ENDLESS | options)
        return self.until(job_id, lambda job: job.progress.HasField("cost"))

    def cancel(self, job_id):
        """Cancel a job and return all its events."""
        self.CancelJob(job_id=job_id)
        return self.events(job_id)


class Program(subprocess.Popen):
    """A gateway or a worker."""

    def __init__(self, module, log_path, settings):
        self._log_path = log_path
        self.settings = settings
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("ENTREPOT_")}
        own = {f"ENTREPOT_{name.upper()}": str(value) for name, value in settings.items()}
        with log_path.open("wb") as log:
            command = [sys.executable, "-m", module]
            super().__init__(command, env=inherited | own, stdout=log, stderr=log)

    @property
    def log(self):
        return self._log_path.read_text()

    @property
    def records(self):
        return [json.loads(line) for line in self.log.splitlines() if line.endswith("}")]

    @property
    def address(self):
        return f"127.0.0.1:{self.settings['port']}"

    def wait_for_log(self, text):
        def found():
            has_ended = self.poll() is not None
            assert text in self.log or not has_ended, self.log
            return text in self.log

        wait_for(found)
        return self

    def solver(self):
        """The worker's living child."""
        children = psutil.Process(self.pid).children
        return wait_for(lambda: [child for child in children() if not is_gone(child)])[0]

    def heavy_helpers(self):
        """The gateway's helpers that have the heavy budget."""
        gateway, found = psutil.Process(self.pid), []
        for child in gateway.children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                if child.nice() >= min(gateway.nice() + 5, 19) and child.ppid() != self.pid:
                    found.append(child)
        return found

    def http(self, path):
        url = f"http://127.0.0.1:{self.settings['metrics_port']}{path}"
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, ""


class Cluster:
    """One Redis with an append-only file, and whatever a test starts on it."""

    def __init__(self, folder, redis_settings=None, server=None, object_store=""):
        self._folder = folder
        self._programs, self._apis = [], []
        self.server = server or RedisServer(folder / "redis", redis_settings).start()
        password = (redis_settings or {}).get("requirepass", "")
        self.redis = redis.Redis.from_url(self.server.url, password=password, protocol=2)
        self._shared = {"redis_url": self.server.url, "object_store": object_store}
        self.leases = Leases(Settings(**self._shared, redis_password=password))

    def launch(self, module, **settings):
        log_path = self._folder / f"{module}-{len(self._programs)}.log"
        self._programs.append(Program(module, log_path, self._shared | settings))
        return self._programs[-1]

    def gateway(self, **settings):
        gateway = self.launch("entrepot_gateway", **{"port": free_port()} | settings)
        return gateway.wait_for_log("gateway started")

    def worker(self, **settings):
        return self.launch("entrepot_worker", **{"threads": 1} | settings)

    def api(self, gateway=None, **login):
        self._apis.append(Api((gateway or self.gateway()).address, **login))
        return self._apis[-1]

    def claim(self, lease_seconds=PATIENCE, max_attempts=3, max_lost_workers=10, memory_mb=8000):
        """Take the next job as a worker would, for tests of the queue that need no solver."""
        terms = Terms(lease_seconds, max_attempts, max_lost_workers)
        return self.leases.claim(WorkerFacts(memory_mb), terms)

    def finish(self, claim, cost=1.0):
        ending = job_pb2.Job(state="JOB_STATE_SUCCEEDED", outcome="OUTCOME_FEASIBLE")
        return self.leases.finish(claim, news(cost), ending)

    def job_keys(self):
        return set(self.redis.keys()) - HOUSEKEEPING

    def __enter__(self):
        return self

    def __exit__(self, *_exception):
        for api in self._apis:
            api.channel.close()
        for program in self._programs:
            with contextlib.suppress(psutil.NoSuchProcess):
                children = psutil.Process(program.pid).children() if program.poll() is None else []
                program.kill()
                for child in children:
                    child.kill()
            program.wait()
            print(program.log)  # Shown if the test has failed.
        self.redis.close()
        self.leases.redis.close()
        self.server.stop()


def news(cost):
    plan = plan_pb2.Plan(cost=cost)
    return News(plan_pb2.Progress(cost=cost), plan_pb2.Result(plan=plan))

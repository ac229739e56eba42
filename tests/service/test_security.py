"""Only those who belong: tokens, certificates, and Redis's password and TLS."""

import base64
import contextlib
import json
import pickle
import selectors
import socket
import socketserver
import ssl
import threading

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from entrepot.v1 import job_pb2, service_pb2
from entrepot_jobs import tickets
from tests.service.cluster import PATIENCE, Cluster, free_port, refused

METHODS = service_pb2.DESCRIPTOR.services_by_name["EntrepotService"].methods
ON_A_RECORD = [m for m in METHODS if {"job_id", "batch_id"} & set(m.input_type.fields_by_name)]


def call(api, method, **fields):
    response = getattr(api, method.name)(**fields)
    return next(response) if method.server_streaming else response


@pytest.mark.parametrize("token", [None, "not-a-token-0123456789"])
def test_every_call_but_health_needs_a_known_token(desk, token):
    stranger = desk.api(desk.the_gateway, token=token)
    for method in METHODS:
        with refused("UNAUTHENTICATED"):
            call(stranger, method)
    reflection = reflection_pb2_grpc.ServerReflectionStub(stranger.channel)
    with refused("UNAUTHENTICATED"):
        list(reflection.ServerReflectionInfo(iter([reflection_pb2.ServerReflectionRequest()])))
    health = health_pb2_grpc.HealthStub(stranger.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    assert "token-0123456789" not in desk.the_gateway.log


def test_callers_see_only_their_own(desk):
    batch = desk.ann.submit_batch(1)
    job_ids = [desk.ann.submit(), batch.jobs[1].job_id]
    own_watch = desk.ann.WatchJob(job_id=job_ids[0])
    next(own_watch)

    assert len(ON_A_RECORD) == 16
    for method in ON_A_RECORD:
        is_job = "job_id" in method.input_type.fields_by_name
        for record_id in job_ids if is_job else [batch.batch_id]:
            with refused("NOT_FOUND"):
                call(desk.bob, method, **{"job_id" if is_job else "batch_id": record_id})

    assert not desk.bob.ListJobs().jobs
    assert not desk.bob.ListBatches().batches
    assert {desk.ann.job(job_id).state for job_id in job_ids} == {job_pb2.JOB_STATE_QUEUED}
    own_watch.cancel()


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    server = authority.issue_cert("127.0.0.1")
    server.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    server.private_key_pem.write_to_path(tmp_path / "key.pem")
    return authority


def credentials(authority, certificate=None):
    own = [certificate.private_key_pem, certificate.cert_chain_pems[0]] if certificate else []
    return grpc.ssl_channel_credentials(*(pem.bytes() for pem in [authority.cert_pem, *own]))


def test_tls_with_tokens_from_a_file(cluster, authority, tmp_path):
    (tmp_path / "tokens").write_text(
        "# Planning, east\nann:old-0123456789abc\nann:new-0123456789abc\n"
    )
    gateway = cluster.gateway(
        tls_cert=tmp_path / "cert.pem",
        tls_key=tmp_path / "key.pem",
        tokens_file=tmp_path / "tokens",
    )
    old, new = (
        cluster.api(gateway, token=f"{age}-0123456789abc", credentials=credentials(authority))
        for age in ("old", "new")
    )

    assert new.job(old.submit()).state == job_pb2.JOB_STATE_QUEUED
    with refused("UNAVAILABLE"):
        cluster.api(gateway, token="new-0123456789abc").ListJobs()


def test_with_mutual_tls_the_certificate_names_the_caller(cluster, authority, tmp_path):
    gateway = cluster.gateway(
        tls_cert=tmp_path / "cert.pem",
        tls_key=tmp_path / "key.pem",
        tls_client_ca=tmp_path / "ca.pem",
    )
    ann, bob = (
        cluster.api(gateway, credentials=credentials(authority, authority.issue_cert(name)))
        for name in ("ann.example", "bob.example")
    )

    job_id = ann.submit()

    assert ann.job(job_id).job_id == job_id
    with refused("NOT_FOUND"):
        bob.job(job_id)
    for certificate in (None, trustme.CA().issue_cert("ann.example")):
        with refused("UNAVAILABLE"):
            cluster.api(gateway, credentials=credentials(authority, certificate)).ListJobs()


def test_a_gateway_beyond_loopback_refuses_to_start_without_authentication(cluster):
    gateway = cluster.launch("entrepot_gateway", host="0.0.0.0", port=free_port())
    assert gateway.wait(PATIENCE) == 2
    assert "ENTREPOT_ALLOW_ANONYMOUS" in gateway.log


@contextlib.contextmanager
def tls_in_front_of(socket_path, certificate):
    """Yield the port of a TLS relay, since the embedded server is built without TLS."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                contextlib.suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as outer,
                socket.socket(socket.AF_UNIX) as inner,
                selectors.DefaultSelector() as selector,
            ):
                inner.connect(socket_path)
                selector.register(outer, selectors.EVENT_READ, inner)
                selector.register(inner, selectors.EVENT_READ, outer)
                while True:
                    for key, _ in selector.select():
                        if not (data := key.fileobj.recv(1 << 16)):
                            return
                        key.data.sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def test_redis_with_a_password_and_tls_and_no_secret_in_a_log(tmp_path, authority):
    password = "p@ss/w:rd#%20 sesame"
    with (
        Cluster(tmp_path, {"requirepass": password}) as cluster,
        tls_in_front_of(
            cluster.server.url.removeprefix("unix://"), authority.issue_cert("localhost")
        ) as port,
    ):
        untrusting = f"rediss://localhost:{port}/3"
        url = f"{untrusting}?ssl_ca_certs={tmp_path / 'ca.pem'}"
        login = {"redis_url": url, "redis_password": password, "log_level": "debug"}
        programs = [
            cluster.worker(**login),
            cluster.gateway(**login),
            cluster.gateway(**login | {"redis_password": "wrong sesame"}),
        ]
        api, wrong_password = map(cluster.api, programs[1:])

        assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
        with refused("UNAVAILABLE", "password"):
            wrong_password.ListJobs()
        wrong_authority = cluster.launch("entrepot_gateway", **login | {"redis_url": untrusting})
        assert wrong_authority.wait(PATIENCE) == 2
        assert "ssl_ca_certs" in wrong_authority.log
        programs[2].wait_for_log("password")
        assert not any("sesame" in program.log for program in programs)


def test_a_worker_refuses_a_pickled_message(api, running):
    ticket = json.loads(tickets.TEMPLATE.replace("@ID@", "pickled"))
    ticket["content-type"] = "application/x-python-serialize"
    ticket["content-encoding"] = "binary"
    ticket["body"] = base64.b64encode(pickle.dumps(((), {}, {}))).decode()

    running.redis.lpush(tickets.QUEUE, json.dumps(ticket))

    running.the_worker.wait_for_log("Refusing to deserialize untrusted content")
    assert api.events(api.submit())[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED

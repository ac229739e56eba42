"""What an operator sees and may do, and credentials that change while a gateway runs."""

import grpc
import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from entrepot import AuthenticationError, Client
from entrepot.v1 import job_pb2
from entrepot.v1.hedge_pb2 import Draw
from entrepot_jobs.fleet import WorkerFacts
from entrepot_jobs.leases import Terms
from tests.service.cluster import free_port, hard_problem, refused, wait_for
from tests.service.test_security import credentials


def token(caller):
    return f"{caller}-token-0123456789"


def tokens(*callers):
    return "\n".join(f"{caller}:{token(caller)}" for caller in callers)


def test_an_operator_lists_and_cancels_anyones_work_and_reads_nobodys_data(cluster):
    gateway = cluster.gateway(tokens=tokens("ann", "ops"), operators="root, ops")
    ann, ops = (cluster.api(gateway, token=token(caller)) for caller in ("ann", "ops"))
    draw = Draw(futures=2, demand_error={"overall": 0.1})
    job_id = ann.SubmitHedge(problem=hard_problem(), futures={"draw": draw}).job.job_id
    workers = [WorkerFacts(1000, 2, name) for name in ("a", "b", "c", "gone")]
    for worker in workers:
        cluster.leases.heartbeat(worker)
    cluster.leases.sign_off(workers[3])
    cluster.leases.claim(workers[0], Terms(100, 3, 10))
    cluster.leases.assist(workers[1], "")

    with Client(gateway.address, token=token("ops")) as client:
        assert [(w.name, w.job.job_id, w.caller, w.is_helping) for w in client.workers()] == [
            ("a", job_id, "ann", False),
            ("b", job_id, "ann", True),
            ("c", "", "", False),
        ]
        batch_id = ann.submit_batch(11).batch_id
        [caller] = client.callers()
        assert (caller.name, caller.queued_jobs, caller.running_jobs) == ("ann", 12, 1)
        assert [job.job_id for job in client.jobs(caller="ann")] == [job_id]
        assert [batch.batch_id for batch in client.batches(caller="ann")] == [batch_id]
        assert list(client.jobs()) == list(client.jobs(caller="*")) == []
        assert client.cancel(job_id).cancel_requested
        cancelled = client.cancel_batch(batch_id)
        assert client.batch(batch_id, wait=60) == cancelled
        assert (cancelled.state, len(cancelled.jobs)) == (job_pb2.JOB_STATE_CANCELLED, 12)
    assert "batch cancelled by an operator" in gateway.log
    for method in (ops.GetResult, ops.GetProblem, ops.ListPlanRows, ops.DeleteJob):
        with refused("NOT_FOUND"):
            method(job_id=job_id)
    with Client(gateway.address, token=token("ann")) as client:
        for call in (client.workers, client.callers, lambda: list(client.jobs(caller="ops"))):
            with pytest.raises(AuthenticationError, match="ENTREPOT_OPERATORS"):
                call()


def test_metrics_name_a_limited_number_of_callers(cluster):
    callers = ["ann", "bob", "cy", "di"]
    gateway = cluster.gateway(tokens=tokens(*callers), metrics_callers=2, metrics_port=free_port())
    for count, caller in enumerate(callers):
        cluster.api(gateway, token=token(caller)).submit_batch(count)

    def by_caller(name):
        families = text_string_to_metric_families(gateway.http("/metrics")[1])
        return {s.labels["caller"]: s.value for f in families for s in f.samples if s.name == name}

    assert by_caller("entrepot_caller_queued_jobs") == {"di": 4, "cy": 3, "(other)": 3}
    wait_for(lambda: by_caller("entrepot_caller_calls_total") == {"ann": 1, "bob": 1, "(other)": 2})


def test_tokens_and_certificates_change_without_a_restart(cluster, tmp_path):
    files = {name: tmp_path / name for name in ("tokens_file", "tls_cert", "tls_key")}
    old, new = trustme.CA(), trustme.CA()
    first, second = (authority.issue_cert("127.0.0.1") for authority in (old, new))
    first.cert_chain_pems[0].write_to_path(files["tls_cert"])
    first.private_key_pem.write_to_path(files["tls_key"])
    files["tokens_file"].write_text(tokens("ann"))
    gateway = cluster.gateway(**files)

    def status(caller, authority):
        api = cluster.api(gateway, token=token(caller), credentials=credentials(authority))
        try:
            api.ListJobs()
        except grpc.RpcError as error:
            return error.code().name
        return "OK"

    assert [status("ann", old), status("bob", old)] == ["OK", "UNAUTHENTICATED"]
    [rejection] = [record for record in gateway.records if record["event"] == "call rejected"]
    assert (rejection["method"], "127.0.0.1" in rejection["peer"]) == ("ListJobs", True)

    second.cert_chain_pems[0].write_to_path(files["tls_cert"])
    gateway.wait_for_log("the key does not fit")
    files["tokens_file"].write_text("")
    gateway.wait_for_log("ENTREPOT_TOKENS_FILE must hold")
    assert [status("ann", old), status("nobody", old)] == ["OK", "UNAUTHENTICATED"]

    second.private_key_pem.write_to_path(files["tls_key"])
    files["tokens_file"].write_text(tokens("bob"))
    gateway.wait_for_log("certificates reloaded")
    assert [status("bob", new), status("ann", new)] == ["OK", "UNAUTHENTICATED"]
    assert status("bob", old) == "UNAVAILABLE"
    assert "token-0123456789" not in gateway.log

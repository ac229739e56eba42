"""Stored networks, starts by id, labels and pages, from Python and from the command."""

import json
import uuid

import pytest
from tests.running import entrepot as command
from tests.support import fill, tiny_problem

import entrepot
from entrepot.client.requests import network_fields
from entrepot.v1.batch_pb2 import Scenario
from entrepot.v1.edit_pb2 import Edit

COSTLIER = Edit(table="production", scale={"column": "unit_cost", "by": 2})


@pytest.fixture
def client(server):
    with entrepot.Client(server) as client:
        yield client


def test_a_stored_network_stands_in_for_the_problem(client):
    labels = {"test": str(uuid.uuid4())}
    network = client.store_network(tiny_problem(), name="tiny", labels=labels)
    assert list(client.networks(labels=labels)) == [network]
    assert client.network(network.network_id) == tiny_problem()
    assert client.validate(network) == []

    first = client.submit(network, gap=0, labels=labels)
    plan = client.wait(first.job_id).plan
    costlier = client.solve(network, edits=[COSTLIER], start_job=first.job_id, fix_contracts=plan)
    batch = client.submit_batch(
        network, [Scenario(name="again", edits=[COSTLIER])], edits=[COSTLIER]
    )
    client.delete_network(network.network_id)

    assert [plan.cost, costlier.plan.cost] == pytest.approx([400, 440])
    costs = [row.cost for row in client.wait_batch(batch.batch_id).scenarios]
    assert costs == pytest.approx([440, 520])
    assert client.solve(tiny_problem(), edits=[COSTLIER]).plan.cost == pytest.approx(440)
    assert [job.job_id for job in client.jobs(labels=labels, states=["succeeded"])] == [
        first.job_id
    ]
    assert not client.result(first.job_id, omit_tables=True).plan.flows
    assert list(client.plan_rows(first.job_id, "flows")) == list(plan.flows)
    with pytest.raises(entrepot.NotFoundError):
        client.submit(network)


def test_a_problem_with_new_rules_is_sent_with_the_version_that_old_servers_refuse():
    problem = fill(tiny_problem(), flow_limits="max_weight\n90")
    problem.format_version = 0
    assert network_fields(problem)["problem"].format_version == 2
    assert problem.format_version == 0
    assert network_fields(tiny_problem())["problem"] == tiny_problem()


def test_the_command_labels_jobs_and_lists_them_by_label(server, client, tiny_folder):
    label, place = f"test={uuid.uuid4()}=x", ("--server", server)
    job_id = command("solve", tiny_folder, "--detach", "--label", label, *place).stdout.strip()
    client.wait(job_id)

    def listed(*flags):
        lines = command("jobs", "list", "--json", "--label", label, *flags, *place).stdout
        return [json.loads(line)["job_id"] for line in lines.splitlines()]

    assert listed() == listed("--state", "succeeded") == [job_id]
    assert listed("--state", "queued") == listed("--request-id", "other") == []
    command("jobs", "list", "--label", "test", *place, status=2)

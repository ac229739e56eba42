"""The questions over gRPC, on a running service."""

import pytest
from tests.running import entrepot, summary_of
from tests.support import fill, network, tiny_problem

from entrepot import Client, ConflictError, InvalidInputError, Plan
from entrepot.v1.batch_pb2 import Scenario


@pytest.fixture
def client(server):
    with Client(server) as client:
        yield client


def test_a_study_of_a_stored_network_and_the_breakdown_of_its_plans(client):
    stored = client.store_network(tiny_problem())
    today = fill(Plan(), warehouses="warehouse\nWest")
    study = client.study(stored, today=today, how_many=[2], why_not=["East"], gap=0)

    assert (study.cost, study.saving.saving, study.how_many[0].cost) == (400, 40, 600)
    assert [row.customer for row in study.saving.source_changes] == ["Ames", "Bend"]
    [east] = study.why_not
    assert (east.least_difference, east.most_difference) == pytest.approx((40, 40))
    assert [row.open for row in client.problem(east.job_id).fixed_contracts] == [False, False]
    sites = client.breakdown(study.saving.job_id).cost_by_site
    assert {row.site: row.cost for row in sites} == {"West": 320, "Mill": 120}


def test_a_detached_study_is_fetched_as_a_study(server, tiny_folder, tmp_path):
    flags = "--server", server
    batch_id = entrepot("study", tiny_folder, "--counts", "1-2", "--detach", *flags).stdout.strip()
    entrepot("batches", "watch", batch_id, *flags)
    said = entrepot("batches", "fetch", batch_id, "-o", tmp_path / "out", "--no-report", *flags)

    assert "How many warehouses?" in said.stdout
    assert summary_of(tmp_path / "out/plans/2-warehouses")["cost"] == 600
    assert (tmp_path / "out/how_many.csv").read_text().splitlines()[1].startswith("1,optimal,400,")
    entrepot("study", tiny_folder, "--counts", "2-1", "--detach", *flags, status=2)


def test_a_base_with_no_plan_still_gets_its_curve(client):
    study = client.study(fill(tiny_problem(), open_limits="max_open\n0"), gap=0)
    assert (study.status, study.how_many[0].cost) == ("infeasible", 400)
    assert {row.status for row in study.why_not} == {"failed"}
    with pytest.raises(ConflictError, match="no plan"):
        client.breakdown(study.job_id)


def test_what_is_refused(client):
    with pytest.raises(InvalidInputError, match="did you mean 'East'"):
        client.submit_study(tiny_problem(), today=fill(Plan(), warehouses="warehouse\nEats"))
    mixed = Scenario(name="A", question={"open_count": 1}, fix_base_contracts=True)
    with pytest.raises(InvalidInputError, match="takes no edits"):
        client.submit_batch(tiny_problem(), [mixed])
    batch = client.submit_batch(tiny_problem(), [Scenario(name="A")])
    assert client.wait_batch(batch.batch_id).scenarios[1].deliveries.delivered == 40
    with pytest.raises(ConflictError, match="not a study"):
        client.answers(batch.batch_id)


def test_sites_are_proposed(client):
    problem = network(
        customers="customer,latitude,longitude\nA,48.86,2.35\nB,45.76,4.84\nC,47.2,-1.55",
        demand="customer,quantity\nA,1\nB,9\nC,1",
    )
    [site] = client.propose_sites(problem, 1).warehouses
    assert site.warehouse == "DC Lyon FR"


def test_by_default_a_study_searches_on_for_the_sake_of_its_differences(client):
    for options, avoidable_gap in ({}, 5e-5), ({"gap": 0.01}, 0):
        study = client.study(tiny_problem(), how_many=[1], **options)
        assert client.job(study.job_id).options.avoidable_gap == avoidable_gap

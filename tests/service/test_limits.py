"""Past a limit, a refusal that names it."""

import os
import signal
import threading

import pytest
from google.rpc import error_details_pb2

from entrepot.generator import generate
from entrepot.io.problems import read_problem
from tests.service.cluster import Cluster, detail, hard_problem, refused, wait_for
from tests.support import SHARED, fill, needs_shared, tiny_problem


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("strict")) as cluster:
        yield cluster.api(
            cluster.gateway(
                max_message_mb=1,
                max_scenarios=3,
                max_time_limit=600,
                max_unfinished_jobs=4,
                max_model_size=500,
            )
        )


def sweep(*sizes, **scenario):
    axes = [{"option": "threads", "values": [str(n + 1) for n in range(size)]} for size in sizes]
    return {"scenario": scenario, "axes": axes}


@pytest.mark.parametrize(
    ("method", "fields", "setting"),
    [
        ("submit", {"options": {"time_limit": 601}}, "ENTREPOT_MAX_TIME_LIMIT"),
        ("submit", {"problem": hard_problem()}, "ENTREPOT_MAX_MODEL_SIZE"),
        ("submit_batch", {"scenarios": 4}, "ENTREPOT_MAX_SCENARIOS"),
        ("submit_batch", {"scenarios": 2, "sweeps": [sweep(2)]}, "ENTREPOT_MAX_SCENARIOS"),
        ("submit_batch", {"scenarios": 0, "sweeps": [sweep(*[99] * 9)]}, "ENTREPOT_MAX_SCENARIOS"),
        (
            "submit_batch",
            {"scenarios": 0, "sweeps": [sweep(3, edits=[{"table": "x" * 500_000}])]},
            "ENTREPOT_MAX_MESSAGE_MB",
        ),
    ],
)
def test_a_refusal_names_the_limit(strict, method, fields, setting):
    with refused("RESOURCE_EXHAUSTED", setting) as caught:
        getattr(strict, method)(**fields)
    assert detail(caught, error_details_pb2.QuotaFailure).violations[0].subject == setting


def test_a_message_past_the_limit_is_refused_with_both_sizes(strict):
    with refused("RESOURCE_EXHAUSTED", str(1 << 20)):
        strict.submit(name="x" * (1 << 20))


def test_validation_reports_the_limits_too(strict):
    findings = strict.ValidateProblem(problem=hard_problem(), options={"time_limit": 601}).findings
    assert [(f.code, f.is_warning) for f in findings[:2]] == [("TOO_LARGE", False)] * 2


def test_unfinished_jobs_count_against_their_caller_until_they_end(strict):
    batch = strict.submit_batch(2)
    first = strict.submit(request_id="first")

    with refused("RESOURCE_EXHAUSTED", "5 unfinished jobs, and the limit (ENTREPOT_MAX_UNF"):
        strict.submit()
    assert strict.submit(request_id="first") == first
    strict.CancelBatch(batch_id=batch.batch_id)
    assert strict.submit_batch(2).counts.queued == 3


def test_coordinates_that_give_too_many_lanes_are_refused_before_any_is_made(desk):
    def sites(kind):
        return [{kind: f"{kind}{n}", "latitude": 1, "longitude": n / 99} for n in range(5000)]

    problem = fill(tiny_problem(), warehouses=sites("warehouse"), customers=sites("customer"))
    problem.modes[0].km_cost = 1
    with refused("RESOURCE_EXHAUSTED", "49,995,000 lane prices"):
        desk.ann.submit(problem)


def test_others_are_served_while_a_large_problem_is_validated(desk):
    problem = generate("bulk-C50P30T36")
    problem.demand.extend(list(problem.demand) * 2)
    answers = []
    thread = threading.Thread(
        target=lambda: answers.append(desk.ann.ValidateProblem(problem=problem))
    )
    thread.start()

    [validator] = wait_for(desk.the_gateway.heavy_helpers)
    os.kill(validator.pid, signal.SIGSTOP)  # The validation now takes as long as the test likes.
    try:
        assert desk.bob.job(desk.bob.submit()).attempts == 0
        assert not answers
    finally:
        validator.resume()
        thread.join()
    assert answers[0].findings[0].table == "demand"


@needs_shared
def test_the_largest_network_is_within_the_default_limits(desk):
    problem = read_problem(SHARED / "networks" / "bulk-C105P78T60")
    job_id = desk.ann.submit(problem)
    assert desk.ann.GetProblem(job_id=job_id).problem == problem
    with refused("RESOURCE_EXHAUSTED", "integer freight"):
        desk.ann.submit(problem, options={"freight": "FREIGHT_HULL"})

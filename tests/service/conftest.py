import pytest

from tests.service.cluster import Cluster

TOKENS = {"ann": "ann-token-0123456789", "bob": "bob-token-0123456789"}


@pytest.fixture
def cluster(tmp_path):
    """A Redis of the test's own, with nothing running on it yet."""
    with Cluster(tmp_path) as cluster:
        yield cluster


@pytest.fixture(scope="package")
def running(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("running")) as cluster:
        cluster.the_worker = cluster.worker()
        cluster.the_gateway = cluster.gateway(heartbeat_seconds=0.2)
        cluster.the_api = cluster.api(cluster.the_gateway)
        yield cluster


@pytest.fixture
def api(running):
    """A shared gateway with one worker behind it."""
    yield running.the_api
    clear(running.the_api)


@pytest.fixture(scope="package")
def _unstaffed(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("unstaffed")) as cluster:
        gateway = cluster.gateway(
            tokens=",".join(f"{caller}:{token}" for caller, token in TOKENS.items()),
            heartbeat_seconds=0.2,
        )
        cluster.the_gateway = gateway
        cluster.ann, cluster.bob = (cluster.api(gateway, token=t) for t in TOKENS.values())
        yield cluster


@pytest.fixture
def desk(_unstaffed):
    """A shared gateway with the callers `ann` and `bob`. The test plays the worker."""
    yield _unstaffed
    clear(_unstaffed.ann)
    clear(_unstaffed.bob)
    assert _unstaffed.job_keys() == set(), "deleting must free everything"
    assert _unstaffed.leases.totals().counters.get("ready", 0) == 0


def clear(api):
    for job in api.ListJobs(page_size=1000).jobs:
        api.DeleteJob(job_id=job.job_id, force=True)
    for batch in api.ListBatches(page_size=1000).batches:
        api.DeleteBatch(batch_id=batch.batch_id, force=True)
    for network in api.ListNetworks(page_size=1000).networks:
        api.DeleteNetwork(network_id=network.network_id)

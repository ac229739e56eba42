import contextlib
import json
import re
import shutil
import subprocess

import pytest
import redis
import trustme
from tests.deploy.manifests import (
    command_of,
    environment_of,
    make_secrets,
    make_volume,
    of_kind,
    pods,
    render,
)
from tests.deploy.rehearsal import Container
from tests.running import ROOT, free_port, wait_for
from tests.service.test_security import tls_in_front_of
from tests.support import tiny_problem

import entrepot
from entrepot.embedded import RedisServer

OWN, MANAGED, NO_KEDA = "k8s", "k8s/overlays/managed-redis", "k8s/overlays/no-keda"
KEDA = ROOT / "tests/deploy/keda"
both = pytest.mark.parametrize("folder", [OWN, MANAGED])


def start(folder, name, secrets, places, home):
    """Do for one pod what the kubelet would."""
    pod = pods(folder)[name]["spec"]
    (container,) = pod["containers"]
    environment, places = environment_of(folder, container, secrets), dict(places)
    for mount in container["volumeMounts"]:
        path = make_volume(pod, mount["name"], secrets, home / name / mount["name"])
        places[mount["mountPath"]] = str(path)
    return Container(command_of(container, environment), environment, places, home / f"{name}.log")


def pass_probes(folder, name, running):
    (container,) = pods(folder)[name]["spec"]["containers"]
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        request = container[probe]["httpGet"]
        running.wait_for_http(ports[request["port"]], request["path"])


@both
def test_the_manifests_own_commands_make_a_working_service(folder, tmp_path):
    authority, port = trustme.CA(), str(free_port())
    authority.cert_pem.write_to_path(tmp_path / "ca.crt")
    secrets = make_secrets(authority)
    password = secrets["entrepot-redis"]["password"]
    places = {"50051": port, "6379": str(free_port())}
    places |= dict.fromkeys(["entrepot-redis", "redis.example.com"], "127.0.0.1")
    token = re.search(r"finance:(\S+)", secrets["entrepot-tokens"]["tokens"])[1]
    (trigger,) = of_kind(folder, "ScaledObject")[0]["spec"]["triggers"]
    is_tls = trigger["metadata"].get("enableTLS") == "true"

    with contextlib.ExitStack() as cleanup:

        def run(name):
            running = start(folder, name, secrets, places, tmp_path)
            cleanup.callback(running.stop)
            return running

        if folder == OWN:
            run("entrepot-redis")
        else:
            managed = cleanup.enter_context(RedisServer(settings={"requirepass": password}))
            path, certificate = (
                managed.url.removeprefix("unix://"),
                authority.issue_cert("127.0.0.1"),
            )
            places["6380"] = str(cleanup.enter_context(tls_in_front_of(path, certificate)))
        gateway = run("entrepot-gateway")
        pass_probes(folder, "entrepot-gateway", gateway)
        tls = entrepot.Tls(ca=tmp_path / "ca.crt")
        client = cleanup.enter_context(entrepot.Client(f"127.0.0.1:{port}", token=token, tls=tls))
        job = client.submit(tiny_problem())

        # KEDA must see the job, start a worker for it, and then see none.
        keda = redis.Redis(
            "127.0.0.1",
            gateway.moved(trigger["metadata"]["address"].rpartition(":")[2]),
            username=secrets["entrepot-redis"]["username"],
            password=password,
            ssl=is_tls,
            ssl_ca_certs=str(tmp_path / "ca.crt"),
        )
        wait_for(lambda: keda.llen(trigger["metadata"]["listName"]) == 1)
        worker = run("entrepot-worker")
        pass_probes(folder, "entrepot-worker", worker)
        assert client.wait(job.job_id).plan.cost == pytest.approx(400)
        assert keda.llen(trigger["metadata"]["listName"]) == 0
        assert "entrepot_" in gateway.wait_for_http(9090, "/metrics")
        assert (worker.stop(), gateway.stop()) == (0, 0)


@both
def test_every_pod_is_confined_bounded_and_protected(folder):
    budgets = [b["spec"]["selector"]["matchLabels"] for b in of_kind(folder, "PodDisruptionBudget")]
    assert len(pods(folder)) == (3 if folder == OWN else 2)
    for pod in pods(folder).values():
        assert pod["metadata"]["labels"] in budgets
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert pod["spec"]["enableServiceLinks"] is False
        for container in pod["spec"]["containers"] + pod["spec"].get("initContainers", []):
            assert container["securityContext"]["readOnlyRootFilesystem"]
            assert container["resources"]["limits"]["memory"]
            assert ":" in container["image"]


@both
def test_what_one_resource_names_another_provides(folder):
    (scaler,) = of_kind(folder, "ScaledObject")
    (login,) = of_kind(folder, "TriggerAuthentication")
    assert scaler["spec"]["scaleTargetRef"]["name"] in pods(folder)
    assert scaler["spec"]["triggers"][0]["authenticationRef"]["name"] == login["metadata"]["name"]
    secrets = make_secrets(trustme.CA())
    for reference in login["spec"]["secretTargetRef"]:
        assert reference["key"] in secrets[reference["name"]]
    labels = [pod["metadata"]["labels"] for pod in pods(folder).values()]
    for service in of_kind(folder, "Service"):
        assert service["spec"]["selector"] in labels

    url = of_kind(folder, "ConfigMap")[0]["data"]["ENTREPOT_REDIS_URL"]
    egress = [r for p in of_kind(folder, "NetworkPolicy") for r in p["spec"].get("egress", [])]
    assert redis.connection.parse_url(url)["port"] in [
        p["port"] for r in egress for p in r["ports"]
    ]
    anywhere = [port for rule in egress if "to" not in rule for port in rule["ports"]]
    assert anywhere == [{"port": 53, "protocol": "UDP"}, {"port": 53, "protocol": "TCP"}]


def test_without_keda_the_number_of_workers_is_fixed_and_all_else_is_the_same():
    assert [each for each in render(NO_KEDA) if "keda" in each["apiVersion"]] == []
    assert pods(NO_KEDA) == pods(OWN)
    assert [each["spec"]["replicas"] for each in of_kind(NO_KEDA, "Deployment")] == [2, 2]


@pytest.mark.parametrize("folder", [OWN, MANAGED, NO_KEDA])
def test_a_registry_that_is_named_once_reaches_every_overlay(folder, tmp_path):
    base = shutil.copytree(ROOT / "k8s", tmp_path / "k8s") / "base/kustomization.yaml"
    base.write_text(base.read_text().replace("    newTag", "    newName: ours/it\n    newTag"))
    for name in ("entrepot-gateway", "entrepot-worker"):
        pod = pods(tmp_path / folder)[name]["spec"]
        for container in pod["containers"] + pod.get("initContainers", []):
            assert container["image"].startswith("ours/it:")


@pytest.mark.skipif(not (KEDA / "node_modules").is_dir(), reason="needs npm, and `make test`")
def test_keda_accepts_its_resources_and_would_not_a_misspelt_one():
    def validate(text):
        command = ["node", KEDA / "validate.js"]
        return subprocess.run(command, input=text, text=True, capture_output=True)

    kinds = ("ScaledObject", "TriggerAuthentication")
    resources = json.dumps(of_kind(OWN, *kinds) + of_kind(MANAGED, *kinds))
    assert validate(resources).stdout.count("is valid") == 4
    assert "maxReplicas" in validate(resources.replace("maxReplicaCount", "maxReplicas")).stderr
    assert "integer" in validate(resources.replace(": 20,", ': "many",')).stderr

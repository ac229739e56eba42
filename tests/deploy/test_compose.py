import contextlib
import json
import re

import pytest
import yaml
from tests.deploy.rehearsal import Container
from tests.running import ROOT, free_port
from tests.support import tiny_problem

import entrepot

DOCKERFILE = (ROOT / "Dockerfile").read_text()
VARIABLES = {"ENTREPOT_TOKEN": "a-token-of-the-tests", "REDIS_PASSWORD": "p@ss/word"}


def test_the_compose_files_own_commands_make_a_working_service(tmp_path):
    text = (ROOT / "compose.yaml").read_text()
    services = yaml.safe_load(re.sub(r"\$\{(\w+).*?\}", lambda m: VARIABLES[m[1]], text))[
        "services"
    ]
    entrypoint = json.loads(re.search(r"^ENTRYPOINT (.*)", DOCKERFILE, re.MULTILINE)[1])
    redis_port, port = str(free_port()), str(free_port())
    places = {"redis:6379": f"127.0.0.1:{redis_port}", "6379": redis_port, "50051": port}
    places["/data"] = str(tmp_path)

    with contextlib.ExitStack() as cleanup:
        running = {}
        for name, service in services.items():
            command = (entrypoint if "build" in service else []) + service["command"]
            log = tmp_path / f"{name}.log"
            running[name] = Container(command, service.get("environment", {}), places, log)
            cleanup.callback(running[name].stop)
        for name in ("gateway", "worker"):
            check = re.search(r":(\d+)(/\w+)", services[name]["healthcheck"]["test"][-1])
            running[name].wait_for_http(*check.groups())

        with entrepot.Client(f"127.0.0.1:{port}", token=VARIABLES["ENTREPOT_TOKEN"]) as client:
            assert client.solve(tiny_problem()).plan.cost == pytest.approx(400)
    assert list(tmp_path.glob("appendonlydir/*.aof"))


def test_the_image_runs_as_the_manifests_user_and_copies_what_exists():
    user = re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[-1]
    assert user != "0"
    assert f"runAsUser: {user}" in (ROOT / "k8s/base/worker.yaml").read_text()
    kept = (ROOT / ".dockerignore").read_text().split()
    sources = " ".join(re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert "sdk" in sources
    for source in sources:
        assert (ROOT / source).exists()
        assert f"!{source}" in kept

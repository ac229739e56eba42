"""The rendered manifests, and what the kubelet makes of them."""

import functools
import re
import subprocess

import yaml
from tests.running import ROOT, tool


@functools.cache
def render(folder):
    return list(
        yaml.safe_load_all(subprocess.check_output([tool("kubectl"), "kustomize", ROOT / folder]))
    )


def of_kind(folder, *kinds):
    return [resource for resource in render(folder) if resource["kind"] in kinds]


def pods(folder):
    workloads = of_kind(folder, "Deployment", "StatefulSet")
    return {each["metadata"]["name"]: each["spec"]["template"] for each in workloads}


def make_secrets(authority, host="127.0.0.1"):
    """What the docs have an operator create."""
    printed = subprocess.check_output([ROOT / "k8s/secrets.sh", "planning", "finance"])
    secrets = {each["metadata"]["name"]: each["stringData"] for each in yaml.safe_load_all(printed)}
    issued = authority.issue_cert(host)
    secrets["entrepot-redis"]["ca.crt"] = authority.cert_pem.bytes().decode()
    secrets["entrepot-tls"] = {
        "tls.crt": issued.cert_chain_pems[0].bytes().decode(),
        "tls.key": issued.private_key_pem.bytes().decode(),
    }
    return secrets


def environment_of(folder, container, secrets):
    maps = {each["metadata"]["name"]: each["data"] for each in of_kind(folder, "ConfigMap")}
    environment = {}
    for source in container.get("envFrom", []):
        environment.update(maps[source["configMapRef"]["name"]])
    for variable in container.get("env", []):
        reference = variable.get("valueFrom", {}).get("secretKeyRef")
        value = secrets[reference["name"]][reference["key"]] if reference else variable["value"]
        environment[variable["name"]] = value
    return environment


def command_of(container, environment):
    words = container["command"] + container.get("args", [])
    return [re.sub(r"\$\((\w+)\)", lambda m: environment[m[1]], word) for word in words]


def make_volume(pod, name, secrets, path):
    """Make the folder of one of a pod's volumes, with its secret's files if it has one."""
    path.mkdir(parents=True, exist_ok=True)
    volumes = {volume["name"]: volume for volume in pod.get("volumes", [])}
    if secret := volumes.get(name, {}).get("secret"):
        content = secrets[secret["secretName"]]
        for item in secret.get("items", [{"key": key, "path": key} for key in content]):
            (path / item["path"]).write_text(content[item["key"]])
    return path

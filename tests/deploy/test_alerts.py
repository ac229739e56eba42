import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from tests.running import ROOT, free_port
from tests.service.cluster import Cluster

RULES = ROOT / "k8s/monitoring/alerts.yaml"
PROMTOOL = shutil.which("promtool") or shutil.which("promtool", path=Path(sys.prefix, "tools/bin"))


@pytest.mark.skipif(not PROMTOOL, reason="needs Prometheus's promtool, which .ci/run installs")
def test_the_rules_are_valid_and_fire_only_in_trouble():
    for arguments in (["check", "rules", RULES], ["test", "rules", "alerts-test.yaml"]):
        command = [PROMTOOL, *arguments]
        done = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_a_gateway_exports_every_metric_that_the_rules_use(tmp_path):
    with Cluster(tmp_path, object_store=str(tmp_path)) as cluster:
        exported = cluster.gateway(metrics_port=free_port()).http("/metrics")[1]
    used = set(re.findall(r"entrepot_\w+", RULES.read_text()))
    assert used
    assert used <= set(re.findall(r"# TYPE (\w+)", exported))

import json
import subprocess

import pytest
from tests.running import PATIENCE, ROOT, entrepot

EXAMPLE = ROOT / "examples/node"


@pytest.mark.skipif(not (EXAMPLE / "node_modules").is_dir(), reason="needs npm, and `make test`")
def test_a_client_generated_for_node_submits_watches_and_fetches(server, tiny_folder, tmp_path):
    entrepot("convert", tiny_folder, tmp_path / "tiny.json")
    subprocess.run(["npm", "run", "--silent", "generate"], cwd=EXAMPLE, check=True)
    command = ["node", "solve.js", tmp_path / "tiny.json", f"http://{server}"]
    done = subprocess.run(command, cwd=EXAMPLE, capture_output=True, text=True, timeout=PATIENCE)

    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["outcome"], result["cost"]) == ("OPTIMAL", pytest.approx(400))
    assert result["contracts"] == [["East", "1", "2"]]
    states = [line.partition(":")[0] for line in done.stderr.splitlines()]
    assert (states[0], states[-1]) == ("QUEUED", "SUCCEEDED")

"""A ±10% demand sweep as a batch, started from the base's plan and started cold."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.speed.measure import ENTREPOT, Record

SCENARIOS = """\
scenarios:
  - sweep:
      - name: Demand
        table: demand
        scale: {quantity: [0.9, 0.925, 0.95, 0.975, 1.025, 1.05, 1.075, 1.1]}
"""


def sweep(network: Path, *, cold: bool) -> Record:
    with tempfile.TemporaryDirectory() as scratch:
        scenarios, out = Path(scratch, "sweep.yaml"), Path(scratch, "out")
        scenarios.write_text(SCENARIOS, encoding="utf-8")
        command = [ENTREPOT, "batch", str(network), str(scenarios), f"--out={out}", "--workers=1"]
        began = time.monotonic()
        subprocess.run([*command, *["--cold-start"] * cold], check=True, capture_output=True)
        wall = time.monotonic() - began
        summaries = [
            json.loads(path.read_text(encoding="utf-8"))
            for path in out.rglob("summary.json")
            if path.parent.name != "base"
        ]
    return {
        "network": network.name,
        "cold": cold,
        "wall": wall,
        "scenarios": len(summaries),
        "solved": sum(summary["status"] == "optimal" for summary in summaries),
        "solving": sum(summary["seconds"] for summary in summaries),
    }

"""The public functions on scenarios, under the import path that the manual gives."""

from entrepot.analysis.scenarios.comparison import compare
from entrepot.analysis.scenarios.contracts import fix_contracts, keep_contracts
from entrepot.analysis.scenarios.edits import apply_edits
from entrepot.analysis.scenarios.sweeps import expand_sweep
from entrepot.io.scenario_files.reader import read_scenarios

__all__ = [
    "apply_edits",
    "compare",
    "expand_sweep",
    "fix_contracts",
    "keep_contracts",
    "read_scenarios",
]

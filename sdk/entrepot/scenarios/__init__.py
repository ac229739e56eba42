"""Variations on a problem, and how their plans compare."""

from os import PathLike
from pathlib import Path

from entrepot.scenarios.comparison import compare
from entrepot.scenarios.contracts import fix_contracts, keep_contracts
from entrepot.scenarios.edits import apply_edits
from entrepot.scenarios.sweeps import expand_sweep
from entrepot.v1.service_pb2 import SubmitBatchRequest

__all__ = [
    "apply_edits",
    "compare",
    "expand_sweep",
    "fix_contracts",
    "keep_contracts",
    "read_scenarios",
]


def read_scenarios(path: str | PathLike[str]) -> SubmitBatchRequest:
    """Read scenarios as a batch that lacks only its problem.

    The path is a YAML file, a CSV file, or a workbook or a folder that has `scenarios` in it.
    Raises InvalidInputError with every mistake in the file's form, each with its line. Whether an
    edit fits the problem is found out when it is applied, and fails that scenario alone.
    """
    # Only a client that reads a file should pay for importing PyYAML.
    from entrepot.scenarios.reader import read

    return read(Path(path))

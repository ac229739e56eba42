"""The public surface is small, light to import, and documented."""

import importlib
import re
import subprocess
import sys

import pytest
from tests.packaging.release import client_methods, commands
from tests.running import ROOT

import entrepot


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    methods = list(client_methods())
    for name in entrepot.__all__:
        assert getattr(entrepot, name).__name__ == name
    assert [n for n in entrepot.__all__ + methods if not re.search(rf"[`.]{n}\b", manual)] == []
    with pytest.raises(AttributeError, match="solv"):
        _ = entrepot.solv


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("entrepot.files", "check_result_path"),
        ("entrepot.generator", "generate"),
        ("entrepot.report", "write_comparison write_report"),
        ("entrepot.scenarios", "apply_edits compare expand_sweep read_scenarios"),
        ("entrepot.scenarios", "fix_contracts keep_contracts"),
        ("entrepot_solver", "compile_kernels export is_idle solve"),
    ],
)
def test_every_import_that_an_earlier_manual_gave_still_works(module, names):
    for name in names.split():
        assert callable(getattr(importlib.import_module(module), name))


def test_every_command_and_flag_is_documented():
    manual = (ROOT / "docs/cli.md").read_text()
    missing = []
    for name, flags in commands():
        missing += [names for names in [[name], *flags] if not any(n in manual for n in names)]
    assert missing == []


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import entrepot", "google grpc numpy"),
        ("import entrepot.cli.app", "grpc numpy openpyxl"),
        (
            "import entrepot.cli.output, entrepot.cli.progress",
            "pandas xarray plotly openpyxl linopy",
        ),
    ],
)
def test_what_is_slow_to_import_waits_until_it_is_needed(statement, unwanted):
    code = f"{statement}; import sys; print(*(m for m in sys.modules if m != 'google'))"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "entrepot" in loaded
    assert {module.partition(".")[0] for module in loaded}.isdisjoint(unwanted.split())

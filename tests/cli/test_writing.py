"""A result is written whole or not at all, and one that cannot be written is kept elsewhere."""

import errno
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest
from tests.audit import bakery, bicycles
from tests.running import entrepot, summary_of

from entrepot import EntrepotError, Result, read_plan, write_result
from entrepot.analysis.scenarios.names import folder_names
from entrepot.files import check_result_path
from entrepot.io.formats import workbook_writing
from entrepot.io.formats.saving import save

OLD = {"a.csv": b"1", "plans/x/b.csv": b"2", "summary.json": b"3"}
NEW = {"a.csv": b"4", "plans/y/b.csv": b"5", "summary.json": b"6"}
KILLED = """
import os, pathlib, sys
from entrepot.io.formats.saving import save
folder, moves, real = pathlib.Path(sys.argv[1]), iter(range(int(sys.argv[2]))), os.replace
os.replace = lambda *paths: os._exit(9) if next(moves, None) is None else real(*paths)
save(folder, {"flows.csv": b"new", "summary.json": b"new"}, list(folder.glob("*.csv")))
"""


def contents(folder):
    """Every file, and every folder that is empty."""
    paths = [path for path in folder.rglob("*") if path.is_file() or not any(path.iterdir())]
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in paths}


@pytest.fixture
def run(server, tiny_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def run(command, *arguments, status=0):
        flags = "--out", "out", "--server", server
        return entrepot(command, tiny_folder, *arguments, *flags, status=status)

    return run


def rescued(ran):
    return Path(re.search(r"the result is in (.*)\.\n", ran.stderr)[1])


def scenarios(*names):
    Path("s.yaml").write_text(f"scenarios: [{', '.join(f'{{name: {n}}}' for n in names)}]")
    return "s.yaml"


def test_whichever_move_fails_the_earlier_files_are_as_they_were(tmp_path, monkeypatch):
    save(tmp_path, OLD)
    real = os.replace
    for failing in count():
        moves = count()

        def replace(source, target, moves=moves, failing=failing):
            if next(moves) == failing:
                raise PermissionError(errno.EACCES, "In use by another process", str(source))
            real(source, target)

        monkeypatch.setattr(os, "replace", replace)
        try:
            save(tmp_path, NEW, map(tmp_path.joinpath, OLD))
            break
        except EntrepotError:
            assert contents(tmp_path) == OLD
    assert (failing, contents(tmp_path)) == (6, NEW)


@pytest.mark.parametrize("has_moved_in", [False, True])
def test_a_writer_that_is_killed_half_way_is_undone_by_the_next(tmp_path, has_moved_in):
    write_result(Result(plan=bakery.plan()), tmp_path)
    before = contents(tmp_path)
    moves = len(before) + 1 if has_moved_in else 1
    assert subprocess.call([sys.executable, "-c", KILLED, tmp_path, str(moves)]) == 9
    assert contents(tmp_path) != before
    check_result_path(tmp_path)
    assert contents(tmp_path) == before


def test_two_writers_to_one_folder_leave_one_whole_result(tmp_path):
    plans = [bakery.plan(), bicycles.plan()]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda plan: write_result(Result(plan=plan), tmp_path), plans * 10))
    assert set(contents(tmp_path)) == {*summary_of(tmp_path)["files"], "summary.json"}
    check_result_path(tmp_path)


@pytest.mark.parametrize("command", ["solve", "study", "batch", "hedge"])
def test_a_full_disk_spares_the_earlier_result_and_loses_neither(run, command, monkeypatch):
    arguments = [scenarios("one")] if command in ("batch", "hedge") else []
    run(command, *arguments, "--no-report")
    before, real = contents(Path("out")), Path.write_bytes

    def write_bytes(path, data):
        if path.parts[0] == "out" and path.suffix == ".html":
            real(path, data[:100])
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        return real(path, data)

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    ran = run(command, *arguments, status=1)
    assert "No space left on device (report.html)" in ran.stderr
    assert contents(Path("out")) == before
    assert set(contents(rescued(ran))) == {*before, "report.html"}


def test_a_plan_with_too_many_rows_for_a_sheet_is_kept_as_tables(run, monkeypatch):
    monkeypatch.setattr(workbook_writing, "MOST_ROWS", 3)
    ran = run("solve", "--workbook", "--no-report", status=1)
    assert "a sheet holds 3" in ran.stderr
    assert (read_plan(rescued(ran)).cost, contents(Path("out"))) == (400, {})


def test_a_rerun_leaves_no_earlier_plan_but_keeps_the_users_files(run):
    def plans():
        return sorted(path.name for path in Path("out/plans").iterdir())

    run("batch", scenarios("one", "two"), "--no-report")
    run("batch", scenarios("CON"), "--no-report")
    assert plans() == ["_CON", "base"]
    run("study", "--counts", "1-2", "--no-report")
    Path("out/plans/1-warehouse/notes.md").write_text("mine")
    run("study", "--counts", "2", "--no-report")
    assert plans() == ["1-warehouse", "2-warehouses"]
    run("solve", "--no-report")
    assert contents(Path("out/plans")) == {"1-warehouse/notes.md": b"mine"}


@pytest.mark.parametrize("command", ["batch", "hedge"])
@pytest.mark.parametrize("name", [r'"a\rb"', r'"a\uFFFF"', '" a"'])
def test_a_scenario_is_named_by_the_rules_for_sites(run, command, name):
    assert "row 1: the name" in run(command, scenarios(name), status=2).stderr


def test_no_folder_is_a_device_on_windows():
    names = ["CON", "nul.txt", "Com1", "aux.", "LPT²", "console"]
    assert folder_names(names) == ["_CON", "_nul.txt", "_Com1", "_aux", "_LPT²", "console"]


def test_a_batch_and_a_study_replace_one_another_whole(run):
    run("batch", scenarios("one"), "--no-report")
    run("study", "--counts", "1", "--no-report")
    assert not list(Path("out").glob("comparison.*"))
    run("batch", scenarios("one"), "--no-report")
    names = {path.name for path in Path("out").iterdir()}
    assert names == {"comparison.csv", "comparison.xlsx", "plans"}

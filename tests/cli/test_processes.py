"""What only a process of its own can show: signals, terminals, and what is left behind."""

import os
import pty
import re
import signal
import sys
from pathlib import Path

import psutil
import pytest
from tests.running import (
    PATIENCE,
    are_gone,
    entrepot,
    free_port,
    read_until,
    started,
    summary_of,
    wait_for,
)

from entrepot.io.plans import read_plan


def has_cost(line):
    return re.search(r"cost \d", line)


def belongings(process):
    """The processes of a command's private service, and its temporary folder."""
    children = psutil.Process(process.pid).children(recursive=True)
    (redis,) = [child for child in children if "valkey" in child.name()]
    return children, Path(redis.cwd())


def test_ctrl_c_writes_the_best_plan_so_far(endless_file, tmp_path):
    with started("solve", endless_file, "--out", tmp_path, "--gap", 0) as process:
        read_until(process.stderr, has_cost)
        children, folder = belongings(process)
        os.killpg(process.pid, signal.SIGINT)
        printed, errors = process.communicate(timeout=PATIENCE)

    assert process.returncode == 0, errors
    assert "was cancelled" in printed
    assert summary_of(tmp_path)["status"] == "feasible"
    assert read_plan(tmp_path).flows
    assert are_gone(children)
    assert not folder.exists()


def test_a_plan_is_rescued_if_its_folder_is_spoilt_meanwhile(server, endless_file, tmp_path):
    arguments = ["solve", endless_file, "--out", tmp_path, "--gap", 0, "--server", server]
    with started(*arguments, env={"TMPDIR": str(tmp_path)}) as process:
        read_until(process.stderr, has_cost)
        (tmp_path / "flows.csv").write_text("my own figures")
        process.terminate()
        errors = process.communicate(timeout=PATIENCE)[1]

    assert process.returncode == 2
    assert (tmp_path / "flows.csv").read_text() == "my own figures"
    assert read_plan(re.search(r"the result is in (.*)\.\n", errors)[1]).flows


def test_a_killed_command_leaves_nothing_behind(endless_file, tmp_path):
    # Files in the working folder must not stand in for the service's libraries.
    (tmp_path / "redis.py").write_text("raise SystemExit(9)")
    with started("solve", endless_file, "--out", "plan", "--gap", 0, cwd=tmp_path) as process:
        read_until(process.stderr, has_cost)
        children, folder = belongings(process)
        assert len(children) >= 5
        assert folder.name.startswith("entrepot-")
        os.killpg(process.pid, signal.SIGKILL)
        wait_for(lambda: are_gone(children))
    assert not folder.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="relies on how Linux ends a terminal")
def test_a_terminal_gets_a_live_table(server, endless_file, tmp_path):
    screen, terminal = pty.openpty()
    environment = {"TERM": "xterm", "COLUMNS": "100"}
    arguments = ["solve", endless_file, "--out", tmp_path, "--gap", 0, "--server", server]
    with (
        started(*arguments, stderr=terminal, env=environment) as process,
        os.fdopen(screen, "rb", 0) as file,
    ):
        os.close(terminal)
        shown = b""
        # Two amounts in a row, as a bound alone may come before any plan.
        while not re.search(rb"\d,\d\d\d[^\n]* \d+,\d\d\d", shown):
            shown += file.read(4096)
        process.terminate()
        with pytest.raises(OSError, match="Input/output"):
            file.readall()
        assert process.wait(PATIENCE) == 0
    assert re.search(rb"Time.*Cost.*Bound.*Gap", shown)
    assert b"\x1b[2K" in shown


def test_serve_keeps_jobs_from_one_run_to_the_next(tiny_folder, tmp_path):
    port = free_port()
    serve = ["serve", "--port", port, "--workers", 1, "--data", tmp_path / "my data"]
    server = ["--server", f"127.0.0.1:{port}"]
    with started(*serve) as process:
        read_until(process.stderr, lambda line: line.startswith("Serving on"))
        job_id = entrepot("solve", tiny_folder, "--detach", *server).stdout.strip()
        assert "listening" in entrepot(*serve, status=1).stderr
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    assert are_gone(children)

    with started(*serve) as process:
        read_until(process.stderr, lambda line: line.startswith("Serving on"))
        assert "costs 400" in entrepot("jobs", "watch", job_id, *server).stdout
        process.terminate()
        process.communicate(timeout=PATIENCE)


@pytest.mark.parametrize("program", ["gateway", "worker"])
def test_a_flag_reaches_the_program_as_its_setting(program):
    with started(program, "--redis-url", "not a url") as process:
        assert "ENTREPOT_REDIS_URL" in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 2

"""Runs the `entrepot` command, in this process where that will do and otherwise as its own."""

import contextlib
import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 120


def tool(name):
    """A program installed beside this Python."""
    return str(Path(sys.executable).with_name(name))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition):
    """Return the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


def entrepot(*arguments, status=0):
    """Run a command in this process, and check its exit status."""
    from typer.testing import CliRunner

    from entrepot.cli.app import app

    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@contextlib.contextmanager
def started(*arguments, **settings):
    """Start a command as a process that leads its own group, as a shell would."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-P", "-m", "entrepot", *map(str, arguments)]
    with subprocess.Popen(command, process_group=0, **{**streams, **settings}) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(stream, is_wanted):
    """Return the first line that is wanted."""
    seen = []
    for line in stream:
        if is_wanted(line):
            return line
        seen.append(line)
    raise AssertionError("the output ended first:\n" + "".join(seen))


def are_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())

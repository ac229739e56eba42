"""The process that owns a group of programs and their temporary folder.

A process that is killed outright cannot clean up, so it leaves that to this one, which notices
the end of its standard input. It reads one line of JSON that says what to run, and writes lines
of JSON: the programs' process ids, or why it gave up. It runs as a script without `site`, to
start in a few milliseconds, and so may import only the standard library.
"""

import contextlib
import ctypes
import errno
import fcntl
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_POLL_SECONDS = 0.1
_ORPHAN_SECONDS = 3.0
# A program that exits by itself sooner than this has bad settings, and would do so again.
_SETTLED_SECONDS = 60.0
_LOG_TAIL_LINES = 15
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _GiveUpError(Exception):
    pass


class _Child:
    """One program, in a process group of its own."""

    def __init__(self, program: dict[str, Any], log: Path | None) -> None:
        self.program = program
        self.log = log
        self.start()

    def start(self) -> None:
        with self.log.open("ab") if self.log else contextlib.nullcontext(sys.stderr) as output:
            self.process = subprocess.Popen(
                self.program["command"],
                cwd=self.program["cwd"],
                env={**os.environ, **self.program["environment"]},
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                process_group=0,
                preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
            )
        self.started = time.monotonic()
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError), self.process.stdin as stdin:
            stdin.write(self.program["stdin"].encode())

    def is_worth_restarting(self) -> bool:
        if self.program["loss"]:
            return False
        was_killed = -self.process.returncode in (signal.SIGKILL, signal.SIGTERM)
        return was_killed or time.monotonic() - self.started > _SETTLED_SECONDS

    def last_words(self) -> str:
        lines = self.log.read_text(errors="replace").splitlines() if self.log else []
        status = self.process.returncode
        if status == -signal.SIGKILL:
            lines = []  # It had no chance to say anything about that.
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        ending = f"The {self.program['name']} {how}. {self.program['loss']}"
        return "\n".join([ending.strip(), *lines[-_LOG_TAIL_LINES:]])

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, int(value), 0, 0, 0)


def _report(**news: object) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(news).encode() + b"\n")


def _lock(folder: Path) -> None:
    """Hold the folder until this process ends: two servers would corrupt one append-only file."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _GiveUpError(f"Another server is using the data folder {folder}.") from None


def _is_full(data: str | None, redis: _Child) -> bool:
    """Whether Redis ended for want of room. Its log may have been on the same disk."""
    status = redis.process.returncode
    if not data or status < 0:
        return bool(data) and status == -signal.SIGXFSZ
    has_said_so = any(os.strerror(code) in redis.last_words() for code in _NO_ROOM)
    return has_said_so or shutil.disk_usage(data).free < 1 << 20


def _watch(children: list[_Child], spec: dict[str, Any], signals: list[int]) -> None:
    # A fork of the parent may hold the pipe open, so watch the parent's id as well.
    while not signals and os.getppid() == spec["parent"]:
        if select.select([sys.stdin], [], [], _POLL_SECONDS)[0]:
            return
        for child in children:
            if child.process.poll() is None:
                continue
            if child is children[0] and _is_full(spec["data"], child):
                raise _GiveUpError(
                    f"The disk of the data folder {spec['data']} is full. Make room and start "
                    "again: every job that was accepted is kept."
                )
            if not (spec["restart"] and child.is_worth_restarting()):
                raise _GiveUpError(child.last_words())
            child.kill()
            child.start()
            _report(pids={child.program["name"]: child.process.pid})


def _stop(children: list[_Child], grace: float) -> None:
    """Stop the first program last: the others need Redis to hand their jobs back."""
    for group in (children[1:], children[:1]):
        deadline = time.monotonic() + grace
        if grace:
            for child in group:
                child.process.terminate()
        for child in group:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(max(0.0, deadline - time.monotonic()))
            child.kill()


def _reap_orphans() -> None:
    """End the programs' own children, which Linux has handed to this process."""
    listing = Path(f"/proc/self/task/{os.getpid()}/children")
    deadline = time.monotonic() + _ORPHAN_SECONDS
    with contextlib.suppress(ChildProcessError):
        while time.monotonic() < deadline:
            with contextlib.suppress(OSError):
                for pid in listing.read_text().split():
                    os.kill(int(pid), signal.SIGKILL)
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                time.sleep(0.005)


def main() -> None:
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: signals.append(received))
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    os.umask(0o077)
    line = sys.stdin.readline()
    if not line.endswith("\n"):
        return
    spec = json.loads(line)
    folder = Path(spec["folder"])
    children: list[_Child] = []
    with contextlib.ExitStack() as cleanup:
        try:
            folder.mkdir()
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            cleanup.callback(_reap_orphans)
            cleanup.callback(_stop, children, spec["grace"])
            if spec["data"]:
                _lock(Path(spec["data"]))
            for program in spec["programs"]:
                log = folder / f"{program['name']}.log" if program["quiet"] else None
                children.append(_Child(program, log))
            _report(pids={child.program["name"]: child.process.pid for child in children})
            _watch(children, spec, signals)
        except _GiveUpError as error:
            _report(error=str(error))
        except OSError as error:
            _report(error=f"The embedded service cannot use {error.filename}: {error.strerror}.")


if __name__ == "__main__":
    main()

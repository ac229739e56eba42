"""Runs programs under a supervisor process, so that none of them can outlive this one."""

import contextlib
import dataclasses
import json
import os
import re
import selectors
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from entrepot.errors import EntrepotError

START_SECONDS = 120.0
_SCRIPT = Path(__file__).with_name("supervisor_process.py")


class StackError(EntrepotError):
    """A program of the embedded service could not start, or has ended."""


@dataclasses.dataclass(frozen=True)
class Program:
    """A command to run. A quiet one's output is shown only if it fails.

    One with a `loss`, which says what ends with it, is never started again.
    """

    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = dataclasses.field(default_factory=dict)
    cwd: str | None = None
    stdin: str = ""
    quiet: bool = True
    loss: str = ""


def private_folder() -> Path:
    """Name a temporary folder for sockets, whose paths must be short and fit in a URL."""
    parent = tempfile.gettempdir()
    if not re.fullmatch(r"[\w/.-]{1,64}", parent, re.ASCII):
        parent = "/tmp"
    return Path(parent, f"entrepot-{os.urandom(6).hex()}")


class Supervisor:
    """Starts programs all at once, and ends them when stopped or when this process dies.

    `folder` exists, for its owner only, while they run. `data` is created and locked. Each
    program gets `grace` seconds to stop, the first one last. With `restart`, one that is killed
    is started again; otherwise its end stops them all.
    """

    def __init__(
        self,
        programs: Sequence[Program],
        folder: Path,
        *,
        data: Path | None = None,
        grace: float = 0.0,
        restart: bool = False,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._folder = folder
        self._pids: dict[str, int] = {}
        self._error = ""
        self._reading = threading.Lock()
        spec = {
            "parent": os.getpid(),
            "programs": [dataclasses.asdict(program) for program in programs],
            "folder": str(folder),
            "data": data and str(data),
            "grace": grace,
            "restart": restart,
        }
        # In a session of its own, the supervisor and its programs miss the terminal's Ctrl-C.
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(_SCRIPT)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=environment,
            start_new_session=True,
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._orders, self._news = self._process.stdin, self._process.stdout
        self._orders.write(json.dumps(spec).encode() + b"\n")

    @property
    def pids(self) -> dict[str, int]:
        """The latest process id of each program, by name."""
        self.wait_until(lambda: bool(self._pids))
        return dict(self._pids)

    def check(self) -> None:
        """Raise StackError if the programs are no longer running."""
        with self._reading:
            while not self._error and self._has_news():
                line = self._news.readline()
                news = json.loads(line or '{"error": "The embedded service has ended."}')
                self._pids.update(news.get("pids", {}))
                self._error = news.get("error", "")
        if self._error:
            raise StackError(self._error)

    def _has_news(self) -> bool:
        # select.select refuses a descriptor above 1,023, which a busy host process may hand us.
        with selectors.DefaultSelector() as selector:
            selector.register(self._news, selectors.EVENT_READ)
            return bool(selector.select(0))

    def wait_until(self, is_ready: Callable[[], bool], seconds: float = START_SECONDS) -> None:
        """Wait for a condition, and raise StackError if a program fails first."""
        deadline = time.monotonic() + seconds
        self.check()
        while not is_ready():
            if time.monotonic() > deadline:
                raise StackError(f"The embedded service did not start within {seconds:g} s.")
            time.sleep(0.01)
            self.check()

    def stop(self) -> None:
        """End the programs, and return once they and the folder are gone."""
        with self._reading:
            self._error = self._error or "The embedded service has been stopped."
        with contextlib.suppress(BrokenPipeError, ValueError):
            self._orders.write(b"stop\n")
        self._orders.close()
        if self._process.wait() != 0:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._news.close()

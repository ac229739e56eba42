"""The worker's handle on its solver process, which stays warm from one job to the next."""

import contextlib
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
from typing import IO

from entrepot.embedded.notices import COMPILING, READY
from entrepot_jobs import frames

log = logging.getLogger(__name__)

Message = tuple[str, list[bytes]]

_SECRETS = ("ENTREPOT_REDIS_", "ENTREPOT_TOKENS", "AWS_")
# HiGHS has the job's threads; pools in the numerical libraries would only fight it for them.
_SINGLE_THREADED = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "NUMEXPR_NUM_THREADS": "1"}


class SolverProcess:
    """Runs `entrepot_worker.child`, whose docstring lists the messages.

    Threads do the reading and writing, so that a child that hangs cannot make its supervisor hang.
    """

    def __init__(self, *, is_awaited: bool = False) -> None:
        self._start(["--awaited"] if is_awaited else [])

    @property
    def pid(self) -> int:
        """The process id."""
        return self._process.pid

    @property
    def is_ready(self) -> bool:
        """Whether it has warmed up, and still lives."""
        return self._ready.is_set() and self.is_alive

    @property
    def is_alive(self) -> bool:
        """Whether it has not ended."""
        return self._process.poll() is None

    @property
    def was_killed(self) -> bool:
        """Whether SIGKILL has ended it, which Windows does not have."""
        return sys.platform != "win32" and self._process.poll() == -signal.SIGKILL

    def wait_until_ready(self, seconds: float) -> bool:
        """Wait for the warm-up, and return `is_ready`."""
        self._ready.wait(seconds)
        return self.is_ready

    def send(self, word: str, *parts: bytes) -> None:
        """Queue a message for the child."""
        self._outbox.put((word, list(parts)))

    def receive(self, seconds: float) -> Message | None:
        """Return the child's next message, which is "exited" once it has, or None after a while."""
        try:
            return self._inbox.get(timeout=seconds)
        except queue.Empty:
            return None

    def how_it_ended(self) -> str:
        """Say what ended the process, once its output has closed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.kill()
        status = self._process.returncode
        if status >= 0:
            return f"exited with status {status}"
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"

    def kill(self) -> None:
        """End the process at once."""
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)

    def replace(self) -> None:
        """End the process and start another, which warms up in the background."""
        self.kill()
        self._start([])

    def _start(self, flags: list[str]) -> None:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(_SECRETS)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "entrepot_worker.child", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_SINGLE_THREADED | inherited,
        )
        self.is_fresh = True  # It holds no memory from earlier work.
        self._ready = threading.Event()
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        reading = (self._process.stdout, self._inbox, self._ready)
        threading.Thread(target=_read, args=reading, daemon=True).start()
        threading.Thread(
            target=_write, args=(self._process.stdin, self._outbox), daemon=True
        ).start()


def _read(pipe: IO[bytes], inbox: queue.SimpleQueue[Message], ready: threading.Event) -> None:
    with contextlib.suppress(EOFError), pipe:
        if frames.read(pipe)[0] == "compiling":
            log.warning(COMPILING)
            frames.read(pipe)
        ready.set()
        log.info(READY)
        while True:
            inbox.put(frames.read(pipe))
    inbox.put(("exited", []))


def _write(pipe: IO[bytes], outbox: queue.SimpleQueue[Message | None]) -> None:
    with contextlib.suppress(OSError), pipe:  # Windows has another error for a broken pipe.
        while message := outbox.get():
            frames.write(pipe, message[0], *message[1])

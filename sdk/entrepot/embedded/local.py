"""A private service for a platform with no embedded Redis, such as Windows."""

import collections
import contextlib
import logging
import os
import secrets
import socket
import subprocess
import threading
from typing import IO, Self

from entrepot.embedded.notices import COMPILING
from entrepot.embedded.stack import module_command, private_environment, thread_settings
from entrepot.embedded.supervisor import START_SECONDS, StackError

log = logging.getLogger(__name__)

_LISTENING = "gateway started"
_LOG_TAIL_LINES = 15
_STOP_SECONDS = 5.0


class LocalStack:
    """Runs `entrepot_local`, which ends with this process, even if that is killed.

    It listens on the loopback address, where other users could connect, so calls need `token`.
    """

    def __init__(self, *, workers: int = 1, threads: int | None = None) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.address, self.token = f"127.0.0.1:{port}", secrets.token_urlsafe()
        self._command = [*module_command("entrepot_local"), str(workers)]
        self._environment = private_environment() | thread_settings(workers, threads)
        self._environment |= {"ENTREPOT_PORT": str(port), "ENTREPOT_TOKENS": f"local:{self.token}"}
        self._environment["ENTREPOT_CALLER_CHECKS"] = "true"
        self._tail: collections.deque[str] = collections.deque(maxlen=_LOG_TAIL_LINES)
        self._is_settled = threading.Event()

    def start(self) -> Self:
        """Launch it and return at once, so that the caller can work meanwhile."""
        # In a group of its own, it and its solvers miss the terminal's Ctrl-C.
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=self._environment,
            start_new_session=os.name == "posix",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._reader = threading.Thread(target=self._read, args=[self._process.stderr], daemon=True)
        self._reader.start()
        return self

    def wait(self) -> Self:
        """Return once it listens itself, so that the token never goes to another program."""
        if not self._is_settled.wait(START_SECONDS):
            raise StackError(f"The local service did not start within {START_SECONDS:g} s.")
        if self._process.poll() is not None:
            self._reader.join(_STOP_SECONDS)
            ending = f"The local service ended with status {self._process.returncode}."
            raise StackError("\n".join([ending, *self._tail]))
        return self

    def stop(self) -> None:
        """End it, and return once its solvers have ended too and so closed its log."""
        assert self._process.stdin is not None
        # A fork of this process may hold the pipe open, so closing it is not enough.
        with contextlib.suppress(OSError, ValueError), self._process.stdin as orders:
            orders.write(b"stop\n")
        self._reader.join(_STOP_SECONDS)
        self._process.kill()
        self._process.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        has_announced = False
        with pipe:
            for line in pipe:
                self._tail.append(text := line.decode(errors="replace").rstrip())
                if _LISTENING in text:
                    self._is_settled.set()
                elif COMPILING in text and not has_announced:
                    has_announced = True
                    log.warning(COMPILING)
        self._process.wait()
        self._is_settled.set()

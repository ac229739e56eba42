"""The process that forks a helper for each piece of work on a whole problem: see `offload`.

Its standard input is a socket, over which the gateway hands it one end of a new socket for each
helper. A helper reads a function and its arguments, writes what that returns or raises, and exits.
It also exits as soon as the gateway closes its end, and when it is out of memory or time.
"""

import contextlib
import gc
import importlib
import io
import os
import pickle
import signal
import socket
import threading
import traceback
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from entrepot.errors import EntrepotError
from entrepot_jobs import frames

_PRELOADED = (
    "entrepot_gateway.admission",
    "entrepot_gateway.hedge_admission",
    "entrepot_gateway.tasks",
    "entrepot_gateway.study_tasks",
)
_APART_BYTES = 64 * 1024


class Budget(NamedTuple):
    """What a helper may take: memory beyond what it starts with, and processor time."""

    megabytes: int
    seconds: float
    niceness: int


LIGHT = Budget(megabytes=64, seconds=0.5, niceness=2)

_budget: Budget | None = None


def need_room() -> None:
    """In a helper with the light budget, give up now rather than when that is spent."""
    if _budget == LIGHT:
        raise MemoryError


def pipe_of(connection: socket.socket) -> IO[bytes]:
    """Return a socket as a file."""
    return cast(IO[bytes], connection.makefile("rwb"))


def send(pipe: IO[bytes], value: object) -> None:
    """Write a value. Long byte strings go apart, as pickling would copy them under the GIL."""
    parts: list[bytes] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: object) -> int | None:
            if not (isinstance(obj, bytes) and len(obj) > _APART_BYTES):
                return None
            parts.append(obj)
            return len(parts) - 1

    Pickler(pickled := io.BytesIO()).dump(value)
    frames.write(pipe, "value", pickled.getvalue(), *parts)
    parts.clear()


def receive(pipe: IO[bytes]) -> Any:
    """Read what `send` wrote. Raises EOFError."""
    _, (pickled, *parts) = frames.read(pipe)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: int) -> bytes:
            return parts[pid]

    value = Unpickler(io.BytesIO(pickled)).load()
    parts.clear()
    return value


def _help(connection: socket.socket) -> None:
    import resource

    global _budget
    pipe = pipe_of(connection)
    _budget = budget = Budget(*receive(pipe))
    os.nice(budget.niceness)
    with contextlib.suppress(OSError, ValueError):  # Only Linux says, and enforces.
        in_use = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_DATA, (in_use + (budget.megabytes << 20),) * 2)
    signal.setitimer(signal.ITIMER_PROF, budget.seconds)
    function, arguments = receive(pipe)
    threading.Thread(target=_exit_on_close, args=(connection,), daemon=True).start()
    try:
        answer = function(*arguments)
    except EntrepotError as error:
        answer = error
    except MemoryError:
        return
    except Exception:  # noqa: BLE001 - the gateway logs it.
        answer = RuntimeError(traceback.format_exc()[-4000:])
    send(pipe, answer)


def _exit_on_close(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.recv(1)
    os._exit(0)


def _next_descriptors(gateway: socket.socket) -> list[int]:
    try:
        return socket.recv_fds(gateway, 1, 1)[1]
    except ConnectionResetError:  # The gateway ended with a receipt unread.
        return []


def serve() -> None:
    """Fork helpers until the gateway is gone."""
    import resource  # Windows lacks it, and imports this module but forks no helper.

    # A signal to the whole process group is for the gateway, which first finishes its calls.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    threading.stack_size(256 * 1024)
    for module in _PRELOADED:
        importlib.import_module(module)
    gc.freeze()
    gateway = socket.socket(fileno=0)
    while descriptors := _next_descriptors(gateway):
        with socket.socket(fileno=descriptors[0]) as connection:
            with contextlib.suppress(OSError):
                gateway.send(b"r")  # It has arrived: see `Forker.fork`.
            if os.fork() == 0:
                try:
                    gateway.close()
                    _help(connection)
                finally:
                    os._exit(0)
    os._exit(0)

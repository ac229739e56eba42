"""Redis, a gateway and workers on one machine."""

import os
import socket
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from entrepot import resources
from entrepot.embedded.notices import announce_compiling
from entrepot.embedded.redis_server import redis_program, socket_url
from entrepot.embedded.supervisor import Program, StackError, Supervisor, private_folder

_STOP_SECONDS = 30.0
# A private service has nobody to protect from its only caller.
_PRIVATE_LIMITS = {"ENTREPOT_MAX_STORED_MB": "1000000000", "ENTREPOT_MAX_CHECK_MB": "1000000"}
_LIMITS = ("ENTREPOT_MAX_", "ENTREPOT_MEMORY_", "ENTREPOT_THREADS")


def module_command(module: str) -> list[str]:
    """The command that runs an installed module, whatever files the working folder holds."""
    return [sys.executable, "-P", "-m", module]


def share_of_processors(parts: int) -> int:
    """An equal share of the processors that this process may use, and at least one."""
    return max(1, resources.cpus() // parts)


def thread_settings(workers: int, threads: int | None) -> dict[str, str]:
    """Several workers share the processors, unless each is given its threads."""
    if threads is None and workers > 1:
        threads = share_of_processors(workers)
    return {"ENTREPOT_THREADS": str(threads)} if threads else {}


def private_environment() -> dict[str, str]:
    """This process's, without the variables that are meant for shared servers."""
    return _PRIVATE_LIMITS | {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_LIMITS) or not name.startswith("ENTREPOT_")
    }


class Stack:
    """The whole service, as processes that end with this one, even if it is killed.

    Without a `port` the stack is private: it listens on a socket that only its owner can reach,
    keeps its log to itself, and ignores the ENTREPOT_* variables meant for shared servers. With
    `data`, jobs survive it. `settings` are ENTREPOT_* variables for the gateway and the workers.
    """

    def __init__(
        self,
        *,
        workers: int = 1,
        threads: int | None = None,
        data: str | os.PathLike[str] | None = None,
        host: str = "127.0.0.1",
        port: int | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> None:
        self._workers = workers
        self._data = None if data is None else Path(data).absolute()
        self._host, self._port = host, port
        self._folder = private_folder()
        self._socket = self._folder / "gateway.sock"
        self._supervisor: Supervisor | None = None
        self._stopped = threading.Event()
        self.redis_url = socket_url(self._folder)
        self.address = f"unix:{self._socket}" if port is None else _address(host, port)
        self._settings = {
            **thread_settings(workers, threads),
            **(settings or {}),
            "ENTREPOT_REDIS_URL": self.redis_url,
        }

    @property
    def pids(self) -> dict[str, int]:
        """The process ids of "redis", "gateway", "worker-1" and so on."""
        return self._running().pids

    def start(self) -> Self:
        """Launch every process and return at once, so that the caller can work meanwhile."""
        if self._supervisor is None:
            if self._port is not None and self._is_listening():
                raise StackError(f"Another program is listening on {self.address}.")
            self._supervisor = Supervisor(
                self._programs(),
                self._folder,
                data=self._data,
                grace=_STOP_SECONDS if self._data else 0.0,
                restart=True,
                environment=self._environment(),
            )
            if self._port is None and self._workers:
                self._stopped = threading.Event()
                following = (self._folder / "worker-1.log", self._stopped)
                threading.Thread(target=announce_compiling, args=following, daemon=True).start()
        return self

    def wait(self) -> Self:
        """Return once the gateway listens. Jobs can be queued before a worker is ready."""
        self._running().wait_until(self._is_listening)
        return self

    def check(self) -> None:
        """Raise StackError, with the cause, if the stack has failed."""
        self._running().check()

    def stop(self) -> None:
        """End every process and remove the temporary folder."""
        self._stopped.set()
        if self._supervisor is not None:
            self._supervisor.stop()
            self._supervisor = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_exception: object) -> None:
        self.stop()

    def _running(self) -> Supervisor:
        if self._supervisor is None:
            raise StackError("The embedded service is not running.")
        return self._supervisor

    def _environment(self) -> dict[str, str]:
        if self._port is None:
            return private_environment()
        return {name: v for name, v in os.environ.items() if not name.startswith("ENTREPOT_REDIS_")}

    def _programs(self) -> list[Program]:
        quiet = self._port is None
        listen = {"ENTREPOT_HOST": self.address}
        if self._port is not None:
            listen = {"ENTREPOT_HOST": self._host, "ENTREPOT_PORT": str(self._port)}
        gateway = {**self._settings, **listen}
        programs = [redis_program(self._folder, self._data)]
        for number in range(1, self._workers + 1):
            worker = dict(self._settings)
            metrics_port = {**self._environment(), **worker}.get("ENTREPOT_METRICS_PORT", "")
            if metrics_port.isdecimal():
                worker["ENTREPOT_METRICS_PORT"] = str(int(metrics_port) + number)
            command = module_command("entrepot_worker") + ["--awaited"] * quiet
            programs.append(Program(f"worker-{number}", command, worker, quiet=quiet))
        programs.append(
            Program("gateway", module_command("entrepot_gateway"), gateway, quiet=quiet)
        )
        return programs

    def _is_listening(self) -> bool:
        try:
            if self._port is None:
                with socket.socket(socket.AF_UNIX) as connection:
                    connection.connect(str(self._socket))
            else:
                socket.create_connection((self._host.strip("[]"), self._port), timeout=1.0).close()
        except OSError:
            return False
        return True


def _address(host: str, port: int) -> str:
    return f"[{host.strip('[]')}]:{port}" if ":" in host else f"{host}:{port}"

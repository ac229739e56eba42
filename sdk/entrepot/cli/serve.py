"""`entrepot serve`, `entrepot gateway` and `entrepot worker`.

Flags only set ENTREPOT_* variables: the programs read and check all their settings themselves.
"""

import os
import signal
import sys
import threading
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from entrepot.cli.flags import DEFAULT_PORT
from entrepot.cli.terminal import note
from entrepot.embedded.stack import Stack, module_command

_HOST_HELP = "The address to listen on. Beyond loopback it needs tokens or mutual TLS."
_RedisUrl = Annotated[
    str | None,
    typer.Option(
        "--redis-url",
        "--redis",
        metavar="URL",
        help="redis://, rediss:// or unix://. Give a password in ENTREPOT_REDIS_PASSWORD.",
        show_default="ENTREPOT_REDIS_URL, or redis://127.0.0.1:6379/0",
    ),
]


def serve(
    port: Annotated[
        int, typer.Option(min=1, max=65535, envvar="ENTREPOT_PORT", help="The port to listen on.")
    ] = DEFAULT_PORT,
    workers: Annotated[int, typer.Option(min=1, help="How many jobs run at once.")] = 1,
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where jobs and plans are kept between runs.")
    ] = Path("entrepot-data"),
    threads: Annotated[
        int | None,
        typer.Option(
            min=1,
            envvar="ENTREPOT_THREADS",
            help="Threads for each worker.",
            show_default="an equal share",
        ),
    ] = None,
    host: Annotated[str, typer.Option(envvar="ENTREPOT_HOST", help=_HOST_HELP)] = "127.0.0.1",
) -> None:
    """Run the whole service on this machine, until Ctrl-C.

    Unfinished jobs go on from their best plans the next time it runs with the same --data.
    """
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda _number, _frame: stop.set())
    if sys.stderr.isatty():
        os.environ.setdefault("ENTREPOT_LOG_FORMAT", "text")
    with Stack(workers=workers, threads=threads, data=data, host=host, port=port) as stack:
        stack.wait()
        note(f"Serving on {stack.address}, with data in {data}. Ctrl-C stops.")
        while not stop.wait(0.2):
            stack.check()
        note("Stopping.")


def gateway(
    redis_url: _RedisUrl = None,
    host: Annotated[
        str | None, typer.Option(help=_HOST_HELP, show_default="ENTREPOT_HOST, or 127.0.0.1")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            help="The port to listen on.", show_default=f"ENTREPOT_PORT, or {DEFAULT_PORT}"
        ),
    ] = None,
) -> None:
    """Run one gRPC gateway against a Redis server."""
    _become("entrepot_gateway", REDIS_URL=redis_url, HOST=host, PORT=port)


def worker(
    redis_url: _RedisUrl = None,
    threads: Annotated[
        int | None,
        typer.Option(help="Threads for a job.", show_default="ENTREPOT_THREADS, or all"),
    ] = None,
) -> None:
    """Run one worker, which solves one job at a time, against a Redis server."""
    _become("entrepot_worker", REDIS_URL=redis_url, THREADS=threads)


def _become(module: str, **flags: object) -> NoReturn:
    """Replace this process, so that signals reach the program and a URL leaves the process list."""
    given = {f"ENTREPOT_{name}": str(value) for name, value in flags.items() if value is not None}
    os.execve(sys.executable, module_command(module), {**os.environ, **given})

"""Tells the user of a private service, whose log nobody sees, why its first job has to wait."""

import contextlib
import logging
import threading
from pathlib import Path

log = logging.getLogger(__name__)

COMPILING = "Compiling the solver, once for this installation. No time limit runs meanwhile."
READY = "solver ready"

_POLL_SECONDS = 0.2


def announce_compiling(worker_log: Path, stop: threading.Event) -> None:
    """Follow a worker's log until its solver is ready, and warn if it compiles first."""
    while not stop.wait(_POLL_SECONDS):
        with contextlib.suppress(OSError):
            text = worker_log.read_text("utf-8", "replace")
            if COMPILING in text:
                log.warning(COMPILING)
            if COMPILING in text or READY in text:
                return

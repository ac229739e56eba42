"""What the solver process takes of the machine."""

import contextlib
import sys

import psutil

from entrepot_worker.solver_process import SolverProcess


def memory_mb(solver: SolverProcess) -> int:
    """Return the solver's resident memory, or 0 if it has ended."""
    with contextlib.suppress(psutil.Error):
        return sum(int(process.memory_info().rss) for process in _processes(solver)) >> 20
    return 0


def processor_seconds(solver: SolverProcess) -> float:
    """Return the processor time that the solver has used, or 0 if it has ended."""
    with contextlib.suppress(psutil.Error):
        return float(sum(sum(process.cpu_times()[:2]) for process in _processes(solver)))
    return 0.0


def _processes(solver: SolverProcess) -> list[psutil.Process]:
    process = psutil.Process(solver.pid)
    # In a virtual environment on Windows, that is a launcher, and Python is its child.
    return [process, *process.children()] if sys.platform == "win32" else [process]

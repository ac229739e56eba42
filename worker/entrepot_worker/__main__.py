"""Runs a worker with the settings in the environment.

A private service, whose user is already waiting, gives it the argument --awaited.
"""

import gc
import sys

from entrepot_worker.solver_process import SolverProcess


def main() -> None:
    # The solver's imports take longest, so they run while this process does its own.
    solver = SolverProcess(is_awaited="--awaited" in sys.argv)
    gc.disable()
    try:
        from entrepot_worker.settings import WorkerSettings
        from entrepot_worker.worker import Worker

        gc.freeze()
        gc.enable()
        status = Worker(WorkerSettings.load_or_exit(), solver).run()
    finally:
        solver.kill()
    raise SystemExit(status)


if __name__ == "__main__":
    main()

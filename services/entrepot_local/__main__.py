"""Runs a gateway and as many workers as the argument says, until standard input closes."""

import os
import sys
import threading
import traceback
from typing import IO

from entrepot_jobs.frames import take_standard_input
from entrepot_worker.solver_process import SolverProcess


def _exit_on_close(orders: IO[bytes]) -> None:
    orders.readline()
    os._exit(0)


def main() -> None:
    threading.Thread(target=_exit_on_close, args=[take_standard_input()], daemon=True).start()
    # The solvers' imports take longest, so they run while this process does its own.
    solvers = [SolverProcess(is_awaited=True) for _ in range(int(sys.argv[1]))]
    try:
        from entrepot_local.service import serve

        serve(solvers)
    except Exception:  # noqa: BLE001 - a plain exit would wait on the thread that reads.
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()

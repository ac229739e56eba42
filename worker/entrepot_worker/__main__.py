"""Runs a worker with the settings in the environment."""

from entrepot_worker.solver_process import SolverProcess


def main() -> None:
    # The solver's imports take longest, so they run while this process does its own.
    solver = SolverProcess()
    try:
        from entrepot_worker.settings import WorkerSettings
        from entrepot_worker.worker import Worker

        status = Worker(WorkerSettings.load_or_exit(), solver).run()
    finally:
        solver.kill()
    raise SystemExit(status)


if __name__ == "__main__":
    main()

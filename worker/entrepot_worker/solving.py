"""What the solver process does with each job.

The solver audits each plan before it passes it on, so what is sent from here is fit to store.
"""

import queue
import threading
import traceback
from typing import IO

import entrepot_solver
from entrepot.errors import InvalidInputError, TooLargeError
from entrepot.size import check_lane_count
from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import frames, records
from entrepot_jobs.inputs import Inputs, NoBasePlanError, problem_of


def serve(
    orders: queue.SimpleQueue[tuple[list[bytes], threading.Event]], output: IO[bytes]
) -> None:
    """Warm up, then solve one job after another."""
    entrepot_solver.warm_up()
    frames.write(output, "ready")
    while True:
        parts, stop = orders.get()
        try:
            frames.write(output, "result", _solve(parts, stop, output).SerializeToString())
        except Exception as error:  # noqa: BLE001 - whatever it is, the job must be told.
            trace = "".join(traceback.format_exception(error)).encode(errors="replace")
            frames.write(output, "failure", _failure(error).SerializeToString(), trace)
        frames.write(output, "idle" if entrepot_solver.is_idle() else "spent")


def _solve(parts: list[bytes], stop: threading.Event, output: IO[bytes]) -> plan_pb2.Result:
    *inputs, options, start = parts
    problem = problem_of(Inputs(*inputs))
    check_lane_count(problem)
    earlier = plan_pb2.Result.FromString(start)
    frames.write(output, "started")
    return entrepot_solver.solve(
        problem,
        plan_pb2.SolveOptions.FromString(options),
        start=earlier.plan if earlier.HasField("plan") else None,
        on_progress=lambda progress: frames.write(output, "progress", progress.SerializeToString()),
        on_plan=lambda result: frames.write(output, "plan", result.SerializeToString()),
        stop=stop,
    )


def _failure(error: Exception) -> job_pb2.Failure:
    match error:
        case InvalidInputError():
            return records.invalid_input(error.findings)
        case TooLargeError():
            return job_pb2.Failure(code="TOO_LARGE", message=str(error))
        case NoBasePlanError():
            return job_pb2.Failure(code="NO_BASE_PLAN", message=str(error))
        case MemoryError():
            return job_pb2.Failure(code="OUT_OF_MEMORY", message="The solver ran out of memory.")
    message = f"The solver failed with {type(error).__name__}: {str(error)[:1000]}"
    return job_pb2.Failure(code="SOLVER_ERROR", message=message)

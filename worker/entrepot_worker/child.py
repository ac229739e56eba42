"""The solver process. It ends when its standard input closes, so it never outlives its worker.

    worker to child   solve(problem, scenario, base, options, start)   stop
    child to worker   ready, once; then for each job: started, progress(Progress), plan(Result),
                      and result(Result) or failure(Failure); then idle or spent

The solver audits each plan before it passes it on, so what arrives here is fit to store.
"""

import contextlib
import os
import queue
import signal
import sys
import threading
import traceback
from typing import IO

import entrepot_solver
from entrepot.errors import InvalidInputError, TooLargeError
from entrepot.size import check_lane_count
from entrepot.v1 import job_pb2, plan_pb2
from entrepot_jobs import frames, records
from entrepot_jobs.inputs import Inputs, NoBasePlanError, problem_of

Order = tuple[list[bytes], threading.Event]


def serve(orders: queue.SimpleQueue[Order], output: IO[bytes]) -> None:
    """Warm up, then solve one job after another."""
    entrepot_solver.warm_up()
    frames.write(output, "ready")
    while True:
        parts, stop = orders.get()
        try:
            frames.write(output, "result", _solve(parts, stop, output).SerializeToString())
        except Exception as error:  # noqa: BLE001 - whatever it is, the job must be told.
            frames.write(output, "failure", _failure(error).SerializeToString())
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
    traceback.print_exception(error)
    message = f"The solver failed with {type(error).__name__}: {str(error)[:1000]}"
    return job_pb2.Failure(code="SOLVER_ERROR", message=message)


def _listen(orders: queue.SimpleQueue[Order]) -> None:
    stop = threading.Event()
    with contextlib.suppress(EOFError):
        while True:
            word, parts = frames.read(sys.stdin.buffer)
            if word == "stop":
                stop.set()
            else:
                stop = threading.Event()
                orders.put((parts, stop))
    os._exit(0)


def main() -> None:
    # A signal to the whole process group is for the worker, which first saves the best plan.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # Whatever a library prints must not land among the messages.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    try:
        serve(orders, output)
    except BrokenPipeError:
        os._exit(0)
    except Exception:  # noqa: BLE001 - a plain exit would wait on the solver's threads.
        traceback.print_exc()
        os._exit(1)


if __name__ == "__main__":
    main()

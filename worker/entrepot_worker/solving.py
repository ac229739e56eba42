"""What the solver process does with each job.

The solver audits each plan before it passes it on, so what is sent from here is fit to store.
"""

import functools
import gc
import math
import queue
import threading
import time
import traceback
from typing import IO

import entrepot_solver
from entrepot.analysis.study.service import deliveries_of
from entrepot.analysis.study.solving import Solver, work_out
from entrepot.errors import InvalidInputError, NoBasePlanError, TooLargeError
from entrepot.options import is_tuned, with_defaults
from entrepot.problem.size import check_lane_count
from entrepot.v1 import batch_pb2, job_pb2, plan_pb2, problem_pb2
from entrepot_jobs import frames, records
from entrepot_jobs.inputs import Inputs, problem_of
from entrepot_jobs.packing import brief_and_whole
from entrepot_worker.orders import Order

# For threads that are only slow to notice the end, as they are on a loaded machine.
_IDLE_SECONDS = 2.0
# A time limit of which importing the MILP's libraries, if it comes to that, is a small part.
_AMPLE_SECONDS = 10.0


def serve(
    orders: queue.SimpleQueue[Order],
    output: IO[bytes],
    *,
    is_awaited: bool,
) -> None:
    """Get ready to solve at full speed, then solve one job after another.

    If a job `is_awaited` at once, the libraries of the MILP, which it may never need, can wait.
    """
    if not entrepot_solver.are_compiled():
        gc.enable()
        frames.write(output, "compiling")
    entrepot_solver.compile_kernels()
    if not is_awaited:
        _warm_up()
    gc.freeze()
    gc.enable()
    frames.write(output, "ready")
    while True:
        if (order := orders.get()).word == "solve":
            _answer(order.parts, order.stop, output)
        else:
            _hedge(order, output)
        patience = time.monotonic() + _IDLE_SECONDS
        while not (is_idle := entrepot_solver.is_idle()) and time.monotonic() < patience:
            pass  # Each look waits a little.
        frames.write(output, "idle" if is_idle else "spent")


@functools.cache
def _warm_up() -> None:
    entrepot_solver.warm_up()
    from entrepot_worker import hedging  # noqa: F401 - so that no hedge waits for the import.


def _answer(parts: list[bytes], stop: threading.Event, output: IO[bytes]) -> None:
    *sent, options, start, base_data = parts
    inputs, base = Inputs(*sent), job_pb2.Job.FromString(base_data)
    try:
        result = _solve(inputs, options, start, stop, output)
    except Exception as error:  # noqa: BLE001 - whatever it is, the job must be told.
        _fail(error, output)
        return
    keeps_contracts = batch_pb2.Scenario.FromString(inputs.scenario).fix_base_contracts
    if base_data and keeps_contracts and base.outcome != plan_pb2.OUTCOME_OPTIMAL:
        result.warnings.append(_unproven(base))
    frames.write(output, "result", *brief_and_whole(result))
    if base_data:
        offer = _offer(inputs, base, result) if result.HasField("plan") else None
        frames.write(output, "offer", *(brief_and_whole(offer) if offer else ()))


def _hedge(order: Order, output: IO[bytes]) -> None:
    from entrepot_worker import hedging

    try:
        if order.word == "help":
            hedging.assist(order, output)
        else:
            frames.write(output, "result", *brief_and_whole(hedging.coordinate(order, output)))
    except Exception as error:  # noqa: BLE001 - whatever it is, the worker must be told.
        _fail(error, output)
    gc.collect()


def _fail(error: Exception, output: IO[bytes]) -> None:
    trace = "".join(traceback.format_exception(error)).encode(errors="replace")
    frames.write(output, "failure", _failure(error).SerializeToString(), trace)


def _solve(
    inputs: Inputs, options: bytes, start: bytes, stop: threading.Event, output: IO[bytes]
) -> plan_pb2.Result:
    scenario = batch_pb2.Scenario.FromString(inputs.scenario)
    is_question = scenario.HasField("question")
    problem = problem_pb2.Problem.FromString(inputs.problem) if is_question else problem_of(inputs)
    check_lane_count(problem)
    earlier = plan_pb2.Result.FromString(start)
    asked = with_defaults(plan_pb2.SolveOptions.FromString(options))
    if not is_tuned(asked) or asked.time_limit < _AMPLE_SECONDS:
        _warm_up()
    plan = earlier.plan if earlier.HasField("plan") else None
    solver = Solver(
        entrepot_solver.solve,
        lambda progress: frames.write(output, "progress", progress.SerializeToString()),
        lambda result: frames.write(output, "plan", *brief_and_whole(result)),
        stop,
    )
    frames.write(output, "started")
    if is_question:
        base = plan_pb2.Result.FromString(inputs.base)
        result = work_out(solver, problem, asked, scenario.question, base, plan)
    else:
        result = solver.solve(
            problem,
            asked,
            start=plan,
            on_progress=solver.on_progress,
            on_plan=solver.on_plan,
            stop=stop,
        )
    if result.HasField("plan"):
        result.deliveries.CopyFrom(deliveries_of(problem, result.plan))
    return result


def _unproven(base: job_pb2.Job) -> str:
    gap = f", at a gap of {base.progress.gap:.2%}" if base.progress.HasField("gap") else ""
    return (
        f"This scenario keeps the contracts of a base that stopped unproven{gap}. Its own gap says "
        "how well those contracts are used, and not that they are good ones."
    )


def _offer(inputs: Inputs, base: job_pb2.Job, result: plan_pb2.Result) -> plan_pb2.Result | None:
    """A scenario's plan for its base, if that is better than what the base had."""
    from entrepot.analysis.scenarios.offers import has_same_design, plan_for_base

    if base.options.freight == plan_pb2.FREIGHT_CONTINUOUS:
        return None  # Its answer is the best plan by the approximate cost.
    scenario = batch_pb2.Scenario.FromString(inputs.scenario)
    if scenario.fix_base_contracts:
        # Other scenarios rest on the base's contracts too, so those must not change any more.
        kept = plan_pb2.Result.FromString(inputs.base).plan
        if not has_same_design(result.plan, kept):
            return None
    to_beat = base.progress.cost if base.progress.HasField("cost") else math.inf
    problem = problem_pb2.Problem.FromString(inputs.problem)
    plan = plan_for_base(problem, base.options, result.plan, to_beat)
    return plan and plan_pb2.Result(plan=plan, deliveries=deliveries_of(problem, plan))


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

"""Builds the service's requests from what callers have at hand: messages or paths."""

import os
import uuid
import warnings
from collections.abc import Iterable, Mapping

from entrepot.errors import Finding, InputWarning
from entrepot.v1 import batch_pb2, plan_pb2, problem_pb2, service_pb2

ProblemLike = problem_pb2.Problem | str | os.PathLike[str] | Mapping[str, object]
PlanLike = plan_pb2.Plan | str | os.PathLike[str]
ScenariosLike = Iterable[batch_pb2.Scenario | batch_pb2.Sweep] | str | os.PathLike[str]


def with_warnings(problem: ProblemLike) -> tuple[problem_pb2.Problem, list[str]]:
    """Read the problem if need be. Its warnings are issued, and returned for its result."""
    if isinstance(problem, problem_pb2.Problem):
        return problem, []
    from entrepot.files import read_problem

    said = []

    def on_warning(finding: Finding) -> None:
        said.append(str(finding))
        warnings.warn(said[-1], InputWarning, stacklevel=5)

    return read_problem(problem, on_warning=on_warning), said


def as_problem(problem: ProblemLike, fix_contracts: PlanLike | None = None) -> problem_pb2.Problem:
    """Read the problem if need be. A plan's contracts go into a copy, and win over its own."""
    problem, _ = with_warnings(problem)
    if fix_contracts is None:
        return problem
    states = [*problem.fixed_contracts, *as_plan(fix_contracts).warehouses]
    fixed = problem_pb2.Problem()
    fixed.CopyFrom(problem)
    del fixed.fixed_contracts[:]
    fixed.fixed_contracts.extend({(row.warehouse, row.period): row for row in states}.values())
    return fixed


def as_plan(plan: PlanLike) -> plan_pb2.Plan:
    """Read the plan if need be."""
    if isinstance(plan, plan_pb2.Plan):
        return plan
    from entrepot.files import read_plan

    return read_plan(plan)


def as_batch(scenarios: ScenariosLike) -> service_pb2.SubmitBatchRequest:
    """Start a request from a file of scenarios, or from the messages."""
    if isinstance(scenarios, str | os.PathLike):
        from entrepot.scenarios import read_scenarios

        return read_scenarios(scenarios)
    request = service_pb2.SubmitBatchRequest()
    for scenario in scenarios:
        if isinstance(scenario, batch_pb2.Sweep):
            request.sweeps.append(scenario)
        else:
            request.scenarios.append(scenario)
    return request


def request_id_or_new(request_id: str | None) -> str:
    """Every submission has an id, so that a retry cannot make a second job."""
    return request_id or str(uuid.uuid4())

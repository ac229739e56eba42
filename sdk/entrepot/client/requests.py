"""Builds the service's requests from what callers have at hand: messages or paths."""

import os
import uuid
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from entrepot.errors import Finding, InputWarning
from entrepot.problem.versions import needed_version, stamp
from entrepot.v1 import batch_pb2, edit_pb2, job_pb2, plan_pb2, problem_pb2, service_pb2

ProblemLike = problem_pb2.Problem | str | os.PathLike[str] | Mapping[str, object]
NetworkLike = ProblemLike | service_pb2.StoredNetwork
States = Iterable[str | job_pb2.JobState.ValueType]
PlanLike = plan_pb2.Plan | str | os.PathLike[str]
ScenariosLike = Iterable[batch_pb2.Scenario | batch_pb2.Sweep] | str | os.PathLike[str]


def with_warnings(problem: ProblemLike) -> tuple[problem_pb2.Problem, list[str]]:
    """Read the problem if need be. Its warnings are issued, and returned for its result."""
    if isinstance(problem, problem_pb2.Problem):
        return problem, []
    from entrepot.io.problems import read_problem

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
    from entrepot.analysis.scenarios import contracts

    fixed = _copy(problem)
    contracts.fix_contracts(fixed, as_plan(fix_contracts))
    return fixed


def network_fields(
    network: NetworkLike, edits: Iterable[edit_pb2.Edit] = (), fix_contracts: PlanLike | None = None
) -> dict[str, Any]:
    """The fields of a request that give its problem. Only a stored one is edited by the server."""
    edits = list(edits)
    if isinstance(network, service_pb2.StoredNetwork):
        if fix_contracts is not None:
            from entrepot.analysis.scenarios.contracts import contracts_edit

            edits.append(contracts_edit(as_plan(fix_contracts)))
        return {"network_id": network.network_id, "edits": edits}
    problem, _ = with_warnings(network)
    if edits:
        from entrepot.analysis.scenarios.edits import apply_edits

        problem = apply_edits(problem, edits)
    problem = as_problem(problem, fix_contracts)
    # A server of an earlier release would otherwise solve it without the rules that it lacks.
    if max(problem.format_version, 1) < needed_version(problem):
        stamp(problem := _copy(problem))
    return {"problem": problem}


def as_states(states: States) -> list[job_pb2.JobState.ValueType]:
    """Read states that may be words, such as "queued"."""
    return [
        job_pb2.JobState.Value(f"JOB_STATE_{state.upper()}") if isinstance(state, str) else state
        for state in ([states] if isinstance(states, str) else states)
    ]


def _copy(problem: problem_pb2.Problem) -> problem_pb2.Problem:
    copy = problem_pb2.Problem()
    copy.CopyFrom(problem)
    return copy


def as_plan(plan: PlanLike) -> plan_pb2.Plan:
    """Read the plan if need be."""
    if isinstance(plan, plan_pb2.Plan):
        return plan
    from entrepot.io.plans import read_plan

    return read_plan(plan)


def as_batch(scenarios: ScenariosLike) -> service_pb2.SubmitBatchRequest:
    """Start a request from a file of scenarios, or from the messages."""
    if isinstance(scenarios, str | os.PathLike):
        from entrepot.io.scenario_files.reader import read_scenarios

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

"""Makes the problem that a job solves out of what is stored for it."""

from typing import NamedTuple

from entrepot.errors import NoBasePlanError
from entrepot.v1 import batch_pb2, plan_pb2, problem_pb2


class Inputs(NamedTuple):
    """A Problem and, for a job of a batch, its Scenario and the outline of the base's Result."""

    problem: bytes
    scenario: bytes
    base: bytes


def problem_of(inputs: Inputs) -> problem_pb2.Problem:
    """Return the problem with the scenario applied.

    Raises InvalidInputError, TooLargeError or NoBasePlanError.
    """
    problem = problem_pb2.Problem.FromString(inputs.problem)
    scenario = batch_pb2.Scenario.FromString(inputs.scenario)
    if scenario.HasField("question"):
        from entrepot.analysis.study.solving import pose

        pose(problem, scenario.question, plan_pb2.Result.FromString(inputs.base))
    if not (scenario.edits or scenario.fix_base_contracts):
        return problem
    # Imported late so that a single job never pays for it.
    from entrepot.analysis.scenarios.contracts import keep_contracts
    from entrepot.analysis.scenarios.edits import apply_edits

    if scenario.edits:
        problem = apply_edits(problem, scenario.edits)
    if scenario.fix_base_contracts:
        base = plan_pb2.Result.FromString(inputs.base)
        if not base.HasField("plan"):
            raise NoBasePlanError("The base has not ended with a plan whose contracts can be kept.")
        keep_contracts(problem, base.plan)
    return problem

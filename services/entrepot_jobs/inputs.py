"""Makes the problem that a job solves out of what is stored for it."""

from typing import NamedTuple

from entrepot.errors import EntrepotError
from entrepot.v1 import batch_pb2, plan_pb2, problem_pb2


class NoBasePlanError(EntrepotError):
    """A scenario keeps the base's contracts, and the base has none."""


class Inputs(NamedTuple):
    """A Problem and, for a job of a batch, its Scenario and the outline of the base's Result."""

    problem: bytes
    scenario: bytes
    base: bytes


def problem_of(inputs: Inputs) -> problem_pb2.Problem:
    """Return the problem with the scenario applied. Raises InvalidInputError or NoBasePlanError."""
    problem = problem_pb2.Problem.FromString(inputs.problem)
    scenario = batch_pb2.Scenario.FromString(inputs.scenario)
    if scenario.edits:
        # Imported late so that a single job never pays for it.
        from entrepot.scenarios import apply_edits

        problem = apply_edits(problem, scenario.edits)
    if scenario.fix_base_contracts:
        base = plan_pb2.Result.FromString(inputs.base)
        if not base.HasField("plan"):
            raise NoBasePlanError("The base has not ended with a plan whose contracts can be kept.")
        _fix_contracts(problem, base.plan)
    return problem


def _fix_contracts(problem: problem_pb2.Problem, plan: plan_pb2.Plan) -> None:
    """Fix the plan's decisions where the scenario still has them, and has not taken them itself."""
    warehouses = {row.warehouse for row in problem.warehouses}
    periods = {row.period for row in problem.periods} or {row.period for row in problem.demand}
    taken = {(row.warehouse, row.period): row for row in problem.fixed_contracts}
    for row in plan.warehouses:
        own = taken.get((row.warehouse, row.period))
        if own is None and row.warehouse in warehouses and row.period in periods:
            problem.fixed_contracts.append(row)
        elif own is not None and own.open and not own.size:
            own.size = row.size

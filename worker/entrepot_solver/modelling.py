"""The linopy model of a problem, for users who add constraints or bring a solver of their own."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from entrepot.audit import Auditor
from entrepot.errors import EntrepotError
from entrepot.options import with_defaults
from entrepot.problem.expansion import expand
from entrepot.problem.size import check_size
from entrepot.problem.validation import check
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.model import formulations
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.network.arrays import Floats
from entrepot_solver.network.network import compile_network
from entrepot_solver.plan.writing import to_plan

if TYPE_CHECKING:
    import linopy  # It takes a second to import, so it waits until a model is built.

_built: "WeakKeyDictionary[linopy.Model, tuple[Formulation, Auditor]]" = WeakKeyDictionary()


def build_model(
    problem: problem_pb2.Problem, options: plan_pb2.SolveOptions | None = None
) -> "linopy.Model":
    """Build the model that the direct method solves, with named dimensions.

    Of the options, `sourcing`, `freight` and `tighten` count. Raises InvalidInputError or
    TooLargeError.
    """
    from entrepot_solver.model.labelled import to_linopy

    m = formulate(problem, options)
    model = to_linopy(m)
    _built[model] = m, Auditor(m.net.tables.problem, options, is_expanded=True)
    return model


def plan_from(model: "linopy.Model") -> plan_pb2.Plan:
    """Return the audited plan of a model that `build_model` built and a solver has solved.

    Raises EntrepotError if the model has no solution, or one that breaks a rule of the problem.
    """
    if model not in _built:
        raise EntrepotError("This model was not made by build_model; a copy will not do.")
    m, auditor = _built[model]
    if missing := [name for name in m.variables if name not in model.variables]:
        raise EntrepotError(f"The variables {missing[0]!r} have been removed from the model.")
    if model.status != "ok":
        state = model.termination_condition or "it has not been solved"
        raise EntrepotError(f"The model has no solution: {state}.")

    values = model.matrices.sol * model.matrices.var_scaling
    if not np.isfinite(values).all():
        raise EntrepotError("The model has no solution for some variables; solve it again.")
    plan = to_plan(m.solution(values, keeps_vehicles=True))
    faults = auditor.complete(plan)
    if faults and (exact := _without_leaks(model, values, m.net.cost_scale)) is not None:
        plan = to_plan(m.solution(exact, keeps_vehicles=True))
        faults = auditor.complete(plan)
    if faults:
        raise EntrepotError(
            f"The model's solution, which ended as {model.termination_condition}, is not a plan "
            f"of the problem. {faults[0]}"
        )
    return plan


def formulate(problem: problem_pb2.Problem, options: plan_pb2.SolveOptions | None) -> Formulation:
    """Check a problem and state the paper's formulation of it."""
    filled = with_defaults(options)
    filled.method = plan_pb2.METHOD_DIRECT
    check(problem, filled)
    expanded = expand(problem)
    check_size(expanded, filled)
    return formulations.paper(compile_network(expanded, filled.sourcing), filled)


def _without_leaks(model: "linopy.Model", values: Floats, cost_scale: float) -> Floats | None:
    """Round the integers and solve the LP that is left, the user's constraints included.

    A solver's tolerances are looser than the audit's, and let goods through a closed warehouse.
    """
    from entrepot_solver.model.labelled import matrices_of

    program = Program(matrices_of(model), cost_scale, relax=True)
    whole = np.rint(values[program.integers])
    program.bound(program.integers, whole, whole)
    return program.values() if program.run(np.inf) is Status.OPTIMAL else None

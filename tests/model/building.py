"""Models, built and solved with no search or audit around them."""

import pytest

from entrepot.options import solve_options, with_defaults
from entrepot.problem.expansion import expand
from entrepot_solver.model import formulations
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.network.network import compile_network


def arrays(problem, **options):
    return compile_network(expand(problem), with_defaults(solve_options(**options)).sourcing)


def build(problem, **options):
    return formulations.paper(arrays(problem, **options), with_defaults(solve_options(**options)))


def optimum(program):
    """The least objective of a formulation or a program, or None if it is infeasible."""
    program = Program(program.matrices()) if isinstance(program, Formulation) else program
    program.set(mip_rel_gap=0.0)
    status = program.run(120)
    assert status in (Status.OPTIMAL, Status.INFEASIBLE)
    return program.objective if status is Status.OPTIMAL else None


def leave_out(monkeypatch: pytest.MonkeyPatch, family):
    """From now on, models are built without a family of constraints."""
    require = Formulation.require
    monkeypatch.setattr(
        Formulation, "require", lambda m, name, rows: name == family or require(m, name, rows)
    )

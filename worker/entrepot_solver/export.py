"""The paper's formulations as LP or MPS files, for other solvers."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import highspy
import numpy as np

from entrepot.errors import Finding, InvalidInputError
from entrepot.options import with_defaults
from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program, SolverError
from entrepot_solver.model.names import Names
from entrepot_solver.modelling import formulate

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_LONGEST_COMMENT = 200


def export(
    problem: problem_pb2.Problem,
    options: plan_pb2.SolveOptions | None,
    path: str | os.PathLike[str],
) -> None:
    """Write the model that the direct method would solve, to a path that ends in .lp or .mps.

    The objective is in the problem's money. Comments at the top give the unit of weight, and the
    names that had to be respelt. Raises InvalidInputError or TooLargeError.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _COMMENT_MARKS:
        message = f"{path.name!r} must end in .lp or .mps"
        raise InvalidInputError([Finding("UNKNOWN_FORMAT", message)])
    m, filled = formulate(problem, options), with_defaults(options)
    names = Names(m)

    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".entrepot-") as folder:
        bare, whole = Path(folder, f"model{suffix}"), Path(folder, "whole")
        _write(m, names, bare)
        with whole.open("wb") as target, bare.open("rb") as source:
            for line in _header(m, names, filled):
                target.write(f"{_COMMENT_MARKS[suffix]} {line[:_LONGEST_COMMENT]}\n".encode())
            shutil.copyfileobj(source, target)
        whole.replace(path)


def _write(m: Formulation, names: Names, path: Path) -> None:
    program = Program(m.matrices())
    lp = program.highs.getLp()
    lp.model_name_ = "entrepot"
    lp.col_cost_ = np.asarray(lp.col_cost_) * program.money
    lp.col_names_, lp.row_names_ = names.columns(), names.rows()
    program.highs.passModel(lp)
    if program.highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS could not write the model.")


def _header(m: Formulation, names: Names, options: plan_pb2.SolveOptions) -> list[str]:
    freight = plan_pb2.Freight.Name(options.freight).removeprefix("FREIGHT_").lower()
    sourcing = plan_pb2.Sourcing.Name(options.sourcing).removeprefix("SOURCING_").lower()
    unit = m.net.tables.unit
    return [
        f"Entrepot: {freight} freight{', tightened' * options.tighten}, {sourcing} sourcing.",
        "The objective is in the problem's money.",
        f"Flows, stock and loads are weights, and 1 here is {unit:.17g} of the problem's unit.",
        "For a product's units, multiply by that and divide by the product's weight.",
        *(f"{ours} is the {kind} {json.dumps(name)}" for kind, name, ours in names.respelt),
    ]

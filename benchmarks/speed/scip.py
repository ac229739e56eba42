"""The exported model on SCIP, with the flags, progress lines and files of `entrepot solve`.

The time limit starts once SCIP has read the model.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyscipopt

from entrepot.bounds import relative_gap
from entrepot.io.problems import read_problem
from entrepot.options import solve_options, with_defaults
from entrepot.problem.expansion import expand
from entrepot.report.results import write_result
from entrepot.v1 import plan_pb2
from entrepot_solver import export
from entrepot_solver.model import formulations
from entrepot_solver.model.highs import Program, Status
from entrepot_solver.model.names import Names
from entrepot_solver.network.network import Network, compile_network
from entrepot_solver.plan.writing import to_plan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    for flag, kind in {
        "out": Path,
        "gap": float,
        "time-limit": float,
        "threads": int,
        "sourcing": str,
    }.items():
        parser.add_argument(f"--{flag}", type=kind, required=True)
    args = parser.parse_args()
    if args.threads != 1:
        parser.error("SCIP's branch and cut has one thread.")
    problem = read_problem(args.network)
    options = with_defaults(solve_options(sourcing=args.sourcing))

    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as scratch:
        export(problem, options, Path(scratch, "model.mps"))
        scip.readProblem(str(Path(scratch, "model.mps")))
    # SCIP divides the gap by the bound, where Entrepot divides by the cost.
    scip.setParams({"limits/time": args.time_limit, "limits/gap": args.gap / (1 - args.gap)})
    events = [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, pyscipopt.SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
    scip.attachEventHandlerCallback(lambda model, _: _report(model), events)
    scip.optimize()
    _report(scip)
    if scip.getStatus() not in ("optimal", "gaplimit", "timelimit"):
        sys.exit(f"SCIP ended as {scip.getStatus()}.")

    result = plan_pb2.Result(outcome=plan_pb2.OUTCOME_NO_PLAN, seconds=scip.getSolvingTime())
    if scip.getNSols():
        net = compile_network(expand(problem), options.sourcing)
        result.plan.CopyFrom(_plan(scip, net, options))
        result.bound = min(max(scip.getDualbound(), 0.0), result.plan.cost)
        result.gap = relative_gap(result.plan.cost, result.bound)
        is_optimal = result.gap <= args.gap + 1e-6
        result.outcome = plan_pb2.OUTCOME_OPTIMAL if is_optimal else plan_pb2.OUTCOME_FEASIBLE
    write_result(result, args.out)


def _report(scip: pyscipopt.Model) -> None:
    cost = f"{scip.getSolObjVal(scip.getBestSol()):f}" if scip.getNSols() else "-"
    bound = max(scip.getDualbound(), 0.0)
    if scip.isInfinity(bound):
        return
    print(
        f"{scip.getSolvingTime():.2f} s  cost {cost}  bound {bound:f}", file=sys.stderr, flush=True
    )


def _plan(scip: pyscipopt.Model, net: Network, options: plan_pb2.SolveOptions) -> plan_pb2.Plan:
    """Keep SCIP's integers and redo the flows, as is done with the solutions of HiGHS."""
    m = formulations.paper(net, options)
    found = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    program = Program(m.matrices(), relax=True)
    values = np.array([found.get(name, 0.0) for name in Names(m).columns()])
    whole = np.rint(values[program.integers])
    program.bound(program.integers, whole, whole)
    return to_plan(m.solution(program.values() if program.run(60) is Status.OPTIMAL else values))


if __name__ == "__main__":
    main()

"""Studies worked out in this process, one job after another."""

import threading

from tests.support import fill

import entrepot_solver
from entrepot.analysis.study.answers import answer
from entrepot.analysis.study.questions import scenarios_for, shown
from entrepot.analysis.study.service import deliveries_of
from entrepot.analysis.study.solving import Solver, work_out
from entrepot.options import solve_options
from entrepot.v1.job_pb2 import JOB_STATE_SUCCEEDED, Job
from entrepot.v1.plan_pb2 import Plan, Result
from entrepot.v1.problem_pb2 import Problem
from entrepot.v1.question_pb2 import Question, Questions


def ask(problem, question, base=None, solve=entrepot_solver.solve, **options):
    own, base = Problem.FromString(problem.SerializeToString()), base or Result()
    solver = Solver(solve, lambda _: None, lambda _: None, threading.Event())
    start = base.plan if base.HasField("plan") else None
    asked = solve_options(**{"gap": 0, "threads": 1, **options})
    return work_out(solver, own, asked, question, base, start)


def price(problem, plan=None, sourcing=None, **tables):
    return ask(problem, Question(today=fill(plan or Plan(), **tables)), sourcing=sourcing)


def study(problem, sourcing=None, options=None, **questions):
    """The answers, and the base's result. Without `options` they are exact."""
    options = {"gap": 0, "sourcing": sourcing, **(options or {})}
    base = entrepot_solver.solve(problem, solve_options(threads=1, **options))
    entries = [(Job(job_id="base"), base)]
    for scenario in scenarios_for(problem, Questions(**questions)):
        job = Job(job_id=scenario.name, question=shown(scenario.question))
        entries.append((job, ask(problem, scenario.question, base, **options)))
    for job, result in entries:
        job.state, job.outcome = JOB_STATE_SUCCEEDED, result.outcome
        result.deliveries.CopyFrom(deliveries_of(problem, result.plan))
    return answer(problem, entries, {job.job_id: result.plan for job, result in entries}), base

"""Carries out tasks, on futures that it compiles and keeps."""

import threading
from collections.abc import Callable
from math import inf

import numpy as np

from entrepot.analysis.stochastic.scenarios import Future, list_fresh, list_futures
from entrepot.errors import Finding, InvalidInputError, TooLargeError
from entrepot.problem.expansion import expand
from entrepot.v1 import batch_pb2, hedge_pb2, job_pb2, plan_pb2, problem_pb2
from entrepot_solver.diagnosis import is_plainly_infeasible
from entrepot_solver.network.arrays import Floats, Ints, sum_by
from entrepot_solver.run import caveats_of
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.lagrangian.contract_graph import make_calendar
from entrepot_solver.search.lagrangian.designs import Designs
from entrepot_solver.search.lagrangian.groups import committed_periods
from entrepot_solver.search.state import Search
from entrepot_solver.stochastic import planning, tasks
from entrepot_solver.stochastic.design import Frame
from entrepot_solver.stochastic.pricing import rents_of
from entrepot_solver.stochastic.scenario import CompiledFuture

# Compiled futures take about 500 bytes an arc. Past this many, one is compiled anew for each task.
KEPT_ARCS = 2_000_000


class ScenarioCache:
    """Futures are numbered as they are listed, and the fresh ones follow."""

    def __init__(
        self, base: problem_pb2.Problem, futures: hedge_pb2.Futures, options: plan_pb2.SolveOptions
    ) -> None:
        """The base is valid, and the options are filled."""
        self.base, self.options = base, options
        self.listed, self.fresh = list_futures(futures), list_fresh(futures)
        self.frame = Frame(expand(base))
        self._futures = [*self.listed, *self.fresh, Future("base", 0.0, batch_pb2.Scenario())]
        self._kept: dict[int, CompiledFuture] = {}
        self._shared_plants: list[int] = []

    def future(self, number: int, shared_plants: Ints) -> CompiledFuture:
        """Raises InvalidInputError or TooLargeError."""
        if shared_plants.tolist() != self._shared_plants:
            self._kept, self._shared_plants = {}, shared_plants.tolist()
        if number in self._kept:
            return self._kept[number]
        future, options = self._futures[number], plan_pb2.SolveOptions()
        options.CopyFrom(self.options)
        options.sourcing = future.scenario.options.sourcing or options.sourcing
        compiled = CompiledFuture(*future.problem(self.base), options, self.frame, shared_plants)
        arcs = sum(len(kept.net.arcs) for kept in [compiled, *self._kept.values()])
        if 0 <= number < len(self.listed) and arcs <= KEPT_ARCS:
            self._kept[number] = compiled
        return compiled

    def do(self, task: tasks.Task, stop: threading.Event) -> tasks.Answer:
        """Setting `stop` cuts the work short; what is answered then still holds."""
        try:
            future = self.future(task.future, task.shared_plants)
        except InvalidInputError as error:
            return self._refusal(task, "INVALID_INPUT", error.findings)
        except TooLargeError as error:
            return self._refusal(task, "TOO_LARGE", [Finding("TOO_LARGE", str(error))])
        work: dict[type, Callable[..., tasks.Answer]] = {
            tasks.Survey: _survey,
            tasks.Ascend: _ascend,
            tasks.Round: _round,
            tasks.Operate: planning.operate,
            tasks.Extend: planning.extend,
            tasks.Foresee: planning.foresee,
        }
        return work[type(task)](future, task, stop)

    def _refusal(self, task: tasks.Task, code: str, findings: list[Finding]) -> tasks.Refusal:
        failure = job_pb2.Failure(code=code)
        for finding in map(self._futures[task.future].named_in, findings[:20]):
            failure.findings.add(code=finding.code, message=finding.message)
        return tasks.Refusal(failure.SerializeToString())


def _survey(future: CompiledFuture, task: tasks.Survey, stop: threading.Event) -> tasks.Terms:
    net, sites = future.net, future.sites
    is_infeasible, usual_cost = is_plainly_infeasible(net), 0.0
    multipliers: Floats = np.zeros(0)
    price = rents_of(sites)
    if task.is_priced and len(net.demand) and not is_infeasible:
        dual, point = future.first_prices(Search(future.options, stop))
        constant, own = dual.cut(Designs.all(net.sites), point, future.places)
        is_infeasible, usual_cost = constant == inf, dual.usual_cost
        multipliers, price = dual.pack(point.multipliers), own[:, future.sizes]
    calendar = make_calendar(sites)
    edges = calendar.tail, calendar.head, calendar.state, calendar.first, calendar.end
    return tasks.Terms(
        is_infeasible=is_infeasible,
        arcs=len(net.arcs),
        unavoidable_cost=net.unavoidable_cost,
        demand=sum_by(net.demand.weight, net.demand.period, net.periods) * net.tables.unit,
        warnings="\n".join(caveats_of(net)),
        is_free_plant=(sites.kind == "plant") & sites.is_needed.any(axis=1),
        allowed=Designs.all(sites).allowed,
        committed=committed_periods(net)[future.places],
        calendar=np.array(edges),
        calendar_cost=calendar.cost,
        calendar_start=calendar.start,
        usual_cost=usual_cost,
        multipliers=multipliers,
        price=price,
    )


def _ascend(future: CompiledFuture, task: tasks.Ascend, stop: threading.Event) -> tasks.Cut:
    rents = rents_of(future.sites)
    if not len(future.net.demand):
        return tasks.Cut(0.0, rents, task.multipliers, 0 * rents[0])
    dual, multipliers = future.dual(Search(future.options, stop), task.multipliers)
    dual.usual_cost = task.usual_cost
    dual.charge(np.array([future.own(toll) for toll in task.toll]))
    designs = Designs(future.designs(task.allowed).allowed, *task.counts)
    # One design may be a little too small, which only a long ascent shows.
    is_one = (task.allowed.sum(axis=0) == len(future.sites)).all()
    point = (dual.settle if is_one else dual.ascend)(
        designs, multipliers, task.smoothing, task.steps
    )
    constant, price = dual.cut(designs, point, future.places)
    packed = dual.pack(point.multipliers)
    return tasks.Cut(constant, price[:, future.sizes], packed, point.taken[future.sizes])


def _round(future: CompiledFuture, task: tasks.Round, stop: threading.Event) -> tasks.Rounded:
    designer = Designer(future.net)
    needs: Floats | float = 0.0
    taken = future.own(task.taken, lines=1.0)
    if len(future.net.demand):
        dual, multipliers = future.dual(Search(future.options, stop), task.multipliers)
        dual.usual_cost = task.usual_cost
        point = dual.ascend(Designs.all(future.net.sites), multipliers, 1e-3, 1)
        period, widest = future.net.arcs.period[point.arcs], future.net.sites.may_take * 1.0
        needs = np.maximum(
            designer.needs(widest, point.arcs, point.flow),
            designer.needs(taken, point.arcs, point.flow * task.growth[period]),
        )
    takes = designer.nearest(taken, needs, task.threshold)
    return tasks.Rounded(np.zeros(0, dtype=bool) if takes is None else takes[future.sizes])

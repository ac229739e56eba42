"""What a hedge's coordinator knows: the futures, the designs tried, and the best of them."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.search.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.cache import ScenarioCache
from entrepot_solver.stochastic.pool import Pool

_KINDS = list(plan_pb2.Costs.DESCRIPTOR.fields_by_name)


@dataclass(eq=False)
class Design:
    """A design, and by future its best audited plan, that plan's cost, and a bound on it."""

    takes: Mask
    plans: list[bytes]
    costs: Floats
    bounds: Floats  # infinite where it is proven to have no plan
    rounds: int = 0  # of planning

    @staticmethod
    def untried(takes: Mask, futures: int) -> "Design":
        return Design(takes, [b""] * futures, np.full(futures, inf), np.zeros(futures))

    def take(self, future: int, answer: tasks.Planned) -> None:
        if answer.cost < self.costs[future]:
            self.plans[future], self.costs[future] = answer.plan, answer.cost
        bounds = self.bounds[future], answer.bound
        holding = [bound for bound in bounds if bound <= self.costs[future] * (1 + 1e-7)]
        self.bounds[future] = min(max(holding, default=0.0), self.costs[future])


class HedgeSearch(Search):
    """Its cost and its bounds are expected ones, and its plan holds every future's."""

    def __init__(
        self, options: plan_pb2.SolveOptions, stop: threading.Event | None, kept_back: float
    ) -> None:
        """Once it has a plan, it ends `kept_back` seconds before the time limit."""
        super().__init__(options, stop)
        self.best: Design | None = None
        self._kept_back = kept_back

    @property
    def seconds_left(self) -> float:
        return super().seconds_left - self._kept_back * (self.best is not None)

    def adopt(self, design: Design, cost: float, plan: plan_pb2.Plan) -> None:
        with self._lock:
            if cost < self.cost:
                self._check_bounds(cost)
                self.best, self.plan, self.cost = design, plan, cost
                self._note_progress()


class Hedge:
    """Asks the pool about the futures, and keeps the cheapest design that serves them all."""

    def __init__(self, bench: ScenarioCache, pool: Pool, search: HedgeSearch) -> None:
        self.bench, self.pool, self.search, self.frame = bench, pool, search, bench.frame
        self.names = [future.name for future in bench.listed]
        self.probability = np.array([future.probability for future in bench.listed])
        self.shared_plants = np.zeros(0, dtype=np.int64)
        self.terms: list[tasks.Terms] = []
        self.is_over = search.is_over

    def __len__(self) -> int:
        return len(self.names)

    @property
    def arcs(self) -> int:
        return sum(terms.arcs for terms in self.terms)

    def ask(self, work: Sequence[tasks.Task]) -> Iterator[tuple[int, Any]]:
        """Yield each task's position and answer, unless the search ends first."""
        return self.pool.run(self.bench, work, self.is_over)

    def ask_all(self, work: Sequence[tasks.Task]) -> list[Any] | None:
        """The answers in order, or None if the search ends first."""
        answers = dict(self.ask(work))
        return [answers[nth] for nth in range(len(work))] if len(answers) == len(work) else None

    def expected(self, values: Floats) -> float:
        """Infinite if any value is, however unlikely its future."""
        return float(self.probability @ values) if (values < inf).all() else inf

    def offer(self, design: Design) -> None:
        """Make it the best if it is. Each of its plans has passed its own future's audit."""
        if not (cost := self.expected(design.costs)) < self.search.cost * (1 - 1e-12):
            return
        self.search.adopt(design, cost, self.whole_plan(design))

    def whole_plan(self, design: Design) -> plan_pb2.Plan:
        """The design, the expected costs and each future's plan."""
        whole = plan_pb2.Plan(cost=self.expected(design.costs))
        for nth, name in enumerate(self.names):
            part = whole.scenarios.add(
                name=name, probability=self.probability[nth], bound=design.bounds[nth]
            )
            part.plan.ParseFromString(design.plans[nth])
        plans = [part.plan for part in whole.scenarios]
        for kind in _KINDS:
            costs = np.array([getattr(plan.costs, kind) for plan in plans])
            setattr(whole.costs, kind, self.expected(costs))
        whole.warehouses.extend(plans[0].warehouses)
        whole.plants.extend(plans[0].plants)
        contracts = {(row.warehouse, row.first_period): row for row in plans[0].contracts}
        peaks = dict.fromkeys(contracts, (0.0, 0.0))
        for row in (row for plan in plans for row in plan.contracts):
            stored, shipped = peaks[key := (row.warehouse, row.first_period)]
            peaks[key] = max(stored, row.peak_storage), max(shipped, row.peak_throughput)
        for key, row in contracts.items():
            whole.contracts.append(row)
            whole.contracts[-1].peak_storage, whole.contracts[-1].peak_throughput = peaks[key]
        return whole

"""What the chosen design is worth: beside the base's, beside foresight, and in fresh futures."""

from math import inf, isfinite, sqrt

import numpy as np

from entrepot.v1 import plan_pb2
from entrepot_solver.search.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.designs import Designs
from entrepot_solver.stochastic.state import Design, Hedge

CONFIDENCE = 0.95
FORESIGHT_GAP = 0.5  # of the gap asked for
# A future alone may take this long, or as long as the search took on each; longer at a gap of 0.
LEAST_SECONDS, EXACT_SECONDS = 2.0, 30.0


class Appraiser:
    """The steps share the time that is left. A cheaper design that turns up is adopted."""

    def __init__(self, hedge: Hedge, designs: Designs, clock: Search) -> None:
        self._hedge, self._designs, self._clock, self._search = hedge, designs, clock, hedge.search
        least = LEAST_SECONDS if designs.gap else EXACT_SECONDS
        self._usual = max(least, hedge.search.seconds * len(hedge.pool) / len(hedge))
        self._own: dict[int, tasks.Planned] = {}
        self._fresh: dict[int, tasks.Planned] = {}

    @property
    def _best(self) -> Design:
        assert self._search.best is not None
        return self._search.best

    def run(self) -> None:
        hedge, clock = self._hedge, self._clock
        hedge.is_over = clock.is_over
        if not hedge.probability.all():  # Nothing has yet asked for good plans in those futures.
            self._designs.plan(self._best, seconds=self._seconds(len(hedge), 0.2))
        clock.phase = "with foresight"
        self._foresee()
        clock.phase = "trying the base's design"
        if base := self._designs.base:
            self._plan_base_design(base)
        for design in dict.fromkeys([self._best, base or self._best]):
            for future, answer in self._own.items():
                if np.array_equal(answer.takes, design.takes):
                    design.take(future, answer)
            hedge.offer(design)
        if hedge.bench.fresh:
            clock.phase = "fresh futures"
            self._try_fresh()

    def appraisal(self) -> plan_pb2.Appraisal:
        """All that is known so far."""
        hedge, base, found = self._hedge, self._designs.base, plan_pb2.Appraisal()
        own = {future: self._cheapest(future) for future in self._own}
        for future, name in enumerate(hedge.names):
            row = found.scenarios.add(name=name)
            if future in own:
                row.foresight_cost = own[future].costs[future]
                if self._own[future].bound <= row.foresight_cost * (1 + 1e-7):
                    row.foresight_bound = min(self._own[future].bound, row.foresight_cost)
            if base:
                row.base_design = _service(base.costs[future], base.bounds[future])
                if isfinite(base.costs[future]):
                    row.base_design_cost = base.costs[future]
        if base and isfinite(cost := hedge.expected(base.costs)):
            found.base_design_cost, found.base_design_bound = cost, hedge.expected(base.bounds)
        if len(own) == len(hedge):
            rows = found.scenarios
            found.foresight_cost = hedge.expected(np.array([row.foresight_cost for row in rows]))
            found.foresight_bound = hedge.expected(np.array([row.foresight_bound for row in rows]))
            found.agreements.extend(self._agreements([own[n] for n in range(len(hedge))]))
        if hedge.bench.fresh:
            found.fresh.CopyFrom(self._trial())
        return found

    def _seconds(self, count: int, share: float) -> float:
        """For each of so many tasks, if they may take this share of the time left."""
        workers = min(len(self._hedge.pool), count)
        return min(self._usual, share * self._clock.seconds_left * workers / count)

    def _foresee(self) -> None:
        """Solve the base problem and each future alone."""
        hedge, gap = self._hedge, FORESIGHT_GAP * self._search.options.gap
        seconds = self._seconds(len(hedge) + 1, 0.3)
        longer = max(seconds, min(2 * self._usual, 0.2 * self._clock.seconds_left))
        work = [tasks.Foresee(tasks.BASE, hedge.shared_plants, self._designs.gap, longer)]
        work += [tasks.Foresee(n, hedge.shared_plants, gap, seconds) for n in range(len(hedge))]
        for nth, answer in hedge.ask(work):
            if nth:
                self._own[nth - 1] = answer
            elif answer.plan:
                self._designs.base = self._designs.of(answer.takes)

    def _plan_base_design(self, base: Design) -> None:
        """Give it the care that the best design has had, lest the difference be one of care."""
        hedge, designs, began = self._hedge, self._designs, self._clock.seconds_left
        is_exact = self._search.is_exhausted or not designs.gap
        while designs.unsettled(base) and self._clock.seconds_left > 0.6 * began:
            is_behind = base.rounds < max(self._best.rounds, 1 + is_exact)
            is_untried = (np.isinf(base.costs) & np.isfinite(base.bounds)).any() and base.rounds < 3
            if hedge.is_over() or not (is_untried or (is_behind and base is not self._best)):
                break
            designs.plan(base, seconds=self._seconds(len(hedge), 0.4), is_whole=True)

    def _try_fresh(self) -> None:
        hedge, count = self._hedge, len(self._hedge.bench.fresh)
        designs = self._designs
        effort = max(min(self._best.rounds - 1, 1), not designs.gap)
        seconds = self._seconds(count, 0.8)
        work = [
            tasks.Operate(
                len(hedge) + nth,
                hedge.shared_plants,
                takes=self._best.takes,
                multipliers=np.zeros(0),
                start=b"",
                effort=effort,
                gap=self._designs.gap,
                seconds=max(seconds, designs.seconds(0, designs.hardest, inf)),
            )
            for nth in range(count)
        ]
        for nth, answer in hedge.ask(work):
            self._fresh[nth] = tasks.Planned(**vars(answer) | {"plan": b""})

    def _cheapest(self, future: int) -> Design:
        """The design with the future's cheapest plan. Of equals, it is the hedged one."""
        answer = self._own[future]
        own = Design.untried(answer.takes, len(self._hedge))
        own.take(future, answer)
        other = min(own, self._designs.base or own, key=lambda design: design.costs[future])
        is_better = other.costs[future] < self._best.costs[future] * (1 - 1e-9)
        return other if is_better else self._best

    def _agreements(self, own: list[Design]) -> list[plan_pb2.Agreement]:
        hedge, takes = self._hedge, self._best.takes
        sites = hedge.frame.sites
        is_same = np.array([~sites.any_size(design.takes != takes).ravel() for design in own])
        is_free = np.repeat(hedge.terms[0].is_free_plant, sites.periods)
        return [
            plan_pb2.Agreement(
                state=state,
                scenarios=int(is_same[:, slot].sum()),
                probability=hedge.probability @ is_same[:, slot],
            )
            for slot, state in enumerate(hedge.frame.states(takes))
            if not is_free[slot]
        ]

    def _trial(self) -> plan_pb2.FreshTrial:
        from scipy.special import stdtrit

        trial, costs = plan_pb2.FreshTrial(), []
        for nth, future in enumerate(self._hedge.bench.fresh):
            row = trial.futures.add(name=future.name)
            if answer := self._fresh.get(nth):
                row.service, row.description = (
                    _service(answer.cost, answer.bound),
                    answer.description,
                )
                if isfinite(answer.cost):
                    row.cost = answer.cost
                    costs.append(answer.cost)
        if costs:
            trial.mean_cost = float(np.mean(costs))
        if len(costs) > 1:
            error = np.std(costs, ddof=1) / sqrt(len(costs))
            half = float(stdtrit(len(costs) - 1, (1 + CONFIDENCE) / 2) * error)
            trial.low, trial.high = trial.mean_cost - half, trial.mean_cost + half
        return trial


def _service(cost: float, bound: float) -> plan_pb2.Service.ValueType:
    if isfinite(cost):
        return plan_pb2.SERVICE_SERVED
    return plan_pb2.SERVICE_UNSERVED if bound == inf else plan_pb2.SERVICE_UNSPECIFIED

"""What the design is worth: the VSS, the EVPI, and its cost on an out-of-sample draw."""

from math import inf, isfinite

import numpy as np

from entrepot.analysis.stochastic.estimation import estimate
from entrepot.analysis.stochastic.outcomes import regret_of, unmet_quantity
from entrepot.bounds import AUDIT_PRECISION, OF_THE_COST, is_refuted, relative_gap
from entrepot.v1 import plan_pb2
from entrepot_solver.network.arrays import Mask
from entrepot_solver.search.runtime.state import Search
from entrepot_solver.stochastic import tasks
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.state import EvaluatedDesign, Hedge

_UNTRIED = plan_pb2.FreshFuture()


class Appraiser:
    """The steps share the time that is left. A cheaper design that turns up is adopted."""

    def __init__(
        self, hedge: Hedge, designs: DesignPool, clock: Search, *, was_cut_short: bool
    ) -> None:
        self._hedge, self._designs, self._clock, self._search = hedge, designs, clock, hedge.search
        parameters = hedge.search.parameters
        least = parameters.least_foresight_work if designs.gap else parameters.exact_foresight_work
        self._usual = max(least, hedge.search.work * len(hedge.pool) / len(hedge))
        # A search that ran out of time is not repeatable anyway, so the real time left may decide.
        nominal = clock.work_in_time_limit
        self._allowed = max(nominal - hedge.search.work, parameters.appraisal_share * nominal)
        if was_cut_short:
            self._allowed = 1000 * clock.seconds_left
        self._own: dict[int, tasks.Planned] = {}
        self._fresh: dict[int, plan_pb2.FreshFuture] = {}
        self._is_base_unfinished = False

    @property
    def _best(self) -> EvaluatedDesign:
        assert self._search.best is not None
        return self._search.best

    @property
    def _work_left(self) -> float:
        return max(self._allowed - self._clock.work, 0.0)

    def run(self) -> None:
        hedge, clock = self._hedge, self._clock
        hedge.limits = clock
        if not hedge.probability.all():  # Nothing has yet asked for good plans in those scenarios.
            self._designs.plan(self._best, work_limit=self._work_limit(len(hedge), 0.2))
        clock.phase = "with foresight"
        self._wait_and_see()
        clock.phase = "trying the base's design"
        if base := self._designs.base:
            self._plan_base_design(base)
        for design in dict.fromkeys([self._best, base or self._best]):
            for scenario, answer in self._own.items():
                if np.array_equal(answer.size_chosen, design.size_chosen):
                    design.take(scenario, answer, self._search)
            hedge.offer(design)
        if hedge.cache.fresh:
            clock.phase = "fresh scenarios"
            self._try_fresh()

    def appraisal(self) -> plan_pb2.Appraisal:
        """All that is known so far."""
        hedge, base, found = self._hedge, self._designs.base, plan_pb2.Appraisal()
        own = {scenario: self._cheapest(scenario) for scenario in self._own}
        for scenario, name in enumerate(hedge.names):
            row = found.scenarios.add(name=name)
            if scenario in own:
                row.foresight_cost = own[scenario].costs[scenario]
                if is_refuted(bound := self._own[scenario].bound, row.foresight_cost):
                    self._search.discard(f"the scenario {name!r} alone", bound, row.foresight_cost)
                else:
                    row.foresight_bound = min(bound, row.foresight_cost)
            if base:
                row.base_design = _service(base.costs[scenario], base.bounds[scenario])
                if isfinite(base.costs[scenario]):
                    row.base_design_cost = base.costs[scenario]
        if base and isfinite(cost := hedge.expected(base.costs)):
            found.base_design_cost, found.base_design_bound = cost, hedge.expected(base.bounds)
        if len(own) == len(hedge):
            rows = found.scenarios
            found.foresight_cost = hedge.expected(np.array([row.foresight_cost for row in rows]))
            found.foresight_bound = hedge.expected(np.array([row.foresight_bound for row in rows]))
            regrets = map(regret_of, self._best.costs, rows)
            is_settled = np.array([regret.is_known for regret in regrets])
            designs = [own[n] for n in range(len(hedge))]
            found.agreements.extend(self._agreements(designs, is_settled))
        found.base_design_unfinished = self._is_base_unfinished
        if hedge.cache.fresh:
            found.fresh.CopyFrom(self._trial())
        return found

    def _work_limit(self, count: int, share: float) -> float:
        """For each of so many tasks, if they may take this share of the work left."""
        workers = min(len(self._hedge.pool), count)
        return min(self._usual, share * self._work_left * workers / count)

    def _wait_and_see(self) -> None:
        """Solve the base problem and each scenario alone."""
        parameters = self._search.parameters
        hedge, gap = self._hedge, parameters.foresight_gap * self._search.options.gap
        if self._search.options.HasField("avoidable_gap") and hedge.arcs <= parameters.settled_arcs:
            gap = min(gap, OF_THE_COST / 2)
        work_limit = self._work_limit(len(hedge) + 1, 0.3)
        longer = max(work_limit, min(2 * self._usual, 0.2 * self._work_left))
        work = [tasks.WaitAndSee(tasks.BASE, hedge.shared_plants, self._designs.gap, longer)]
        work += [
            tasks.WaitAndSee(n, hedge.shared_plants, gap, work_limit) for n in range(len(hedge))
        ]
        for nth, answer in hedge.ask(work):
            if nth:
                self._own[nth - 1] = answer
            elif answer.plan:
                self._designs.base = self._designs.of(answer.size_chosen)
                left = relative_gap(answer.cost, answer.bound)
                self._is_base_unfinished = left > self._search.options.gap + AUDIT_PRECISION

    def _plan_base_design(self, base: EvaluatedDesign) -> None:
        """Give it the care that the best design has had, lest the difference be one of care."""
        hedge, designs, began = self._hedge, self._designs, self._work_left
        is_exact = self._search.is_exhausted or not designs.gap
        while designs.unsettled(base) and self._work_left > 0.6 * began:
            is_behind = base.rounds < max(self._best.rounds, 1 + is_exact)
            is_untried = (np.isinf(base.costs) & np.isfinite(base.bounds)).any() and base.rounds < 3
            if self._clock.is_over() or not (is_untried or (is_behind and base is not self._best)):
                break
            designs.plan(base, work_limit=self._work_limit(len(hedge), 0.4), is_whole=True)

    def _try_fresh(self) -> None:
        hedge, count = self._hedge, len(self._hedge.cache.fresh)
        designs = self._designs
        effort = max(min(self._best.rounds - 1, 1), not designs.gap)
        work_limit = self._work_limit(count, 0.8)
        work = [
            tasks.SolveRecourse(
                len(hedge) + nth,
                hedge.shared_plants,
                size_chosen=self._best.size_chosen,
                multipliers=np.zeros(0),
                start=b"",
                effort=effort,
                gap=self._designs.gap,
                work_limit=max(work_limit, designs.work_limit(0, designs.hardest, inf)),
            )
            for nth in range(count)
        ]
        for nth, answer in hedge.ask(work):
            self._fresh[nth] = plan_pb2.FreshFuture(
                service=_service(answer.cost, answer.bound),
                cost=answer.cost if isfinite(answer.cost) else None,
                description=answer.description,
                unmet_quantity=unmet_quantity(plan_pb2.Plan.FromString(answer.plan)),
            )

    def _cheapest(self, scenario: int) -> EvaluatedDesign:
        """The design with the scenario's cheapest plan. Of equals, it is the hedged one."""
        answer = self._own[scenario]
        own = EvaluatedDesign.untried(answer.size_chosen, len(self._hedge))
        own.take(scenario, answer, self._search)
        other = min(own, self._designs.base or own, key=lambda design: design.costs[scenario])
        is_better = other.costs[scenario] < self._best.costs[scenario] * (1 - 1e-9)
        return other if is_better else self._best

    def _agreements(self, own: list[EvaluatedDesign], is_settled: Mask) -> list[plan_pb2.Agreement]:
        hedge, size_chosen = self._hedge, self._best.size_chosen
        sites = hedge.first_stage.sites
        is_same = np.array(
            [~sites.any_size(design.size_chosen != size_chosen).ravel() for design in own]
        )
        is_free = np.repeat(hedge.terms[0].is_free_plant, sites.periods)
        return [
            plan_pb2.Agreement(
                state=state,
                scenarios=int(is_same[:, slot].sum()),
                probability=hedge.probability @ is_same[:, slot],
                unsettled_scenarios=int((is_same[:, slot] & ~is_settled).sum()),
            )
            for slot, state in enumerate(hedge.first_stage.states(size_chosen))
            if not is_free[slot]
        ]

    def _trial(self) -> plan_pb2.FreshTrial:
        trial, fresh = plan_pb2.FreshTrial(), self._hedge.cache.fresh
        for nth, scenario in enumerate(fresh):
            trial.futures.add(name=scenario.name).MergeFrom(self._fresh.get(nth, _UNTRIED))
        assert fresh[0].draw is not None
        estimate(trial, fresh[0].draw, self._hedge.first_stage.sites.periods)
        return trial


def _service(cost: float, bound: float) -> plan_pb2.Service.ValueType:
    if isfinite(cost):
        return plan_pb2.SERVICE_SERVED
    return plan_pb2.SERVICE_UNSERVED if bound == inf else plan_pb2.SERVICE_UNSPECIFIED

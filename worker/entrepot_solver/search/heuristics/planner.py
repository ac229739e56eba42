"""The primal heuristics as steps: they try promising designs, and keep improving the best."""

from functools import cached_property, partial
from itertools import count
from math import inf, isfinite

from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.candidates import Candidate, Root
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.first import adapt, open_everything
from entrepot_solver.search.heuristics.loading import fill_vehicles, work_of_sweep
from entrepot_solver.search.heuristics.location.assignment import must_pack
from entrepot_solver.search.heuristics.proposer import Proposer
from entrepot_solver.search.heuristics.race import Race, Trial
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.scheduler import IF_IDLE, Calls, Step, Weights
from entrepot_solver.search.runtime.state import Search

SEEDS_APART = 2**32  # Each of a caller's seeds has so many of its own for the heuristics.


class Planner:
    """Only the bodies of its steps use the race, so what they do is the same on every run."""

    def __init__(self, net: Network, hint: Solution | None, search: Search) -> None:
        self._net, self._hint, self._search, self._parameters = net, hint, search, search.parameters
        self.root: Root | None = None
        self.ceiling = inf  # the relaxed cost of some design: branching cannot prove more
        self.has_tried_widest = self._has_begun = False
        self._race, self._seeds = Race(search.parameters), count(search.options.seed * SEEDS_APART)
        self._point: Point | None = None  # the latest from the relaxation, until it is taken
        self._split_gain, self._begins_at = 0.0, inf
        self._cost, self._improved_at = inf, search.work
        self._proposers: dict[int, Proposer] = {}
        self._first, self._begin = Step(self._find_first_plan), Step(self._begin_designs, self)
        self._try, self._look = Step(self._try_design, self), Step(self._look_around, self)
        # The first core's local search shares its scratch space with the three steps above.
        cores = range(search.options.threads)
        self._relocate = [Step(partial(self._move_sites, n), None if n else self) for n in cores]
        self._anneal = [Step(self._anneal_next) for _ in cores]

    def hear(self, root: Root, point: Point, split_gain: float) -> None:
        """Take note of the relaxation's latest point, and of what splitting adds to its bound."""
        now = self._search.work
        if isfinite(root.point.bound):
            # Annealing a poor design takes longer than waiting a little for a finer point.
            waits = self.root is None and self._net.has_steps and self._hint is None
            self._begins_at = min(
                self._begins_at, now + waits * self._parameters.wait_for_finer * now
            )
            self.root = root
        self._point, self._split_gain = point, split_gain

    def stop_waiting(self) -> None:
        """The relaxation will give no finer point."""
        self._begins_at = 0.0

    @property
    def has_stalled(self) -> bool:
        if self._search.cost < self._cost:
            self._cost, self._improved_at = self._search.cost, self._search.work
        waited = self._search.work - self._improved_at
        return self._has_begun and waited > self._parameters.patience * max(self._improved_at, 500)

    def weigh(self, *, is_lent_a_core: bool) -> Weights:
        """The weights of the steps, which come to 1; to 2 if branching lends its core."""
        if not self.has_tried_widest:
            return {self._first: 1.0}
        if not self._has_begun:
            is_due = self._search.work >= self._begins_at or self._search.incumbent is None
            return {self._begin: float(self.root is not None and is_due)}
        weights = self._weigh_first_core()
        total = sum(weights.values()) or 1.0
        weights = {step: weight / total for step, weight in weights.items()}
        if self._net.has_steps and self._race.has_idle_trial:
            weights |= dict.fromkeys(self._anneal[1:], IF_IDLE * (not self.has_stalled))
            weights[self._anneal[-1]] += is_lent_a_core
        elif self._best and not self._net.has_steps and self._proposers[0].can_relocate:
            weights |= dict.fromkeys(self._relocate[1:], IF_IDLE * (not self.has_stalled))
        return weights

    def _weigh_first_core(self) -> Weights:
        """By whether the gap lies in the leader's design or in its loads."""
        leader, search, proposer = self._race.leader, self._search, self._proposers[0]
        relocate, look, anneal = 1.0, float(bool(leader or self._point)), 0.0
        if leader and not self._net.has_steps:
            relocate = 4.0
        elif leader:
            loads = max(leader.solution.cost - leader.candidate.bound, 1e-9 * search.cost)
            design = max(self._design_gap(leader.candidate), 1e-9 * search.cost, 1e-300)
            anneal = min(max(0.3 * loads / design, 0.1), 4.0) * self._race.has_idle_trial
            if self._must_pack and proposer.can_relocate:
                relocate, look = 2.0, 0.2
            else:
                relocate = proposer.promise * (design > search.allowance(search.cost) / 8)
        return {
            self._try: float(self._is_promising(proposer.best_bound)),
            self._relocate[0]: relocate * proposer.can_relocate,
            self._look: look,
            self._anneal[0]: anneal,
        }

    # The steps.

    def _find_first_plan(self) -> Calls:
        search = self._search

        def construct() -> None:
            designer = self._designer
            if search.incumbent is None and self._hint:
                adapt(self._hint, designer, search)
            if search.incumbent is None:
                open_everything(designer, search)

        yield construct
        self.has_tried_widest = True

    def _begin_designs(self) -> Calls:
        """Find first candidates: the hint's design or a searched one, and the latest rounding."""
        proposer, search = self._proposer(0), self._search
        point = proposer.root.point
        self._point = None
        if hint := self._hint:
            yield partial(proposer.add_nearest, hint.size_chosen)
        elif self._net.has_steps and search.incumbent:
            pass
        elif proposer.can_relocate:
            yield from self._move_sites(0)
        elif search.incumbent:  # Otherwise any plan soon is worth more than a good one late.
            yield partial(proposer.candidates.dive, point)
        if self._net.has_steps or not search.incumbent:
            yield partial(self._proposer(0).candidates.round, self._take_point() or point)
        proposer.publish()
        self._has_begun = True

    def _look_around(self) -> Calls:
        proposer = self._proposer(0)
        yield partial(proposer.look_around, self._take_point(), self._best)
        proposer.publish()

    def _move_sites(self, core: int) -> Calls:
        proposer = self._proposer(core)
        trial: Trial | None = yield partial(proposer.relocate, self._best)
        proposer.publish()
        yield from self._enter(trial)

    def _try_design(self) -> Calls:
        proposer = self._proposer(0)
        trial: Trial | None = yield proposer.route_next
        proposer.publish()
        yield from self._enter(trial)

    def _anneal_next(self) -> Calls:
        if trial := self._race.next():
            yield from self._run_round(trial)

    def _enter(self, trial: Trial | None) -> Calls:
        """Enter a design that has been routed in the race."""
        if trial is None:
            return
        search, solution, bound = self._search, trial.solution, trial.candidate.bound
        if not self._net.is_linear:  # Otherwise branching can close the gap.
            self.ceiling = min(self.ceiling, bound)
        loads = max(solution.cost - bound, search.allowance(solution.cost))
        if self._net.has_steps and self._design_gap(trial.candidate) <= loads:
            # An audit takes half as long as a first round, so it is spared unless it is needed.
            is_enough = solution.cost - search.allowance(solution.cost) <= search.bound
            if is_enough or search.incumbent is None:
                yield partial(search.offer, solution)
            yield from self._run_round(trial)
        else:
            self._race.record(trial, solution)
        if solution.cost < search.cost:
            yield partial(search.offer, solution)

    def _run_round(self, trial: Trial) -> Calls:
        search, rounds, seed = self._search, self._parameters.sweeps, next(self._seeds)
        longest = self._parameters.longest_round * search.work / work_of_sweep(trial.solution)
        sweeps = int(min(rounds[min(len(trial.costs), len(rounds) - 1)], max(longest, rounds[1])))

        def fill() -> Solution:
            filled = fill_vehicles(self._net, trial.solution, trial.guide, sweeps, seed, search)
            if not search.is_over():
                search.offer(filled := self._designer.trim(filled))
            return filled

        self._race.record(trial, (yield fill))

    # What the steps share.

    @cached_property
    def _designer(self) -> Designer:
        return Designer(self._net, self._parameters)

    @cached_property
    def _must_pack(self) -> bool:
        return must_pack(self._net)

    @property
    def _best(self) -> Candidate | None:
        leader = self._race.leader
        return leader.candidate if leader else None

    def _proposer(self, core: int) -> Proposer:
        """A core's proposer, brought up to date with the root."""
        assert self.root is not None
        if core not in self._proposers:
            seed = next(self._seeds)
            self._proposers[core] = Proposer(self._designer, self.root, self._search, seed)
        self._proposers[core].follow(self.root)
        return self._proposers[core]

    def _take_point(self) -> Point | None:
        point, self._point = self._point, None
        return point

    def _design_gap(self, candidate: Candidate) -> float:
        """The most that another design's bound can be below this one's."""
        return candidate.bound - (self._search.bound - self._split_gain)

    def _is_promising(self, bound: float) -> bool:
        leader = self._race.leader
        if leader is None:
            return bound < self._search.cost
        cost = leader.solution.cost
        return bound + self._parameters.optimism * (cost - leader.candidate.bound) < cost

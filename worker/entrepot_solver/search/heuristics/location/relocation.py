"""The search on designs as a whole: annealing by flows, then sources where there must be one."""

from math import inf
from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.network.network import Network
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.search.heuristics.location.assignment import Assigned, Assignment, must_pack
from entrepot_solver.search.heuristics.location.flow_model import has_tiers
from entrepot_solver.search.heuristics.location.locator import Found, Locator
from entrepot_solver.search.lagrangian.point import Point


def can_relocate(net: Network, point: Point, parameters: Parameters) -> bool:
    is_quick = len(net.demand) <= (
        parameters.max_tiered_demands if has_tiers(net, point) else parameters.max_location_demands
    )
    return is_quick or net.periods == 1


class Proposal(NamedTuple):
    size_chosen: Mask
    sources: Ints | None  # the deliveries that single sourcing leaves
    is_record: bool


class Relocation:
    """Each call of `step` takes some hundredths of a second. Each job needs its own."""

    def __init__(
        self,
        net: Network,
        rate: Floats,
        point: Point,
        start: Mask,
        seed: int,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        self._locator = locator = Locator(net, rate, point, start, seed, parameters)
        self._parameters, self._stages = parameters, len(parameters.uphill)
        self._random = np.random.default_rng(seed)
        self._groups = int(net.demand.group.max()) + 1
        self._assignment: Assignment | None = None
        if must_pack(net):
            self._assignment = Assignment(
                net, locator.guide, point.size_share, locator.breadth, parameters
            )
        self._elite: list[Assigned] = []
        self._seen: set[bytes] = set()
        self._record, self._cycle, self._stage, self._steps = inf, 0, 0, 0
        self._improved_in = 0  # the step
        self._hint: Mask | None = None
        self._best_of_cycle = Found(inf, start)

    @property
    def promise(self) -> float:
        """From 1, it falls for as long as no better design turns up."""
        return 1 / (1 + ((self._steps - self._improved_in) / self._stages) ** 2)

    def suggest(self, size_chosen: Mask) -> None:
        """Have the search look around a design."""
        self._hint = size_chosen

    def step(self, known_cost: float) -> Proposal | None:
        """Search a little. `known_cost` is that of the best plan, to judge the model by."""
        self._steps += 1
        if self._assignment is None:
            return self._search_flows(known_cost)
        best = self._elite[0] if self._elite else None
        if best is None or self._steps % 3 == 0:
            found = self._anneal()
            if not self._stage or best is None:
                self._assign_new(found, None)
        elif self._steps % 3 == 1:
            self._try_neighbours()
        else:
            again = self._pick()
            near = again if self._random.random() < 0.5 else None
            self._assign(again.size_chosen, self._parameters.elite_moves * self._moves, near)
        if not self._elite or self._elite[0] is best:
            return None
        return Proposal(self._elite[0].size_chosen, self._assignment.arcs_of(self._elite[0]), True)

    def _search_flows(self, known_cost: float) -> Proposal | None:
        found = self._anneal()
        while self._stage and (found.cost < self._record or not self._cycle) and self._cycle < 3:
            found = self._anneal()  # short cycles are run to their end
        if found.cost < self._record - 1e-9 * abs(found.cost):
            self._record, self._improved_in = found.cost, self._steps
            return Proposal(found.size_chosen, None, True)
        # The less of the true cost the model explains, the more its runners-up are worth.
        is_close = found.cost - self._record < 0.3 * abs(known_cost - self._record)
        return Proposal(found.size_chosen, None, False) if is_close and not self._stage else None

    def _anneal(self) -> Found:
        """Run one stage, and return the best of its cycle; or a cool stage from a hint."""
        locator = self._locator
        least, most = self._parameters.arcs_scanned
        work = int(min(max(least, 10 * locator.arcs) * 2 ** min(self._cycle, 10), most))
        if not self._stage:
            self._best_of_cycle = self._best_of_cycle._replace(cost=inf)
            if self._assignment:
                margins = self._parameters.capacity_margins
                usual, growing = margins[self._cycle % len(margins)], 0.01 * self._cycle**2
                margin = usual if self._elite else growing
                locator.require_margin(margin)
            if self._hint is not None and self._random.random() < self._parameters.hinted:
                locator.cost_of(self._hint)
                self._hint = None
                return locator.anneal(self._stages - 2, work)
        found = locator.anneal(self._stage, work)
        self._best_of_cycle = min(found, self._best_of_cycle, key=lambda design: design.cost)
        self._stage = (self._stage + 1) % self._stages
        self._cycle += not self._stage
        return self._best_of_cycle

    @property
    def _moves(self) -> int:
        first, most = self._parameters.source_moves
        return min(first * (1 + self._steps // 10), most, 3000 * self._groups)

    def _pick(self) -> Assigned:
        return self._elite[int(len(self._elite) * self._random.random() ** 3)]

    def _try_neighbours(self) -> None:
        """Those whose flows cost little more, beside what single sourcing adds to the design's."""
        locator, home = self._locator, self._pick()
        locator.require_margin(0.0)
        added = abs(home.cost - locator.cost_of(home.size_chosen))
        for _ in range(self._parameters.elite_moves):
            moves = int(self._random.integers(1, 4))
            temperature = added * self._random.uniform(0.05, 0.5)
            self._assign_new(
                locator.step_from(
                    home.size_chosen, temperature, moves, self._parameters.arcs_scanned[0]
                ),
                home,
            )

    def _assign_new(self, found: Found, near: Assigned | None) -> None:
        key = found.size_chosen.tobytes()
        if not self._elite or (key not in self._seen and found.cost < self._elite[0].cost):
            self._seen.add(key)
            self._assign(found.size_chosen, self._moves, near)

    def _assign(self, size_chosen: Mask, moves: int, near: Assigned | None) -> None:
        assert self._assignment
        found = self._assignment.solve(size_chosen, moves, int(self._random.integers(2**31)), near)
        same = [other for other in self._elite if np.array_equal(other.size_chosen, size_chosen)]
        if found.cost < (same[0].cost - 1e-9 * abs(found.cost) if same else inf):
            others = [other for other in self._elite if not same or other is not same[0]]
            self._elite = sorted([*others, found], key=lambda assigned: assigned.cost)[
                : self._parameters.elite
            ]

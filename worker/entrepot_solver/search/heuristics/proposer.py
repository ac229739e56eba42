"""Proposes designs, from the relaxation and from local search, and finds their flows."""

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask
from entrepot_solver.search.heuristics.candidates import Candidate, Candidates, Root
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.location.assignment import must_pack
from entrepot_solver.search.heuristics.location.relocation import Relocation, can_relocate
from entrepot_solver.search.heuristics.race import Trial
from entrepot_solver.search.heuristics.routing import missing_slots, route, route_with_spare
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search


class Proposer:
    """It has scratch space, so one job at a time may use it."""

    def __init__(self, designer: Designer, root: Root, search: Search, seed: int) -> None:
        self._designer, self._search, self._seed = designer, search, seed
        self.root, self.candidates = root, Candidates(designer, root, search, seed)
        self.can_relocate = can_relocate(designer.net, root.point, search.parameters)
        self.best_bound = self.candidates.best_bound
        self.promise = 1.0  # Of local search: it falls for as long as no better design turns up.
        self._relocation: Relocation | None = None
        self._set_up_for: Point | None = None
        self._next_set_up, self._looks, self._has_dived = 0.0, 0, False

    def follow(self, root: Root) -> None:
        self.root = self.candidates.root = root

    def publish(self) -> None:
        """Update the figures that others may read while a job is using the rest."""
        is_current = self._set_up_for is self.root.point
        self.promise = self._relocation.promise if self._relocation and is_current else 1.0
        self.best_bound = self.candidates.best_bound

    def add_nearest(self, size_chosen: Mask) -> None:
        """Rank the nearest feasible design to one of another problem."""
        self.candidates.add(self._designer.nearest(size_chosen * 1.0), self.root.point.multipliers)

    def look_around(self, point: Point | None, best: Candidate | None) -> None:
        """Round a fractional design or dive into it, and at times vary the `best` design."""
        self._looks += 1
        if point:
            self._round(point)
        if best and (point is None or self._looks % 3 == 0):
            self.candidates.vary(best)

    def relocate(self, best: Candidate | None) -> Trial | None:
        """Search a little, and route a record at once where the flow model can be trusted.

        Other designs join the candidates, as the flow model knows too little of their cost.
        """
        net, root, search = self._designer.net, self.root.point, self._search
        if self._set_up_for is not root and search.work >= self._next_set_up:
            began = search.work
            start = best.size_chosen if best else self.candidates.nearest(root)
            if start is not None:
                self._set_up_for, rate, parameters = root, self.root.dual.rate, search.parameters
                self._relocation = Relocation(net, rate, root, start, self._seed, parameters)
                self._next_set_up = began + (search.work - began) / parameters.set_up_share
        if (found := self._relocation.step(search.cost) if self._relocation else None) is None:
            return None
        multipliers = (best or root).multipliers
        if found.is_record and (found.sources is not None or not net.has_steps):
            return self._route(found.size_chosen, multipliers, found.sources)
        self.candidates.add(found.size_chosen, multipliers)
        return None

    def route_next(self) -> Trial | None:
        """Find the flows of the most promising candidate."""
        candidate = self.candidates.take()
        return self._route(candidate.size_chosen, candidate.multipliers, None)

    def _route(
        self, size_chosen: Mask, multipliers: Floats, sources: Ints | None, repaired: int = 0
    ) -> Trial | None:
        designer, search, candidates = self._designer, self._search, self.candidates
        candidate, guide = candidates.guide(size_chosen, multipliers)
        if candidate.bound >= search.cost:
            return None
        wider = designer.with_all_production(size_chosen) if sources is None else None
        if wider is None or np.array_equal(wider, size_chosen):
            solution = route(designer.net, guide, search, sources)
        elif solution := route_with_spare(designer.net, guide, wider, search):
            solution = designer.trim(solution)
            if not np.array_equal(solution.size_chosen, size_chosen):
                candidate, guide = candidates.guide(solution.size_chosen, candidate.multipliers)
        if solution:
            return Trial(candidate, guide, solution)
        # Rounding closes a site that is only slightly open, though a limit may need it.
        if repaired == search.parameters.repairs or must_pack(designer.net) or search.is_over():
            return None
        missing = missing_slots(designer.net, guide, search)
        if missing is None or (extended := designer.extended(size_chosen, missing)) is None:
            return None
        return self._route(extended, candidate.multipliers, None, repaired + 1)

    def _round(self, point: Point) -> None:
        root, candidates = self.root.point, self.candidates
        if not (self.can_relocate or self._has_dived or point is root):
            self._has_dived = True  # The tree has left the root, which is so at its best.
            candidates.dive(root)
        elif self._looks % (4 if self.can_relocate else 2) == 0:
            candidates.dive(point)
        elif not self._relocation or self._designer.net.has_steps:
            candidates.round(point)
        elif (size_chosen := candidates.nearest(point)) is not None:
            self._relocation.suggest(size_chosen)

"""Where the designs to try come from: the relaxation, and local search."""

from math import isfinite

from entrepot_solver.search.heuristics.candidates import Candidate, Candidates
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.exchange import Exchange
from entrepot_solver.search.heuristics.location.relocation import Proposal, Relocation, can_relocate
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.state import Search

SET_UP_SHARE = 0.25  # of the time, at most, goes to setting local search up for a newer root


class Proposer:
    """It has scratch space, so each thread needs its own."""

    def __init__(self, designer: Designer, exchange: Exchange, search: Search, seed: int) -> None:
        self._designer, self._exchange, self._search, self._seed = designer, exchange, search, seed
        self.candidates = Candidates(designer, exchange, search)
        self.can_relocate = can_relocate(designer.net, exchange.root)
        self._relocation: Relocation | None = None
        self._root: Point | None = None  # that it was set up for
        self._next_set_up, self._looks, self._has_dived = 0.0, 0, False

    @property
    def promise(self) -> float:
        """Of local search: from 1, it falls for as long as no better design turns up."""
        is_current = self._root is self._exchange.root
        return self._relocation.promise if self._relocation and is_current else 1.0

    def look_around(self, best: Candidate | None) -> None:
        """Round the latest fractional design or dive into it, and at times vary the `best` one."""
        point, self._looks = self._exchange.take(wait=False), self._looks + 1
        if point:
            self._round(point)
        if best and (point is None or self._looks % 3 == 0):
            self.candidates.vary(best)
        elif point is None:
            self._search.turns.nap()

    def relocate(self, best: Candidate | None) -> Proposal | None:
        """Search a little, and return a record that is worth routing at once.

        Other designs join the candidates, as the flow model knows too little of their cost.
        """
        designer, root, search = self._designer, self._exchange.root, self._search
        if self._root is not root and search.seconds >= self._next_set_up and isfinite(root.bound):
            began, start = (
                search.seconds,
                best.size_chosen if best else self.candidates.nearest(root),
            )
            if start is not None:
                self._root, rate = root, self._exchange.dual.rate
                self._relocation = Relocation(designer.net, rate, root, start, self._seed)
                self._next_set_up = began + (search.seconds - began) / SET_UP_SHARE
        found = self._relocation.step(search.cost) if self._relocation else None
        if found is None or (
            found.is_record and (found.sources is not None or not designer.net.has_steps)
        ):
            return found
        self.candidates.add(found.size_chosen, (best or root).multipliers)
        return None

    def _round(self, point: Point) -> None:
        root, candidates = self._exchange.root, self.candidates
        if not (self.can_relocate or self._has_dived or point is root):
            self._has_dived = True  # the tree has left the root, which is so at its best
            candidates.dive(root)
        elif self._looks % (4 if self.can_relocate else 2) == 0:
            candidates.dive(point)
        elif not self._relocation or self._designer.net.has_steps:
            candidates.round(point)
        elif (size_chosen := candidates.nearest(point)) is not None:
            self._relocation.suggest(size_chosen)

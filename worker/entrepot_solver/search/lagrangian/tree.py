"""Best-first branch and bound on the design, with pseudo-costs and reduced-cost fixing.

A solve and a hedge each supply their own relaxation.
"""

import heapq
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from typing import Generic, Protocol, TypeVar

import numpy as np

from entrepot_solver import work
from entrepot_solver.network.arrays import Floats, Mask
from entrepot_solver.network.sites import Sites
from entrepot_solver.search.lagrangian.design_set import DesignSet
from entrepot_solver.search.lagrangian.point import Relaxed
from entrepot_solver.search.runtime.state import Search

SOURCE = "the relaxation"
SETTLED = 1e-4  # a fractional decision this close to 0 or 1 is not worth a branch

Start = TypeVar("Start")  # what a node keeps of its relaxed solution, to start its children from
Solved = TypeVar("Solved", bound=Relaxed)


class Bounder(Protocol[Solved, Start]):
    """What a tree needs of a relaxation."""

    @property
    def can_solve_designs(self) -> bool:
        """Whether `bound_design` can prove more than `bound_set` does."""

    def bound_set(self, designs: DesignSet, start: Start) -> Solved: ...

    def bound_design(self, size_chosen: Mask, start: Start) -> tuple[float, bool]:
        """A bound on one design, and whether another call may raise it."""

    def start_from(self, solved: Solved, waiting: int) -> Start:
        """So many nodes are `waiting`, each with a start of its own."""


@dataclass(order=True)
class Node(Generic[Start]):
    """It branches on a state and period; the last state is the count of open sites."""

    bound: float
    designs: DesignSet = field(compare=False)
    start: Start = field(compare=False)
    branch: tuple[int, int] | None = field(compare=False, default=None)  # None: it is one design
    value: float = field(compare=False, default=0.0)  # of that decision in the fractional design


class Tree(Generic[Solved, Start]):
    """Every feasible design is in a waiting node, or was pruned with a bound ≥ `floor`."""

    def __init__(self, sites: Sites, bounder: Bounder[Solved, Start], search: Search) -> None:
        self._sites, self._bounder, self._search = sites, bounder, search
        self._waiting: list[Node[Start]] = []
        self._floor = inf
        self._state_site = sites.state_site
        # Pseudo-costs by side, state and period: the bound gained by moving a decision by 1.
        self._gains = np.zeros((2, len(self._state_site) + 1, sites.periods))
        self._tries = np.zeros_like(self._gains)

    @property
    def bound(self) -> float:
        return min(self._floor, self._waiting[0].bound if self._waiting else inf)

    @property
    def can_branch(self) -> bool:
        is_open = bool(self._waiting) and self._waiting[0].bound < self._floor
        return is_open and self._search.trusts(SOURCE)

    def branch(self) -> Solved | None:
        """Work on the node with the lowest bound, and return its better child's solution."""
        node, best = heapq.heappop(self._waiting), None
        if node.branch is None:
            self._solve_leaf(node)
        else:
            children = [self._descend(node, *node.branch, side) for side in (0, 1)]
            best = min(children, key=lambda solved: solved.bound)
        self._search.prove(self.bound, SOURCE)
        return best

    def add(self, designs: DesignSet, solved: Solved, bound: float) -> None:
        """Queue a node, after fixing the decisions whose reduced cost exceeds the gap allowed."""
        work.NODE.count(designs.allowed.size)
        cutoff = self._search.cutoff
        if bound >= cutoff:
            self._floor = min(self._floor, bound)
            return
        if isfinite(solved.bound):
            if_chosen = solved.bound + solved.reduced_costs
            is_fixed_out = designs.allowed & (if_chosen >= cutoff)
            self._floor = min(self._floor, max(bound, if_chosen[is_fixed_out].min(initial=inf)))
            designs = designs.within(~is_fixed_out)
        branch, value = self._choose_branch(designs, solved)
        is_one_design = (self._count_states(designs) == 1).all()
        if branch is None and not (is_one_design and self._bounder.can_solve_designs):
            self._floor = min(self._floor, bound)
            return
        start = self._bounder.start_from(solved, len(self._waiting))
        heapq.heappush(self._waiting, Node(bound, designs, start, branch, value))

    def _solve_leaf(self, node: Node[Start]) -> None:
        size_chosen = node.designs.allowed[: self._sites.sizes]
        bound, may_rise = self._bounder.bound_design(size_chosen, node.start)
        node.bound = max(node.bound, bound)
        if may_rise and node.bound < self._search.cutoff:
            heapq.heappush(self._waiting, node)
        else:
            self._floor = min(self._floor, node.bound)

    def _descend(self, node: Node[Start], state: int, period: int, side: int) -> Solved:
        """Bound the child in which the branch's decision is rounded down (0), or up (1)."""
        designs = self._child(node, state, period, side)
        solved = self._bounder.bound_set(designs, node.start)
        if isfinite(solved.bound) and isfinite(node.bound):
            gain = max(min(solved.bound, self._search.cost) - node.bound, 0)
            self._gains[side, state, period] += gain / max(abs(side - node.value % 1), 0.05)
            self._tries[side, state, period] += 1
        self.add(designs, solved, max(solved.bound, node.bound))
        return solved

    def _child(self, node: Node[Start], state: int, period: int, side: int) -> DesignSet:
        designs = node.designs
        if state == len(self._state_site):
            limit = (designs.min_open if side else designs.max_open).copy()
            limit[period] = np.floor(node.value) + side
            return replace(designs, min_open=limit) if side else replace(designs, max_open=limit)
        allowed = designs.allowed.copy()
        if side:
            allowed[self._state_site == self._state_site[state], period] = False
        allowed[state, period] = side
        return replace(designs, allowed=allowed)

    def _count_states(self, designs: DesignSet) -> Floats:
        """By site and period, how many states it may be in."""
        sites = self._sites
        return np.asarray(
            sites.total(designs.allowed[: sites.sizes]) + designs.allowed[sites.sizes :]
        )

    def _choose_branch(
        self, designs: DesignSet, solved: Solved
    ) -> tuple[tuple[int, int] | None, float]:
        """A state and period, and that decision's value in the fractional design."""
        sites = self._sites
        is_open = sites.total(solved.size_share)
        count = is_open[sites.kind == "warehouse"].sum(axis=0)
        value = np.vstack([solved.size_share, 1 - is_open, count])
        share = np.vstack([value[:-1], count % 1])
        is_inside = (count > designs.min_open) & (count < designs.max_open)
        is_inside &= np.abs(count % 1 - 0.5) < 0.4
        is_free = designs.allowed & (self._count_states(designs)[self._state_site] > 1)
        is_undecided = np.vstack([is_free, is_inside]) & (share > SETTLED) & (share < 1 - SETTLED)
        # Where a site has one size, that is the mirror of being closed.
        is_undecided[: sites.sizes] &= sites.size_count[sites.site, None] > 1
        score = self._branching_score(share)
        if not is_undecided.any() and self._bounder.can_solve_designs:
            # The ascent has stalled, as on a design that is just too small: try the least change.
            is_undecided[:-1] = is_free & (share[:-1] < 0.5)
            score[:-1] = 1 / (1 + solved.reduced_costs)
        if not is_undecided.any():
            return None, 0.0
        state, period = np.unravel_index(np.where(is_undecided, score, -1.0).argmax(), score.shape)
        return (int(state), int(period)), float(value[state, period])

    def _branching_score(self, share: Floats) -> Floats:
        """The product of the gains expected on the two sides, from those seen so far."""
        gains, tries = self._gains, self._tries
        overall = np.full((1, gains.shape[1], 1), (gains.sum() + 1e-12) / (tries.sum() + 1e-12))
        overall[0, -1] *= 3  # a count is worth a try before any one site
        by_state = (gains.sum(axis=2, keepdims=True) + overall) / (
            tries.sum(axis=2, keepdims=True) + 1
        )
        expected = (gains + 0.5 * by_state) / (tries + 0.5)
        return np.asarray(np.abs(expected[0] * share * expected[1] * (1 - share)))

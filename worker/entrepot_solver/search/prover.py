"""The step that proves bounds, and what it tells the heuristics."""

from collections.abc import Iterator
from copy import copy
from math import inf

from entrepot_solver.network.network import Network
from entrepot_solver.search.heuristics.candidates import Root
from entrepot_solver.search.heuristics.planner import Planner
from entrepot_solver.search.lagrangian.bounding import Bounding
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.point import Point
from entrepot_solver.search.runtime.scheduler import Calls, Scheduler, Step, slice_of_work
from entrepot_solver.search.runtime.state import Search


class Prover:
    """Its step is one stage of the root, or a slice of branching."""

    def __init__(
        self, net: Network, planner: Planner, scheduler: Scheduler, search: Search
    ) -> None:
        self._net, self._planner, self._scheduler, self._search = net, planner, scheduler, search
        self.step, self.is_finished = Step(self._prove), False
        self._bounding: Bounding | None = None
        self._points: Iterator[Point] = iter(())
        self._at_root = -inf, 0.0  # the bound, and the step's work, at the end of the root
        self._split_gain, self._has_branched = 0.0, False

    @property
    def is_slow(self) -> bool:
        """Whether branching gains so slowly that its core is better lent to the heuristics."""
        search, parameters, (first, work_before) = (
            self._search,
            self._search.parameters,
            self._at_root,
        )
        own = self._scheduler.work_of(self.step) - work_before
        if not self._has_branched or own <= parameters.branching_trial * search.work:
            return False
        needed = min(self._planner.ceiling + self._split_gain, search.cutoff) - search.bound
        return (search.bound - first) * parameters.branching_horizon * search.work < needed * own

    def _prove(self) -> Calls:
        search, planner = self._search, self._planner
        search.phase = "bounding" if self._bounding is None else search.phase
        point: Point | None = yield self._explore
        bounding = self._bounding
        assert bounding is not None
        self._split_gain, self._has_branched = bounding.split_gain, bounding.has_branched
        if point:
            planner.hear(Root(copy(bounding.dual), bounding.root), point, bounding.split_gain)
        if not bounding.has_branched:
            self._at_root = search.bound, self._scheduler.work_of(self.step)
        most = planner.ceiling * (1 - search.parameters.least_branching_gain)
        self.is_finished = point is None or search.bound - bounding.split_gain >= most
        if self.is_finished:
            planner.stop_waiting()

    def _explore(self) -> Point | None:
        search = self._search
        if self._bounding is None:
            self._bounding = Bounding(Dual(self._net, search), search)
            self._points = self._bounding.explore()
        end, point = search.work + slice_of_work(search), None
        for point in self._points:  # noqa: B007
            if not self._bounding.has_branched or search.work >= end or search.is_over():
                break
        return point

"""The tuned method: three searches that share the cores, the best plan and the best bound."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from entrepot_solver.data.network import Network
from entrepot_solver.search import Search
from entrepot_solver.solution import Solution
from entrepot_solver.tuned.exact import solve_exactly
from entrepot_solver.tuned.leads import Leads
from entrepot_solver.tuned.plan.designer import Designer
from entrepot_solver.tuned.plan.first import adapt, open_everything

if TYPE_CHECKING:
    from entrepot_solver.tuned.plan.planner import Planner

TINY_ARCS = 150  # HiGHS is mostly done with these before the other searches could start
SMALL_ARCS = 8_000  # and stands a chance with these from the outset
LARGE_ARCS = 200_000  # with more, it takes gigabytes, and is left until all else has stalled
MILP_SHARE = 4  # its time on a small problem, against each other search's
HEAD_START = 1.0  # seconds, at most: of HiGHS on a tiny problem, and of a first plan on the bound
STALLED = 1e-4  # branching stops once it can add no more than this share to the bound


class Tuned:
    """Branching on a Lagrangian bound and annealing do nearly all; a MILP is there to finish.

    The compiled searches are imported where they begin. Loading them holds the GIL for a second,
    which a first plan need not wait for and a tiny problem need not pay.
    """

    def __init__(self, net: Network, hint: Solution | None, search: Search) -> None:
        self._net, self._hint, self._search = net, hint, search
        self._leads, self._is_branching = Leads(), True
        self._planner: Planner | None = None
        self._threads: dict[Callable[[], None], threading.Thread] = {}
        self._lock, self._has_begun = threading.Lock(), threading.Event()

    def solve(self) -> None:
        net, search = self._net, self._search
        if _is_for_milp_alone(net):
            self._close_gap()
            return
        if len(net.arcs) <= SMALL_ARCS:
            milp = self._begin(self._close_gap, share=MILP_SHARE)
            milp.join(HEAD_START if len(net.arcs) <= TINY_ARCS else 0)
        if not search.is_over():
            self._begin(self._find_plans)
            if "numba" not in sys.modules:
                self._has_begun.wait(HEAD_START)
            self._begin(self._prove_bounds)
        while running := [thread for thread in list(self._threads.values()) if thread.is_alive()]:
            running[0].join()

    def _find_plans(self) -> None:
        search, designer = self._search, Designer(self._net)
        if search.best is None and self._hint:
            adapt(self._hint, designer, search)
        if search.best is None:
            open_everything(designer, search)
        self._has_begun.set()
        if search.best is None:
            self._begin(self._close_gap)  # it may be that there is no plan
        if search.pause():
            return
        from entrepot_solver.tuned.plan.planner import Planner

        self._planner = Planner(designer, self._leads, search)
        for _ in range(search.options.threads - 2):
            self._begin(partial(self._planner.assist))  # a new callable each time, to begin each
        self._planner.lead(self._hint, on_stall=self._call_for_milp)
        self._begin(self._close_gap)

    def _call_for_milp(self) -> bool:
        """Plans have stalled: begin the MILP if it may help, and leave it a small problem."""
        if not self._is_branching or len(self._net.arcs) <= LARGE_ARCS:
            self._begin(self._close_gap)
        return len(self._net.arcs) <= SMALL_ARCS

    def _prove_bounds(self) -> None:
        search, leads = self._search, self._leads
        try:
            if search.is_over():
                return
            from entrepot_solver.tuned.bound.dual import Dual
            from entrepot_solver.tuned.bound.tree import Tree

            search.phase = "bounding"
            leads.dual = Dual(self._net, search)
            for point in Tree(leads.dual, search).explore():
                leads.post(point)
                if search.pause() or search.bound >= leads.ceiling * (1 - STALLED):
                    break
        finally:
            self._is_branching = False
            leads.finish()
        if self._planner and self._close_gap not in self._threads:
            self._planner.assist()

    def _close_gap(self) -> None:
        if not self._search.is_over():
            self._search.phase = "branch and cut"
            solve_exactly(self._net, self._search)

    def _begin(self, work: Callable[[], None], share: float = 1.0) -> threading.Thread:
        """Start a search in a thread of its own, unless it has begun already."""

        def take_turns() -> None:
            with self._search.turns.working(share):
                work()

        with self._lock:
            if work not in self._threads:
                self._threads[work] = self._search.spawn(take_turns)
            return self._threads[work]


def _is_for_milp_alone(net: Network) -> bool:
    """A problem with no design to choose, or a small one with no vehicle or stock to pool."""
    is_linear = not (np.isfinite(net.vehicle_cost).any() or net.curve_stock.any())
    return (is_linear and len(net.arcs) <= SMALL_ARCS) or not net.warehouses or not net.demands

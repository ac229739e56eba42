"""The default method: three searches that share the cores, the incumbent and the bound."""

import threading
from collections.abc import Callable
from functools import partial

from entrepot_solver.model import formulations
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.designer import Designer
from entrepot_solver.search.heuristics.exchange import Exchange
from entrepot_solver.search.heuristics.first import adapt, open_everything
from entrepot_solver.search.heuristics.kernel_search import search_kernel
from entrepot_solver.search.heuristics.planner import Planner
from entrepot_solver.search.kernels import compile_kernels
from entrepot_solver.search.lagrangian.dual import Dual
from entrepot_solver.search.lagrangian.tree import Tree
from entrepot_solver.search.milp import Milp
from entrepot_solver.search.runtime.pace import Pace
from entrepot_solver.search.runtime.state import Search

TINY_ARCS = 300  # HiGHS is mostly done with these before the other searches could start
SMALL_ARCS = 8_000  # and stands a chance with these from the outset
LARGE_ARCS = 200_000  # with more, it takes gigabytes, and is left until all else has stalled
ARCS_A_SECOND = 3_000  # that it gets through: it starts once the others have had as long
MILP_SHARE = 4  # its time on a small problem, against each other search's
HEAD_START = 1.0  # seconds, at most, of HiGHS on a tiny problem
KERNEL_GAP = 0.05  # with more, too many sites are in doubt for a kernel
STALLED = 1e-4  # branching stops once it can add no more than this share to the bound


def solve_default(net: Network, hint: Solution | None, search: Search) -> None:
    """Branching on a Lagrangian bound and local search do nearly all; a MILP is there to finish."""
    searches = Searches(net, hint, search)
    if len(net.arcs) <= SMALL_ARCS:
        milp = searches.start(searches.close_gap, share=MILP_SHARE)
        milp.join(HEAD_START if len(net.arcs) <= TINY_ARCS else 0)
    if len(net.demand) and not search.is_over():
        with search.clock_stopped():
            compile_kernels()
        searches.start(searches.find_plans)
        searches.start(searches.prove_bounds)
    searches.wait()


class Searches:
    """Each search runs in a thread of its own, and they take turns on the cores."""

    def __init__(self, net: Network, hint: Solution | None, search: Search) -> None:
        self._net, self._hint, self._search = net, hint, search
        self._exchange, self._is_branching = Exchange(), True
        self._planner: Planner | None = None
        self._threads: dict[Callable[[], None], threading.Thread] = {}
        self._lock = threading.Lock()

    def find_plans(self) -> None:
        search, designer = self._search, Designer(self._net)
        if search.incumbent is None and self._hint:
            adapt(self._hint, designer, search)
        if search.incumbent is None:
            open_everything(designer, search)
        if search.incumbent is None and len(self._net.arcs) <= 4 * SMALL_ARCS:
            self.start(self.close_gap)  # it may be that there is no plan
        if search.pause():
            return
        self._planner = Planner(designer, self._exchange, search)
        for _ in range(search.options.threads - 2):
            self.start(partial(self._planner.assist))  # a new callable each time, to start each
        self._planner.run(self._hint, on_stall=self._call_for_milp)
        self.start(self.close_gap)

    def prove_bounds(self) -> None:
        search, exchange = self._search, self._exchange
        try:
            search.phase = "bounding"
            tree = Tree(Dual(self._net, search), search)
            pace = Pace(search)
            for point in tree.explore():
                exchange.split_gain = tree.split_gain
                exchange.post(tree.dual, tree.root, point)
                if search.pause() or search.bound - tree.split_gain >= exchange.ceiling * (
                    1 - STALLED
                ):
                    break
                if not tree.has_branched:
                    pace = Pace(search)
                else:
                    pace.lend_if_slow(exchange.ceiling + tree.split_gain, self._help_with_plans)
        finally:
            self._is_branching = False
            exchange.finish()
        if self._planner and self.close_gap not in self._threads:
            self._planner.assist()

    def search_kernel(self) -> None:
        search_kernel(self._net, self._exchange.dual.rate, self._exchange.root, self._search)

    def close_gap(self) -> None:
        if not self._search.is_over():
            self._search.phase = "branch and cut"
            Milp(formulations.strengthened(self._net), self._search).solve()

    def start(self, work: Callable[[], None], share: float = 1.0) -> threading.Thread:
        """Start a search, unless it has begun already."""

        def take_turns() -> None:
            with self._search.turns.working(share):
                work()

        with self._lock:
            if work not in self._threads:
                self._threads[work] = self._search.spawn(take_turns)
            return self._threads[work]

    def wait(self) -> None:
        while running := [thread for thread in list(self._threads.values()) if thread.is_alive()]:
            running[0].join()

    def _help_with_plans(self) -> None:
        net, is_near = self._net, self._search.gap < KERNEL_GAP
        if self._planner and net.has_steps:
            self._planner.improve()
        elif is_near and net.is_linear and len(net.arcs) > SMALL_ARCS and len(net.covers.need):
            self.start(self.search_kernel, share=2)

    def _call_for_milp(self) -> bool:
        """Plans have stalled: start the MILP if it may help, and leave it a tiny problem."""
        is_due = len(self._net.arcs) <= min(LARGE_ARCS, ARCS_A_SECOND * self._search.seconds)
        is_last = len(self._net.arcs) > LARGE_ARCS and not self._is_branching
        if is_due or is_last or self._search.incumbent is None:
            self.start(self.close_gap)
        return len(self._net.arcs) <= TINY_ARCS

"""The search for the first-stage design: a root bound, a dive, and branch and bound."""

import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from math import inf, isfinite

import numpy as np

from entrepot.options import is_tuned
from entrepot.v1 import plan_pb2
from entrepot_solver.model import formulations
from entrepot_solver.stochastic import causes, tasks
from entrepot_solver.stochastic.candidates import Candidates
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.extensive_form import ExtensiveForm
from entrepot_solver.stochastic.relaxation import StochasticRelaxation
from entrepot_solver.stochastic.state import Hedge
from entrepot_solver.stochastic.tree import Tree

WIDER = 0.5, 0.25, 0.05  # how open a fractional site must be to open, while there is no plan
# A first design is rounded from coarse prices after so many seconds, or so many surveys if longer.
PATIENCE, SURVEYS = 15.0, 3
TINY_ARCS = (
    1_500  # in all scenarios together: the extensive form mostly ends before branching starts
)
LARGE_ARCS = 200_000  # with more, it is tried only while there is no plan
ARCS_A_SECOND = 1_000  # it first runs once the rest has had this long


class Method:
    """Bounds all designs, plans the promising ones, and branches until the gap is reached."""

    def __init__(self, hedge: Hedge, start: plan_pb2.Plan | None) -> None:
        self._hedge, self._search, self._start = hedge, hedge.search, start
        self.designs = DesignPool(hedge)
        self._milp_seconds = 2.0

    def run(self) -> None:
        hedge, search = self._hedge, self._search
        if not self._survey():
            return
        search.is_infeasible = any(terms.is_infeasible for terms in hedge.terms)
        if not search.is_infeasible:
            self._resume()
            if is_tuned(search.options):
                self._decompose()
            else:
                search.phase = "branch and cut"
                paper = partial(formulations.paper, options=search.options)
                milp = ExtensiveForm(hedge, paper, self.designs.of)
                if search.plan is None:
                    milp.start()
                milp.settle()
        if search.is_infeasible and not search.causes:
            causes.explain(hedge)

    def _survey(self) -> bool:
        """Check and price every scenario."""
        hedge, search, is_priced = self._hedge, self._search, is_tuned(self._search.options)
        for _ in range(2):
            surveys = [tasks.Survey(n, hedge.shared_plants, is_priced) for n in range(len(hedge))]
            if not (terms := hedge.ask_all(surveys) or []):
                return False
            # A plant that costs one scenario nothing is open there, unless another may close it.
            is_free = np.array([each.is_free_plant for each in terms])
            if not (is_shared := is_free.any(axis=0) & ~is_free.all(axis=0)).any():
                break
            hedge.shared_plants = np.flatnonzero(is_shared)
        hedge.terms = terms
        unavoidable = np.array([each.unavoidable_cost for each in terms])
        search.unavoidable_cost = hedge.expected(unavoidable)
        search.warnings += dict.fromkeys(w for each in terms for w in each.warnings.splitlines())
        self.designs.hardest = int(unavoidable.argmax())
        self.designs.multipliers = [each.multipliers for each in terms]
        return True

    def _resume(self) -> None:
        """Plan the start's design, from its own plans if it is a hedge's."""
        start, hedge = self._start, self._hedge
        if start is not None and start.warehouses:
            self._search.phase = "first plan"
            plans = {part.name: part.plan.SerializeToString() for part in start.scenarios}
            starts = [plans.get(name, b"") for name in hedge.names]
            self.designs.plan(self.designs.of(hedge.first_stage.size_chosen(start)), starts=starts)

    def _decompose(self) -> None:
        hedge, search, designs = self._hedge, self._search, self.designs
        self._patience = min(max(PATIENCE, SURVEYS * search.seconds), search.options.time_limit / 5)
        relaxation = StochasticRelaxation(hedge)
        self._tree = tree = Tree(hedge, relaxation, designs)
        self._candidates = Candidates(hedge, relaxation, designs)
        search.phase = "bounding"
        for prices in tree.solve_root():
            designs.multipliers = prices.multipliers
            if self._is_overdue:
                self._candidates.add(prices)
                self._plan_first()
        if isfinite(tree.root.bound):
            search.phase = "rounding"
            for _ in self._candidates.dive(tree.root):
                if self._is_overdue:
                    self._plan_first()
            self._candidates.add(tree.root, WIDER[1])
            self._plan_first()
        search.is_infeasible = tree.bound == inf and search.plan is None
        if search.plan is None and not search.is_infeasible:
            self._find_any_design()
        if hedge.arcs <= TINY_ARCS:
            self._close_gap()
        self._share_time()

    def _share_time(self) -> None:
        """Run the activity that has had the least time for its weight, its next turn included."""
        search = self._search
        turn: dict[Callable[[], None], float] = defaultdict(float)
        turn[self._improve] = search.seconds / 2
        spent: dict[Callable[[], None], float] = defaultdict(float)
        while not (search.is_over() or search.is_infeasible) and (weights := self._activities()):
            activity = min(weights, key=lambda it: spent[it] + turn[it] / weights[it])
            began = time.monotonic()
            for other in spent.keys() - weights.keys():  # no time is saved up while idle
                spent[other] = max(spent[other], spent[activity])
            activity()
            turn[activity] = time.monotonic() - began
            spent[activity] += turn[activity] / weights[activity]
            search.is_infeasible |= self._tree.bound == inf and search.plan is None

    def _activities(self) -> dict[Callable[[], None], float]:
        hedge, search, best = self._hedge, self._search, self._search.best
        weights: dict[Callable[[], None], float] = {}
        if best and self.designs.unsettled(best):
            bound = max(hedge.expected(best.bounds), search.bound)
            design = max(bound - search.bound, 1e-9 * search.cost, 1e-300)
            weights[self._improve] = float(np.clip(0.5 * (search.cost - bound) / design, 0.1, 4))
        if self._candidates.is_promising:
            weights[self._candidates.plan_next] = 1.0
        if self._tree.can_branch:
            weights[self._branch] = 1.0
        is_due = hedge.arcs <= (min(LARGE_ARCS, ARCS_A_SECOND * search.seconds) if weights else inf)
        if self._milp_seconds and (best is None or (is_due and hedge.arcs <= LARGE_ARCS)):
            weights[self._close_gap] = 0.5
        return weights

    def _improve(self) -> None:
        self._search.phase = "planning"
        if best := self._search.best:
            self.designs.plan(best)

    def _branch(self) -> None:
        self._search.phase = "branching"
        if (prices := self._tree.branch()) and prices.bound < self._search.cost:
            self._candidates.add(prices)

    def _close_gap(self) -> None:
        """Run the extensive form for twice as long each time, until a run ends before its limit."""
        search = self._search
        if not (search.is_over() or search.is_infeasible):
            search.phase, began = "branch and cut", search.seconds
            seconds = max(self._milp_seconds, self._hedge.arcs / ARCS_A_SECOND)
            ExtensiveForm(self._hedge, formulations.strengthened, self.designs.of, seconds).settle()
            self._milp_seconds = 2 * seconds if search.seconds - began >= seconds else 0.0

    @property
    def _is_overdue(self) -> bool:
        """Whether any design is wanted now, rather than a good one later."""
        return self._search.plan is None and self._search.seconds > self._patience

    def _plan_first(self) -> None:
        """Plan candidates until one serves every scenario."""
        while self._candidates.is_promising and not (self._search.best or self._search.is_over()):
            self._candidates.plan_next()

    def _find_any_design(self) -> None:
        """Try wider designs; where even the widest fails, try the scenarios' own designs."""
        hedge, designs, root = self._hedge, self.designs, self._tree.root
        for threshold in WIDER:
            self._candidates.add(root, threshold)
            self._plan_first()
            if self._search.best:
                return
        failing = [designs.hardest]
        if (size_chosen := self._candidates.nearest(root.size_share + 0.6, root, 0.5)) is not None:
            designs.plan(widest := designs.of(size_chosen), is_whole=True)
            failing = np.flatnonzero(np.isinf(widest.costs)).tolist()
        for size_chosen in causes.try_alone(hedge, failing, self._search.seconds_left / 4):
            if self._search.plan is None and not self._search.is_infeasible:
                designs.plan(designs.of(size_chosen))

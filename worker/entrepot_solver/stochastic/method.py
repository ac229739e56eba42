"""The search for the first-stage design: a root bound, a dive, and branch and bound."""

from functools import partial
from math import inf, isfinite

import numpy as np

from entrepot.options import is_tuned
from entrepot.v1 import plan_pb2
from entrepot_solver.model import formulations
from entrepot_solver.search.runtime.scheduler import Scheduler, Step, Weights
from entrepot_solver.stochastic import causes, tasks
from entrepot_solver.stochastic.bounding import Bounding
from entrepot_solver.stochastic.candidates import Candidates
from entrepot_solver.stochastic.design_pool import DesignPool
from entrepot_solver.stochastic.extensive_form import ExtensiveForm
from entrepot_solver.stochastic.relaxation import StochasticRelaxation
from entrepot_solver.stochastic.state import Hedge


class Method:
    """Bounds all designs, plans the promising ones, and branches until the gap is reached."""

    def __init__(self, hedge: Hedge, start: plan_pb2.Plan | None) -> None:
        self._hedge, self._search, self._start = hedge, hedge.search, start
        self.designs = DesignPool(hedge)
        self._parameters = hedge.search.parameters
        self._milp_work = self._parameters.extensive_work
        self._improve, self._try = Step(self._plan_best), Step(self._plan_candidate)
        self._branch, self._vary = Step(self._branch_once), Step(self._vary_best)
        self._milp = Step(self._close_gap)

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
                milp.solve()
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
        hedge, search, designs, parameters = (
            self._hedge,
            self._search,
            self.designs,
            self._parameters,
        )
        patience = max(parameters.hedge_patience, parameters.patience_in_surveys * search.work)
        self._patience = min(patience, search.work_in_time_limit / 5)
        relaxation = StochasticRelaxation(hedge)
        self._bounding = bounding = Bounding(hedge, relaxation, designs)
        self._candidates = Candidates(hedge, relaxation, designs)
        search.phase = "bounding"
        for prices in bounding.solve_root():
            designs.multipliers = prices.multipliers
            if self._is_overdue:
                self._candidates.add(prices)
                self._plan_first()
        if isfinite(bounding.root.bound):
            search.phase = "rounding"
            for _ in self._candidates.dive(bounding.root, relaxation.all):
                if self._is_overdue:
                    self._plan_first()
            self._candidates.add(bounding.root, parameters.wider[1])
            self._plan_first()
        self._note_infeasibility()
        if search.plan is None and not search.is_infeasible:
            self._find_any_design()
        if hedge.arcs <= parameters.hedge_tiny_arcs:
            self._close_gap()
        with Scheduler(search, cores=1) as scheduler:  # Each step spreads its tasks over the pool.
            scheduler.run(self._weigh)

    def _weigh(self) -> Weights:
        hedge, search, best, parameters = (
            self._hedge,
            self._search,
            self._search.best,
            self._parameters,
        )
        weights: Weights = {}
        if search.is_infeasible:
            return weights
        if self._candidates.is_promising:
            weights[self._try] = 1.0
        if self._bounding.tree.can_branch:
            weights[self._branch] = 1.0
        if best and self.designs.unsettled(best):
            bound = max(hedge.expected(best.bounds), search.bound)
            design = max(bound - search.bound, 1e-9 * search.cost, 1e-300)
            weights[self._improve] = float(np.clip(0.5 * (search.cost - bound) / design, 0.1, 4))
        if best and self._bounding.tree.can_branch:
            weights[self._vary] = parameters.hedge_local_search_weight
        is_due = hedge.arcs <= parameters.extensive_arcs_per_work * search.work or not weights
        if self._milp_work and (best is None or (is_due and hedge.arcs <= parameters.large_arcs)):
            weights[self._milp] = 0.5
        return weights

    def _plan_candidate(self) -> None:
        self._candidates.plan_next()

    def _plan_best(self) -> None:
        self._search.phase = "planning"
        if best := self._search.best:
            self.designs.plan(best)

    def _branch_once(self) -> None:
        self._search.phase = "branching"
        if (prices := self._bounding.tree.branch()) and prices.bound < self._search.cost:
            self._candidates.add(prices)
        self._note_infeasibility()

    def _vary_best(self) -> None:
        self._search.phase = "local search"
        if best := self._search.best:
            self._candidates.vary(best, self._bounding.root)

    def _close_gap(self) -> None:
        """Run the extensive form for twice as long each time, until a run ends before its limit."""
        hedge, search = self._hedge, self._search
        if not (search.is_over() or search.is_infeasible):
            search.phase, began = "branch and cut", search.work
            work = max(self._milp_work, hedge.arcs / self._parameters.extensive_arcs_per_work)
            ExtensiveForm(hedge, formulations.strengthened, self.designs.of).solve(work)
            self._milp_work = 2 * work if search.work - began >= work else 0.0

    def _note_infeasibility(self) -> None:
        if self._bounding.tree.bound == inf and self._search.plan is None:
            self._search.is_infeasible = True

    @property
    def _is_overdue(self) -> bool:
        """Whether any design is wanted now, rather than a good one later."""
        return self._search.plan is None and self._search.work > self._patience

    def _plan_first(self) -> None:
        """Plan candidates until one serves every scenario."""
        while self._candidates.is_promising and not (self._search.best or self._search.is_over()):
            self._candidates.plan_next()

    def _find_any_design(self) -> None:
        """Try wider designs; where even the widest fails, try the scenarios' own designs."""
        hedge, designs, root = self._hedge, self.designs, self._bounding.root
        for threshold in self._parameters.wider:
            self._candidates.add(root, threshold)
            self._plan_first()
            if self._search.best:
                return
        failing = [designs.hardest]
        if (size_chosen := self._candidates.nearest(root.size_share + 0.6, root, 0.5)) is not None:
            designs.plan(widest := designs.of(size_chosen), is_whole=True)
            failing = np.flatnonzero(np.isinf(widest.costs)).tolist()
        for size_chosen in causes.try_alone(hedge, failing, self._search.work_in_time_limit / 4):
            if self._search.plan is None and not self._search.is_infeasible:
                designs.plan(designs.of(size_chosen))

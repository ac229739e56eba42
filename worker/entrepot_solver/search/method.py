"""The default method: branch and bound on a Lagrangian relaxation, beside primal heuristics.

Whenever a core is free, the steps are weighed, and the one that has had the least work for its
weight runs next. Nothing here depends on the clock.
"""

from functools import partial

from entrepot_solver.model import formulations
from entrepot_solver.network.network import Network
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.heuristics.kernel_search import search_kernel
from entrepot_solver.search.heuristics.planner import Planner
from entrepot_solver.search.kernels import compile_kernels
from entrepot_solver.search.milp import Milp, MilpModel
from entrepot_solver.search.prover import Prover
from entrepot_solver.search.runtime.scheduler import Calls, Scheduler, Step, Weights
from entrepot_solver.search.runtime.state import Search


def solve_default(net: Network, hint: Solution | None, search: Search) -> None:
    """Branching and the heuristics do nearly all; a MILP is there to finish small problems."""
    with Scheduler(search, search.options.threads) as scheduler:
        method, parameters = _Method(net, hint, search, scheduler), search.parameters
        if not len(net.demand):
            scheduler.run_alone(method.milp)
            return
        if len(net.arcs) <= parameters.tiny_arcs and parameters.uses_milp:
            scheduler.run_alone(method.milp, parameters.head_start)
        if not search.is_over():
            with search.clock_stopped():
                compile_kernels()
            scheduler.run(method.weigh)


class _Method:
    def __init__(
        self, net: Network, hint: Solution | None, search: Search, scheduler: Scheduler
    ) -> None:
        self._net, self._search, self._parameters = net, search, search.parameters
        self._scheduler, self._planner = scheduler, Planner(net, hint, search)
        self._prover = Prover(net, self._planner, scheduler, search)
        self.milp = Step(self._branch_and_cut, is_once=True, is_coarse=True)
        self._kernel = Step(self._search_kernel, is_once=True, is_coarse=True)

    def weigh(self) -> Weights:
        parameters, planner, prover = self._parameters, self._planner, self._prover
        is_slow = prover.is_slow
        # Round, dive, move sites, route and anneal; on a tiny problem, only until they stall.
        has_given_up = planner.has_stalled and len(self._net.arcs) <= parameters.tiny_arcs
        weights = {} if has_given_up else planner.weigh(is_lent_a_core=is_slow)
        # Ascend at the root, and then branch.
        if not prover.is_finished:
            lends = is_slow and self._net.has_steps
            weights[prover.step] = (
                parameters.slow_branching_weight if lends else parameters.branching_weight
            )
        # Solve a MILP on the sites that the relaxation favours, where branching is slow.
        if is_slow and self._suits_kernel_search():
            weights[self._kernel] = parameters.kernel_weight
        # Solve the whole MILP, where that may help or nothing else is left.
        if parameters.uses_milp:
            is_last = self._scheduler.is_idle and not any(weights.values())
            weights[self.milp] = 1.0 if is_last else self._weigh_milp()
        return weights

    def _weigh_milp(self) -> float:
        search, parameters, arcs = self._search, self._parameters, len(self._net.arcs)
        if arcs <= parameters.small_arcs:
            is_due = arcs <= parameters.small_milp_arcs_per_work * search.work
            return parameters.small_milp_weight * is_due
        if search.incumbent is None:  # It may be that there is no plan.
            has_failed = self._planner.has_tried_widest and arcs <= 4 * parameters.small_arcs
            return float(has_failed or self._planner.has_stalled)
        is_due = arcs <= min(parameters.large_arcs, parameters.milp_arcs_per_work * search.work)
        is_last = arcs > parameters.large_arcs and self._prover.is_finished
        return float(self._planner.has_stalled and (is_due or is_last))

    def _suits_kernel_search(self) -> bool:
        net, parameters = self._net, self._parameters
        is_tight = net.is_linear and len(net.covers.need) > 0
        is_near = self._search.gap < parameters.kernel_gap
        return is_tight and is_near and len(net.arcs) > parameters.small_arcs

    def _search_kernel(self) -> Calls:
        if root := self._planner.root:
            yield partial(search_kernel, self._net, root.dual.rate, root.point, self._search)

    def _branch_and_cut(self) -> Calls:
        net, search = self._net, self._search
        search.phase = "branch and cut"
        yield lambda: Milp(MilpModel.of(formulations.strengthened(net), search), search).solve()

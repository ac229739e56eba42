"""Repairs and rounds designs to feasible ones, with a small MILP of the contracts alone."""

import threading

import numpy as np
from scipy.sparse import csr_array

from entrepot_solver import work
from entrepot_solver.model import contracts, flows
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.model.highs import Program
from entrepot_solver.network.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.network.limits import Entries
from entrepot_solver.network.network import Network
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.plan.solution import Solution
from entrepot_solver.search.lagrangian.contract_graph import make_contract_graph, shortest_paths
from entrepot_solver.search.lagrangian.design_set import DesignSet


class Designer:
    """Finds designs that keep the contract rules and the limits on open sites.

    The limits that contracts relieve are summed into *needs*, one for each kind of capacity,
    product and period. A design is asked to cover those.
    """

    def __init__(self, net: Network, parameters: Parameters = DEFAULTS) -> None:
        self._most_work = parameters.rounding_work
        self.net, self._sites, limits = net, net.sites, net.limits
        self._contract_graph, self._all = make_contract_graph(net.sites), DesignSet.all(net.sites)
        gives_room = (limits.size_chosen < 0).sum(axis=1) > 0
        self._is_count = limits.is_count
        rows = np.flatnonzero(gives_room & ~self._is_count)
        key = np.column_stack([limits.family, limits.member("product"), limits.member("period")])
        keys, need = np.unique(key[rows], axis=0, return_inverse=True)
        self._sum_needs = csr_array(
            (np.ones(len(rows)), (need.ravel(), rows)), (len(keys), len(limits))
        )
        self.room: csr_array = -(self._sum_needs @ limits.size_chosen).tocsr()  # need, contract

        self._m = m = Formulation(net, net.arcs[np.arange(0)])
        self._starts, self._stops = contracts.add_contracts(m)
        contracts.count_recent_changes(m, self._starts, self._stops)
        flows.keep_limits(m, on_design_only=True)
        flows.cover_demand(m)
        m.define("need", period=keys[:, 2])
        self._need, each = m.variable("need", "need"), m.rows("need")
        m.require("open_room", each.one(self._need) - each.product(self.room, m.size_chosen) <= 0)
        self._program = Program(m.matrices()._replace(cost=np.zeros(m.columns)))
        self._program.set(
            mip_heuristic_run_feasibility_jump=False, mip_max_nodes=1, mip_rel_gap=0.01
        )
        self._lock = threading.Lock()

    def needs(self, size_share: Floats, arcs: Ints, flow: Floats) -> Floats:
        """What a fractional plan uses of each kind of capacity."""
        used = self._sum_needs @ (self.net.limits.flow[:, arcs] @ flow)
        return np.asarray(np.minimum(used, self.room @ size_share.ravel()) * (1 - 1e-4))

    def widest(self) -> Mask | None:
        """As many sites as may be open, in their largest sizes."""
        room = self.room.multiply(1 / np.maximum(self.room.max(axis=1).toarray(), 1e-300)[:, None])
        return self.nearest(1 + room.sum(axis=0).reshape(self._sites.may_choose.shape))

    def with_all_production(self, size_chosen: Mask) -> Mask | None:
        """A design with as many more plants and lines as may be open."""
        sites = self._sites
        makes = (sites.kind != "warehouse")[sites.site, None]
        if (sites.any_size(size_chosen) | sites.must_close)[sites.kind != "warehouse"].all():
            return size_chosen
        is_kept = (size_chosen.sum(axis=1) > 0) | (sites.total(size_chosen).sum(axis=1) == 0)[
            sites.site
        ]
        return self.nearest(
            np.where(makes, 0.6 * is_kept[:, None] + size_chosen, size_chosen * 1.0)
        )

    def extended(self, size_chosen: Mask, slots: Mask) -> Mask | None:
        """A feasible design that is open in some more slots too; None if there is no other."""
        found = self.nearest(2.0 * size_chosen + 1000.0 * slots[self._sites.site])
        return None if found is None or np.array_equal(found, size_chosen) else found

    def nearest(
        self, size_share: Floats, needs: Floats | float = 0.0, threshold: float = 0.5
    ) -> Mask | None:
        """Round a fractional design, by size and period, to one with the room that it `needs`."""
        sites = self._sites
        is_open = sites.total(size_share)
        wish = is_open[sites.site] - threshold + 0.1 * (size_share - is_open[sites.site])
        # Where a period's business is spread thinly, its likeliest warehouse opens all the same.
        likeliest = is_open[sites.kind == "warehouse"].max(axis=0, initial=0.05)
        wish += ((is_open >= likeliest) & (sites.kind == "warehouse")[:, None])[sites.site]
        size_chosen = self._solve(-wish, False, self._all, needs)
        return (
            self.nearest(size_share, 0.0, threshold)
            if size_chosen is None and np.any(needs)
            else size_chosen
        )

    def trim(self, solution: Solution) -> Solution:
        """Give a solution's flows the cheapest contracts that carry them."""
        limits, sites = self.net.limits, self._sites
        use = limits.flow[:, solution.arcs.id] @ solution.amounts
        use += limits.safety_stock @ solution.safety_stock.ravel()
        entries = limits.size_chosen.tocoo()
        excess = use[entries.row] + entries.data - limits.upper[entries.row]
        is_misfit = (excess > 1e-9 * np.abs(entries.data)) & ~self._is_count[entries.row]
        misfits = Entries.of(np.where(is_misfit, entries.col, -1)).row
        fits = sum_by(np.ones(len(misfits)), misfits, sites.may_choose.size) == 0
        allowed = np.vstack(
            [fits.reshape(sites.may_choose.shape) | solution.size_chosen, ~solution.is_used]
        )
        size_chosen = self._solve(sites.fixed_cost, True, self._all.within(allowed))
        trimmed = solution if size_chosen is None else solution.with_design(size_chosen)
        return min(trimmed, solution, key=lambda found: found.cost)

    def _solve(
        self, price: Floats, pays_changes: bool, designs: DesignSet, needs: Floats | float = 0.0
    ) -> Mask | None:
        """The cheapest of some designs: each site's own, if together they keep the rules."""
        work.DESIGN.count(price.size)
        sites, limits, contract_graph = self._sites, self.net.limits, self._contract_graph
        contract_graph = contract_graph._replace(cost=contract_graph.cost * pays_changes)
        # A slight preference for being closed, and for the earlier size, breaks ties.
        ties = (
            1e-9
            * np.abs(price).mean()
            * (1 + np.sqrt(np.arange(price.size)).reshape(price.shape) % 1)
        )
        found = shortest_paths(
            contract_graph, designs.allowed, price + ties + 1e-200, np.zeros(len(sites))
        )
        if np.isinf(found.cost).any():
            return None
        size_chosen = np.asarray(
            found.reduced_costs[: sites.sizes] <= 1e-13 * np.abs(price).sum(axis=1, keepdims=True)
        )
        is_feasible = np.isfinite(
            shortest_paths(
                contract_graph,
                DesignSet.only(sites, size_chosen).allowed,
                price,
                np.zeros(len(sites)),
            ).cost
        ).all()
        is_feasible &= (sites.total(size_chosen) <= 1).all() and (
            limits.room(size_chosen)[self._is_count] >= 0
        ).all()
        is_feasible &= self.net.covers.can_hold(size_chosen)
        if is_feasible and (self.room @ (size_chosen.ravel() * 1.0) >= needs).all():
            return size_chosen

        m, program, unit = self._m, self._program, 64 / (np.median(np.abs(price)) or 1.0)
        changes = [
            (self._starts, sites.opening_cost),
            (self._stops, sites.closing_cost[sites.site]),
            (m.changes, sites.changes.cost),
        ]
        with self._lock:
            program.price(m.size_chosen.columns, np.minimum(price * unit, 1e9))
            for terms, cost in changes:
                program.price(terms.columns, np.minimum(cost * pays_changes * unit, 1e9))
            program.bound(m.is_open.columns, ~designs.allowed[sites.sizes :], 1)
            program.bound(m.size_chosen.columns, 0, designs.allowed[: sites.sizes])
            program.bound(self._need.columns, needs, np.inf)
            program.highs.clearSolver()  # Its answer must not depend on who asked before.
            program.run(np.inf, work.exceeds(self._most_work))
            if not program.has_solution:
                return None
            return m.size_chosen.value(program.values()).reshape(price.shape) > 0.5

"""The model with every limit made elastic, and no cost but that of stretching them."""

from dataclasses import replace
from enum import Flag, auto

import numpy as np

from entrepot_solver.diagnosis.contracts import barred_sizes
from entrepot_solver.model import contracts, formulations
from entrepot_solver.model.algebra import Expression, Terms
from entrepot_solver.model.flows import SLOT
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Mask, take
from entrepot_solver.network.curves import Curves
from entrepot_solver.network.demand import Demand
from entrepot_solver.network.graph import build_graph
from entrepot_solver.network.limits import Entries, Limit, Sort
from entrepot_solver.network.network import Network, state_rules
from entrepot_solver.network.parts import Parts
from entrepot_solver.network.sites import Reason
from entrepot_solver.network.tables import Cell

# Of two equal changes, the terms of a contract give way before a decision that the planner stated.
_STATED = 1.25


class Kind(Flag):
    """What may be changed."""

    CAPACITY = auto()
    STATUS = auto()
    FIXED = auto()
    TERMS = auto()
    COUNT = auto()
    LIMIT = auto()
    RULES = STATUS | FIXED | TERMS | COUNT | LIMIT


_KINDS = {Sort.CAPACITY: Kind.CAPACITY, Sort.COUNT: Kind.COUNT, Sort.RULE: Kind.LIMIT}


def loosen(net: Network, demand: Demand) -> Network:
    """The network with no limits, and no rules on its contracts.

    Arcs and big Ms are derived from the limits, so a model that may pass them must start from this.
    """
    sites, curves = net.sites, net.curves
    free, one_period = np.zeros_like(sites.forced_open), np.ones_like(sites.closing_cost)
    parts = Parts(
        tables=net.tables,
        sites=replace(
            sites,
            forced_open=free,
            forced_closed=free,
            on_offer=np.ones_like(sites.on_offer),
            min_contract=sites.min_contract._replace(values=one_period),
            min_wait=sites.min_wait._replace(values=one_period),
        ),
        nodes=net.nodes,
        lanes=net.lanes,
        demand=demand,
        production=net.production,
        # Safety stock matters only where some limit counts it.
        curves=Curves(
            curves.delivered,
            curves.stock * any(len(f.safety_stock.row) for f in net.limits.families),
        ),
        site_capacity=np.full(net.site_capacity.shape, np.inf),
        max_production=np.where(net.production.is_listed, np.inf, 0.0),
    )
    return Network.of(build_graph(parts), [])


class Elastic:
    """A loosened network's model, with the limits of `net` put back beside their slack.

    Breaking a rule for one period costs as much as adding a mean period's demand to a capacity.
    """

    def __init__(self, net: Network, loose: Network, *, with_flows: bool = True) -> None:
        self._sites = net.sites
        self.slack: list[tuple[Kind, Terms]] = []
        self.rule_price = max(net.demand.weight.sum() / max(net.periods, 1), 1.0)
        self.limits = [f for f in state_rules(loose) if with_flows or f.sort is Sort.COUNT]
        self.m = m = Formulation(loose, None if with_flows else loose.arcs[np.arange(0)])
        changes = contracts.add_contracts(m)
        contracts.sum_over_runs(m, *changes)
        if with_flows:
            formulations.add_operations(m)
        m.forget_costs()
        if not with_flows:  # the more sites a design opens, the likelier it is to have a plan
            m.pay(m.is_open * (-self.rule_price / (10 * net.sites.slots + 1)))
        self._stretch_statements()
        self._stretch_terms(*changes)
        self._stretch_limits()

    def _slack(self, kind: Kind, name: str, *dims: str, where: Mask, price: float = 1) -> Terms:
        terms = self.m.variable(name, *dims, where=where)
        self.m.pay(
            terms * (price if kind in Kind.CAPACITY | Kind.LIMIT else price * self.rule_price)
        )
        self.slack.append((kind, terms))
        return terms

    def _stretch_statements(self) -> None:
        """elastic_open: is_open + released ≥ 1.
        elastic_closed: Σ size_chosen over the barred sizes ≤ released.
        """
        m, sites, reasons = self.m, self._sites, len(Reason)
        m.define("reason", reason=np.arange(reasons))
        dims, barred = (*SLOT, "reason"), barred_sizes(sites)
        each, row = m.rows(*dims), sites.size_slot[:, None] * reasons + np.arange(reasons)
        is_barred = np.isin(np.arange(each.size), row.ravel()[barred.ravel()])
        is_stated, released = is_barred | sites.forced_open.ravel(), Terms.zeros(each.size)
        for reason in Reason:
            kind = {Reason.STATUS: Kind.STATUS, Reason.FIXED: Kind.FIXED}.get(reason, Kind.TERMS)
            where = is_stated & (np.arange(each.size) % reasons == reason)
            price = 1 if kind is Kind.TERMS else _STATED
            released = released.otherwise(
                self._slack(kind, f"released_{reason}", *dims, where=where, price=price)
            )
        kept = each.one(m.is_open[np.arange(each.size) // reasons]) + each.one(released)
        m.require("elastic_open", kept >= each.constant(1, sites.forced_open))
        chosen = each.sum(m.size_chosen[np.arange(barred.size) // reasons] * barred, by=row)
        m.require("elastic_closed", chosen - each.one(released) <= each.constant(0, is_barred))

    def _stretch_terms(self, starts: Terms, stops: Terms) -> None:
        """elastic_contract, elastic_wait: min_contract and min_wait, less the periods cut."""
        m, sites, each = self.m, self._sites, self.m.rows(*SLOT)
        for is_contract, least in (True, sites.least_contract), (False, sites.least_wait):
            first, later, length = contracts.runs(least)
            is_open = each.sum(m.is_open[later], by=first)
            began = (starts if is_contract else stops) * length[sites.size_slot]
            owed = each.sum(began, by=sites.size_slot)
            name = "contract_cut" if is_contract else "wait_cut"
            cut = each.one(self._slack(Kind.TERMS, name, *SLOT, where=length > 1))
            if is_contract:
                m.require("elastic_contract", owed - is_open - cut <= each.constant(0, length > 1))
            else:
                m.require("elastic_wait", owed + is_open - cut <= each.constant(length, length > 1))

    def _stretch_limits(self) -> None:
        """Each limit's rows, one for each allowance, eased by what its cell is changed by.

        A change to a cell counts once, however many periods it governs, as it does for the planner.
        """
        m = self.m
        for limit in self.limits:
            cells: dict[Cell | None, int] = {None: -1}
            cell = np.array([cells.setdefault(c, len(cells) - 1) for c in limit.allowances.cell])
            rows, dim = f"{limit.name}_allowance", f"{limit.name}_cell"
            m.define(rows, row=limit.allowances.row)
            m.define(dim, cell=np.arange(len(cells) - 1))
            eased = self._slack(
                _KINDS[limit.sort], f"eased_{limit.name}", dim, where=np.array(True)
            )
            each = m.rows(rows)
            excess = self._excess(limit, rows, cell >= 0) - each.one(eased[cell])
            m.require(limit.name, excess <= each.constant(0, cell >= 0))

    def _excess(self, limit: Limit, dim: str, is_filled: Mask) -> Expression:
        """By allowance, how far the use passes it; nothing while another size is taken."""
        m, allowed, each = self.m, limit.allowances, self.m.rows(dim)
        amount, has_contract = np.where(is_filled, allowed.amount, 0.0), allowed.contract >= 0

        def total(entries: Entries, terms: Terms, factor: np.ndarray | float = 1.0) -> Expression:
            matrix = entries.matrix(len(limit), len(terms)).tocsr()[allowed.row]
            return each.product(matrix.multiply(np.reshape(factor, (-1, 1))), terms)

        use = total(limit.size_chosen, m.size_chosen)
        if limit.sort is not Sort.COUNT:
            use = use + total(limit.flow, m.flow) + total(limit.safety_stock, m.safety_stock)
        if limit.per is not None:
            allowance = total(limit.per, m.flow, amount)
        elif limit.is_minimum:
            allowance = each.one(m.size_chosen[allowed.contract] * amount) + each.constant(
                amount * ~has_contract
            )
        else:  # a closed site uses nothing anyway
            sites = self._sites
            has_sizes = take(sites.size_count[sites.site] > 1, allowed.contract // sites.periods)
            relief = np.maximum(limit.greatest_use(m.net)[allowed.row] - amount, 0) * has_sizes
            allowance = each.constant(amount + relief) - each.one(
                m.size_chosen[allowed.contract] * relief
            )
        return allowance - use if limit.is_minimum else use - allowance

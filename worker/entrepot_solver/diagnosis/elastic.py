"""The model with every limit made elastic, and no cost but that of stretching them."""

from enum import Flag, auto

import numpy as np

from entrepot_solver.data.arrays import Floats, Ints, Mask, spread
from entrepot_solver.data.network import Network
from entrepot_solver.diagnosis.rules import FIXED, SOURCES, STATUS, Rules
from entrepot_solver.model import contracts, formulations
from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.flows import SLOT
from entrepot_solver.model.formulation import Formulation

_COSTS = "production", "closing", "holding", "handling", "fixed", "opening"
# Of two equal changes, the terms of a contract give way before a decision that the planner stated.
_STATED = 1.25


class Kind(Flag):
    """What may be changed."""

    CAPACITY = auto()
    STATUS = auto()
    FIXED = auto()
    TERMS = auto()
    COUNT = auto()
    RULES = STATUS | FIXED | TERMS | COUNT


def loosen(rules: Rules, shortage_cost: Floats, sourcing: int) -> Network:
    """The network with no limits and no other costs.

    Arcs and big Ms are derived from the limits, so a model that may pass them must start from this.
    """
    net = rules.net
    is_listed = (net.production_capacity > 0) | (rules.cells.production_capacity >= 0)
    must_open = np.zeros_like(net.must_open)
    must_open[:, :1] = net.initial_stock.any(axis=1, keepdims=True)
    changes = {
        **{f"{kind}_cost": 0 for kind in _COSTS},
        **{f"{kind}_capacity": np.inf for kind in ("plant", "storage", "throughput")},
        "production_capacity": np.where(is_listed, np.inf, 0),
        "shortage_cost": shortage_cost,
        "weight_cost": np.where(np.isfinite(net.best_rate), 0, np.inf).reshape(-1, net.periods),
        "must_open": must_open,
        "must_close": False,
        "on_offer": True,
        "min_contract": 1,
        "min_wait": 1,
        "min_open": 0,
        "max_open": np.inf,
        # Safety stock is in the way only where storage is limited.
        "curve_stock": net.curve_stock * np.isfinite(net.storage_capacity).any(),
    }
    dataset = net.dataset.copy(deep=True)
    for name, values in changes.items():
        dataset[name].values[...] = values
    return Network(dataset, sourcing)


class Elastic:
    """A loosened network's model, with the limits of `rules.net` put back beside their slack.

    Breaking a rule for one period costs as much as adding a mean period's demand to a capacity.
    """

    def __init__(self, rules: Rules, loose: Network, *, with_flows: bool = True) -> None:
        self._rules, self._net = rules, rules.net
        self.slack: list[tuple[Kind, Terms]] = []
        self.rule_price = max(self._net.demand_weight.sum() / max(self._net.periods, 1), 1.0)
        no_arcs = None if with_flows else rules.net.arcs[np.arange(0)]
        self.m = m = Formulation(loose, no_arcs)
        changes = contracts.add_contracts(m)
        contracts.sum_over_runs(m, *changes)
        self._stretch_statements()
        self._stretch_terms(*changes)
        self._stretch_counts()
        if with_flows:
            formulations.add_operations(m)
            self._stretch_capacities()
        else:  # the more warehouses a design opens, the likelier it is to have a plan
            m.pay(m.is_open * (-self.rule_price / (10 * loose.slots + 1)))
        m.finish()

    def _slack(self, kind: Kind, name: str, *dims: str, where: Mask, price: float = 1) -> Terms:
        terms = self.m.variable(name, *dims, where=where)
        self.m.pay(terms * (price if kind is Kind.CAPACITY else price * self.rule_price))
        self.slack.append((kind, terms))
        return terms

    def _stretch_statements(self) -> None:
        """elastic_open: is_open + lifted ≥ 1. elastic_closed: Σ takes of barred sizes ≤ lifted."""
        m, net, rules = self.m, self._net, self._rules
        m.define("source", source=np.array(SOURCES))
        dims = "source", *SLOT
        each, source = m.rows(*dims), np.repeat(SOURCES, net.slots)
        row = np.array(SOURCES)[:, None] * net.slots + net.offer_slot
        is_barred = np.isin(np.arange(each.size), row.ravel()[rules.barred.ravel()])
        is_stated, lifted = is_barred | rules.must_open.ravel(), Terms.zeros(each.size)
        for index in SOURCES:
            kind = {STATUS: Kind.STATUS, FIXED: Kind.FIXED}.get(index, Kind.TERMS)
            where, price = is_stated & (source == index), 1 if kind is Kind.TERMS else _STATED
            slack = self._slack(kind, f"lifted_{index}", *dims, where=where, price=price)
            lifted = lifted.otherwise(slack)
        kept = each.one(m.is_open[np.tile(np.arange(net.slots), len(SOURCES))]) + each.one(lifted)
        m.require("elastic_open", kept >= each.constant(1, rules.must_open))
        takes = m.takes[np.tile(np.arange(len(m.takes)), len(SOURCES))]
        taken = each.sum(takes * rules.barred, by=row)
        m.require("elastic_closed", taken - each.one(lifted) <= each.constant(0, is_barred))

    def _stretch_terms(self, starts: Terms, stops: Terms) -> None:
        """elastic_contract, elastic_wait: min_contract and min_wait, less the periods cut."""
        m, net = self.m, self._net
        each = m.rows(*SLOT)
        for is_contract, least in (True, net.min_contract), (False, net.min_wait):
            length = np.minimum(least, net.periods - np.arange(net.periods)).ravel()
            first, offset = spread(length)
            is_open = each.sum(m.is_open[first + offset], by=first)
            began = (starts if is_contract else stops) * length[net.offer_slot]
            owed = each.sum(began, by=net.offer_slot)
            name = "contract_cut" if is_contract else "wait_cut"
            cut = each.one(self._slack(Kind.TERMS, name, *SLOT, where=length > 1))
            if is_contract:
                m.require("elastic_contract", owed - is_open - cut <= each.constant(0, length > 1))
            else:
                m.require("elastic_wait", owed + is_open - cut <= each.constant(length, length > 1))

    def _stretch_counts(self) -> None:
        """elastic_min_open, elastic_max_open: least − fewer ≤ Σ is_open ≤ greatest + more."""
        m, net, each = self.m, self._net, self.m.rows("period")
        count = each.sum(m.is_open, by=np.arange(net.slots) % net.periods)
        fewer = self._slack(Kind.COUNT, "fewer", "period", where=net.min_open > 0)
        more = self._slack(Kind.COUNT, "more", "period", where=np.isfinite(net.max_open))
        least = each.constant(net.min_open, net.min_open > 0)
        m.require("elastic_min_open", count + each.one(fewer) >= least)
        m.require("elastic_max_open", count - each.one(more) <= each.constant(net.max_open))

    def _stretch_capacities(self) -> None:
        """elastic_production, elastic_plant, elastic_storage, elastic_throughput.

        Each reads: use ≤ capacity + what its cell is raised by, + M for a size that is not taken.
        """
        m, net, cells, arcs = self.m, self._net, self._rules.cells, self.m.arcs
        m.define("cell", cell=np.arange(cells.capacities))
        raised = self._slack(Kind.CAPACITY, "raised", "cell", where=np.ones(cells.capacities, bool))

        def site_period(lane_site: Ints) -> Ints:
            site = lane_site[arcs.lane]
            return np.where(site >= 0, site * net.periods + arcs.period, -1)

        each, cell = m.rows("plant", "product", "period"), cells.production_capacity
        excess = each.sum(m.flow, by=arcs.source) - each.one(raised[cell])
        m.require("elastic_production", excess <= each.constant(net.production_capacity, cell >= 0))
        each, cell = m.rows("plant", "period"), cells.plant_capacity
        excess = each.sum(m.flow, by=site_period(net.lane_plant)) - each.one(raised[cell])
        m.require("elastic_plant", excess <= each.constant(net.plant_capacity))

        supply = np.broadcast_to(m.net.greatest_supply, net.node_shape)
        each = m.rows("offer", "period")
        offers = np.bincount(net.offer_warehouse, minlength=net.warehouses)
        first_offer = np.cumsum(offers) - offers

        def within(name: str, uses: list[tuple[Terms, Ints]], most: Floats, limit: str) -> None:
            capacity = getattr(net, limit)
            relief = np.maximum(most.sum(axis=1)[net.offer_warehouse] - capacity, 0)
            relief *= (offers > 1)[net.offer_warehouse, None]  # closed, it uses nothing anyway
            excess = each.one(m.takes * relief) - each.one(raised[getattr(cells, limit)])
            for terms, slot in uses:
                house, period = np.divmod(slot, net.periods)
                term, nth = spread(np.append(offers, 0)[house])
                row = (first_offer[house[term]] + nth) * net.periods + period[term]
                excess = excess + each.sum(terms[term], by=row)
            m.require(name, excess <= each.constant(capacity + relief))

        held = [(m.stock, net.node_slot), (m.safety_stock, net.node_slot)]
        within("elastic_storage", held, supply + net.curves.at(supply), "storage_capacity")
        shipped = [(m.flow, site_period(net.lane_origin))]
        within("elastic_throughput", shipped, supply, "throughput_capacity")

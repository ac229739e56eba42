"""Flows on arcs of every kind: their balances, the sites that they need, and their limits."""

import numpy as np

from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arcs import Kind
from entrepot_solver.network.arrays import Ints, Mask, number, sum_by, take
from entrepot_solver.network.limits import Sort

POOL = "warehouse", "product", "period"
NODE = "place", "product", "period"
SLOT = "site", "period"


def add_flows(m: Formulation, given: Terms | None = None) -> None:
    """Add a variable for each arc, with its cost, where `given` does not stand in for it."""
    arcs, pools = m.arcs, m.net.nodes.pools
    m.flow = Terms.zeros(len(arcs)) if given is None else given
    is_new, makes = m.flow.columns < 0, arcs.kind == Kind.MAKE

    def add(name: str, dims: tuple[str, ...], chosen: Mask, position: Ints) -> None:
        if (chosen := chosen & is_new).any():
            position = np.where(chosen, position, -1)
            upper_bound = sum_by(arcs.upper_bound, position, m.rows(*dims).size)
            terms = m.variable(name, *dims, upper=upper_bound, where=upper_bound > 0, amount=True)
            m.flow = m.flow.otherwise(terms[position])

    m.define_arcs("shipment", arcs.ships)
    at_plant = "plant", "product", "period"
    add("flow", ("shipment",), arcs.ships, number(arcs.ships))
    add("made", at_plant, makes & (arcs.head >= pools), arcs.head - pools)
    add("used", at_plant, arcs.kind == Kind.USE, arcs.tail - pools)
    add("supplied", POOL, makes & (arcs.head < pools), arcs.head)
    add("stock", POOL, arcs.kind == Kind.HOLD, arcs.tail)
    add("shortage", ("order",), arcs.kind == Kind.FALL_SHORT, arcs.demand)
    limits, is_slack = m.net.limits, arcs.kind == Kind.EXCEED
    m.define("soft_limit", limit=limits.soft_rows, period=limits.member("period")[limits.soft_rows])
    add("excess", ("soft_limit",), is_slack, arcs.id - (len(m.net.arcs) - len(limits.soft_rows)))
    m.pay(m.flow * arcs.cost)


def meet_demand(m: Formulation) -> None:
    """demand: Σ flow to the customer + shortage = demand."""
    each = m.rows("order")
    m.require("demand", each.sum(m.flow, by=m.arcs.demand) == each.constant(m.net.demand.weight))


def balance_nodes(m: Formulation) -> None:
    """balance: all that leaves a node, is held or is used − all that arrives = its supply."""
    net, arcs, each = m.net, m.arcs, m.rows(*NODE)
    makes = np.flatnonzero(arcs.kind == Kind.MAKE)
    drawn = each.product(net.inputs[:, arcs.id[makes]], m.flow[makes])
    moved = each.sum(m.flow, by=arcs.tail) - each.sum(m.flow, by=arcs.head)
    m.require("balance", moved + drawn == each.constant(net.nodes.supply))


def idle_when_closed(m: Formulation) -> None:
    """idle_when_closed: a warehouse's stock + departures, or what a plant makes ≤ M × is_open.

    line_when_making: made ≤ M × is_open of its production line.
    """
    net, arcs, each = m.net, m.arcs, m.rows(*NODE)
    is_made = (arcs.kind == Kind.MAKE) & (arcs.head >= net.nodes.pools)
    node = np.where(is_made, arcs.head, np.where(arcs.tail < net.nodes.pools, arcs.tail, -1))
    upper_bound = np.minimum(sum_by(arcs.upper_bound, node, each.size), net.amounts.through.ravel())
    is_decided = ~net.sites.must_open.ravel()[net.nodes.slot]
    allowed = each.one(m.is_open[net.nodes.slot] * upper_bound)
    m.require("idle_when_closed", each.sum(m.flow, node) - allowed <= each.constant(0, is_decided))

    node = np.where(is_made & (arcs.slot >= 0), arcs.head, -1)
    allowed = each.sum(m.is_open[arcs.slot] * arcs.upper_bound, node)
    m.require("line_when_making", each.sum(m.flow, node) - allowed <= 0)


def deliver_when_open(m: Formulation) -> None:
    """deliver_when_open: flow to a customer ≤ its demand × is_open."""
    arcs, is_decided = m.arcs, ~take(m.net.sites.must_open, m.arcs.slot, True)
    at, each = m.define_arcs("delivery", arcs.delivers & is_decided), m.rows("delivery")
    allowed = m.is_open[arcs.slot[at]] * arcs.upper_bound[at]
    m.require("deliver_when_open", each.one(m.flow[at]) - each.one(allowed) <= 0)


def cover_demand(m: Formulation) -> None:
    """cover_demand: Σ capacity × size_chosen, over sites that goods must pass ≥ their weight."""
    covers = m.net.covers
    m.define("cover", cover=np.arange(len(covers.need)))
    each = m.rows("cover")
    m.require(
        "cover_demand", each.product(covers.room, m.size_chosen) >= each.constant(covers.need)
    )


def keep_limits(m: Formulation, *, on_design_only: bool = False) -> None:
    """Each limit's rows, under its own name: flow·x + safety_stock·ss + size_chosen·w ≤ upper."""
    limits = m.net.limits
    parts = [(limits.size_chosen.tocsr(), m.size_chosen)]
    if not on_design_only:
        parts += [(limits.flow[:, m.arcs.id].tocsr(), m.flow)]
        parts += [(limits.safety_stock.tocsr(), m.safety_stock)]
    for index, limit in enumerate(limits.families):
        rows = np.flatnonzero(limits.family == index)
        if len(rows) and (limit.sort is Sort.COUNT or not on_design_only):
            dim, at = f"{limit.name}_row", limits.position[rows]
            m.define(dim, **{name: member[at] for name, member in limit.members.items()})
            each = m.rows(dim)
            use = sum((each.product(a[rows], x) for a, x in parts), each.constant(0))
            m.require(limit.name, use <= each.constant(limits.upper[rows]))

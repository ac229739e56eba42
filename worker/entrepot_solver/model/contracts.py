"""Contracts: which sites are open when, and in which size."""

import numpy as np

from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.flows import SLOT
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Ints, spread


def add_contracts(m: Formulation) -> tuple[Terms, Terms]:
    """Add the design and its costs, and return starts and stops by size and period.

    one_size: Σ size_chosen over the sizes = is_open.
    contract_changes: size_chosen(t) − size_chosen(t − 1) = starts(t) − stops(t).
    """
    sites, each = m.net.sites, m.rows(*SLOT)
    dims = "size", "period"
    m.is_open = m.variable(
        "is_open",
        *SLOT,
        lower=sites.must_open * 1.0,
        upper=1,
        integer=True,
        guess=lambda s: s.is_open,
    )
    m.size_chosen = m.variable(
        "size_chosen",
        *dims,
        upper=sites.may_choose * 1.0,
        integer=True,
        guess=lambda s: s.size_chosen,
    )
    starts, stops = m.variable("starts", *dims, upper=1), m.variable("stops", *dims, upper=1)
    m.pay(m.size_chosen * sites.fixed_cost)
    m.pay(starts * sites.opening_cost)
    m.pay(stops * sites.closing_cost[sites.site])
    m.require("one_size", each.sum(m.size_chosen, by=sites.size_slot) - each.one(m.is_open) == 0)

    each = m.rows(*dims)
    cell = np.arange(each.size)
    is_first = cell % sites.periods == 0
    change = each.one(m.size_chosen) - each.one(m.size_chosen[np.where(is_first, -1, cell - 1)])
    initial = each.constant(is_first * np.repeat(sites.was_chosen, sites.periods) * 1.0)
    m.require("contract_changes", change - each.one(starts) + each.one(stops) == initial)
    return starts, stops


def sum_over_runs(m: Formulation, starts: Terms, stops: Terms) -> None:
    """The paper's contract rules, with runs cut short at the end of the horizon.

    min_contract: Σ size_chosen over the L periods from t ≥ L × starts(t).
    min_wait: Σ is_open over the W periods from t + W × Σ stops(t) ≤ W.
    """
    sites = m.net.sites
    each = m.rows("size", "period")
    first, later, length = runs(sites.least_contract[sites.site])
    m.require(
        "min_contract", each.sum(m.size_chosen[later], by=first) - each.one(starts * length) >= 0
    )
    each = m.rows(*SLOT)
    first, later, length = runs(sites.least_wait)
    stopped = each.sum(stops * length[sites.size_slot], by=sites.size_slot)
    m.require("min_wait", each.sum(m.is_open[later], by=first) + stopped <= each.constant(length))


def count_recent_changes(m: Formulation, starts: Terms, stops: Terms) -> None:
    """The same rules as their convex hull (Rajan and Takriti, 2005).

    recent_starts: Σ starts whose least contract covers t ≤ size_chosen(t).
    recent_stops: Σ stops whose least wait covers t ≤ 1 − is_open(t).
    """
    sites = m.net.sites
    each = m.rows("size", "period")
    first, later, _ = runs(sites.least_contract[sites.site])
    m.require("recent_starts", each.sum(starts[first], by=later) - each.one(m.size_chosen) <= 0)
    each = m.rows(*SLOT)
    first, later, _ = runs(sites.least_wait[sites.site])
    stopped = each.sum(stops[first], by=sites.size_slot[later])
    m.require("recent_stops", stopped + each.one(m.is_open) <= 1)


def runs(least: Ints) -> tuple[Ints, Ints, Ints]:
    """Pair each cell with those of the least run that starts there; also give the runs' lengths."""
    periods = least.shape[1]
    length = np.minimum(least, periods - np.arange(periods)).ravel()
    first, offset = spread(length)
    return first, first + offset, length

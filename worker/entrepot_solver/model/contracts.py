"""Contracts: which sites are open when, and in which size."""

import numpy as np

from entrepot_solver.model.algebra import Terms
from entrepot_solver.model.flows import SLOT
from entrepot_solver.model.formulation import Formulation
from entrepot_solver.network.arrays import Ints, spread
from entrepot_solver.network.sites import Sites


def add_contracts(m: Formulation) -> tuple[Terms, Terms]:
    """Add the design and its costs, and return starts and stops by size and period.

    one_size: Σ size_chosen over the sizes = is_open.
    contract_changes: size_chosen(t) − size_chosen(t − 1) = starts − stops + changes in − out.
    one_change: stops(t) + Σ changes out of a size ≤ size_chosen(t − 1).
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
    before = each.one(m.size_chosen[np.where(is_first, -1, cell - 1)])
    before += each.constant(is_first * np.repeat(sites.was_chosen, sites.periods) * 1.0)

    changes, period = sites.changes, np.arange(sites.periods)
    m.define("size_change", size=changes.before, to_size=changes.after)
    m.changes = m.variable("changes", "size_change", "period", upper=1)
    m.pay(m.changes * changes.cost)
    left, entered = (
        each.sum(m.changes, by=size[:, None] * sites.periods + period)
        for size in (changes.before, changes.after)
    )
    left += each.one(stops)
    m.require(
        "contract_changes",
        each.one(m.size_chosen) - before - each.one(starts) - entered + left == 0,
    )
    m.require(
        "one_change", left - before <= each.constant(0, np.repeat(sites.can_change, sites.periods))
    )
    return starts, stops


def sum_over_runs(m: Formulation, starts: Terms, stops: Terms) -> None:
    """The paper's contract rules, with runs cut short at the end of the horizon.

    min_contract: Σ size_chosen over the L periods from t ≥ L × starts(t).
    min_wait: Σ is_open over the W periods from t + W × Σ stops(t) ≤ W.
    """
    sites = m.net.sites
    each = m.rows("size", "period")
    first, later, length = runs(sites.least_contract[sites.site])
    row = _contract_rows(sites)
    kept, owed = each.sum(m.size_chosen[later], by=row[first]), each.sum(starts * length, by=row)
    m.require("min_contract", kept - owed >= 0)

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
    row = _contract_rows(sites)
    m.require(
        "recent_starts", each.sum(starts[first], row[later]) - each.sum(m.size_chosen, row) <= 0
    )

    each = m.rows(*SLOT)
    first, later, _ = runs(sites.least_wait[sites.site])
    stopped = each.sum(stops[first], by=sites.size_slot[later])
    m.require("recent_stops", stopped + each.one(m.is_open) <= 1)


def _contract_rows(sites: Sites) -> Ints:
    """By size and period, the row of its contract. Sizes that may change share their site's."""
    size = np.where(sites.can_change, sites.first_size[sites.site], np.arange(sites.sizes))
    return np.ravel(size[:, None] * sites.periods + np.arange(sites.periods))


def runs(least: Ints) -> tuple[Ints, Ints, Ints]:
    """Pair each cell with those of the least run that starts there; also give the runs' lengths."""
    periods = least.shape[1]
    length = np.minimum(least, periods - np.arange(periods)).ravel()
    first, offset = spread(length)
    return first, first + offset, length

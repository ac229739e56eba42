"""The working set: the few arcs whose reduced cost is small at some multipliers.

An ascent runs on these alone, inside a trust region in which the other arcs stay unused. That is
only a way to find good multipliers: the bound is always evaluated on the whole relaxation.
"""

from typing import NamedTuple

import numpy as np

from entrepot_solver.network.arrays import Floats, Ints, Mask, count_by, min_by, sum_by
from entrepot_solver.parameters import DEFAULTS, Parameters
from entrepot_solver.search.lagrangian.columns import Columns
from entrepot_solver.search.lagrangian.layout import Layout
from entrepot_solver.search.lagrangian.subproblems import Relaxation, Workspace
from entrepot_solver.search.lagrangian.supply import keep_near_paths


class WorkingSet(NamedTuple):
    relaxation: Relaxation
    supply: Ints  # positions in the whole relaxation
    deliveries: Ints
    multipliers: Ints
    x: Floats  # those multipliers, counted from their anchors
    lower: Floats
    upper: Floats


def select(
    layout: Layout,
    whole: Relaxation,
    x: Floats,
    w: Workspace,
    margin: float,
    parameters: Parameters = DEFAULTS,
) -> WorkingSet | None:
    """Keep what is within `margin`, by weight, of being used. None if some demand cannot be met.

    `w` holds the exact evaluation of `whole` at `x`.
    """
    found = (
        _by_group(whole, x, w, margin, parameters)
        if layout.has_groups
        else _by_demand(whole, x, w, margin, parameters)
    )
    if found is None:
        return None
    r, kept, excess, own, own_x, own_margin = found

    detour = np.full(len(w.price), np.inf)
    np.minimum.at(detour, r.deliveries.columns.tail, np.minimum(excess, margin / 2))
    leftovers = np.flatnonzero(np.isfinite(w.price[whole.leftovers.tail]))
    detour[whole.leftovers.tail[leftovers]] = 0.0
    supply = _near_supply(layout, whole, w, margin, detour)

    rows, is_limited = whole.rows, np.isfinite(whole.upper)
    if len(rows) > parameters.many_rows:
        is_limit = rows < len(rows) - layout.form.site_rows
        is_limited &= is_limit | np.isfinite(detour[rows]) | (x[layout.own :] != 0)
        r = r._replace(contracts=_on_rows(whole.contracts, is_limited))
    rows = rows[is_limited]
    r = r._replace(
        supply=whole.supply.subset(supply),
        leftovers=whole.leftovers.subset(leftovers),
        leftover_weight=whole.leftover_weight[leftovers],
        rows=rows,
        upper=whole.upper[rows],
    )
    row_x, reach = x[layout.own + rows], parameters.box * margin * layout.reach[rows]
    floor = np.where(layout.form.rows.is_equation[rows], -np.inf, 0.0)
    # What is paid for the use of a small order's leg is never below 0.
    is_use = (layout.delivery_link[own] < 0) if len(r.orders.weight) else np.zeros(len(own), bool)
    return WorkingSet(
        r,
        supply,
        kept,
        multipliers=np.append(own, layout.own + rows),
        x=np.append(own_x, row_x),
        lower=np.append(np.where(is_use, 0.0, -np.inf), np.maximum(row_x - reach, floor)),
        upper=np.append(
            own_x + parameters.box * own_margin, np.minimum(row_x + reach, layout.ceiling[rows])
        ),
    )


Found = tuple[Relaxation, Ints, Floats, Ints, Floats, float]


def _by_demand(
    whole: Relaxation, x: Floats, w: Workspace, margin: float, parameters: Parameters
) -> Found | None:
    """The deliveries near their demand's price. Each demand is anchored to its cheapest."""
    demand, demands = whole.deliveries.demand, len(whole.demand_weight)
    cheapest = min_by(w.cost, demand, demands)
    if np.isinf(cheapest).any():
        return None
    offered = np.maximum(x[:demands], cheapest)  # to offer less than any costs only loses bound
    extra_cost, upper_bound = (
        w.cost - offered[demand],
        max(parameters.few_deliveries * demands, parameters.many_deliveries),
    )
    wide = margin
    if len(extra_cost) > upper_bound:
        margin = np.clip(
            np.partition(extra_cost, upper_bound)[upper_bound],
            parameters.narrowest_margin * margin,
            margin,
        )
    kept = np.flatnonzero(extra_cost <= margin)
    is_likely = _at_likely_sites(whole, w, kept, margin, parameters)
    is_served = count_by(demand[kept[is_likely]], demands) > 0
    kept = kept[is_likely | ~is_served[demand[kept]]]
    deliveries, cost = whole.deliveries.subset(kept), w.cost[kept]
    cheapest = min_by(cost, deliveries.demand, demands)
    anchor, best = np.full(demands, -1), np.flatnonzero(cost == cheapest[deliveries.demand])
    anchor[deliveries.demand[best]] = best
    excess = np.maximum(cost - offered[deliveries.demand], 0.0)
    r = whole._replace(deliveries=deliveries, anchor=anchor)
    return (
        r,
        kept,
        excess,
        np.arange(demands),
        offered - cheapest,
        2 * margin if margin < wide else wide,
    )


def _at_likely_sites(
    whole: Relaxation, w: Workspace, kept: Ints, margin: float, parameters: Parameters
) -> Mask:
    """Which of some deliveries leave a site that slightly higher prices would open."""
    (sizes, periods), sites = w.size_share.shape, len(whole.site_weight)
    site = np.repeat(
        whole.pools.slot // periods, np.diff(np.searchsorted(kept, whole.deliveries.start))
    )
    weight = sum_by(whole.deliveries.weight[kept], site, sites + 1)[:sites]
    reduced_costs = min_by(
        w.reduced_costs[:sizes].min(axis=1), whole.contract_graph.site[:sizes], sites
    )
    return np.asarray(
        np.append(reduced_costs <= parameters.likely_site * margin * weight, True)[site]
    )


def _by_group(
    whole: Relaxation, x: Floats, w: Workspace, margin: float, parameters: Parameters
) -> Found | None:
    """The deliveries of the lanes near their group's cheapest, or that their site gains by."""
    choices, choice = whole.choices, whole.deliveries.choice
    group = np.repeat(np.arange(len(choices.forgone)), np.diff(choices.start))
    least = np.minimum(min_by(w.choice_cost, group, len(choices.forgone)), choices.forgone)
    if np.isinf(least).any():
        return None
    excess = (w.choice_cost - least[group]) / choices.group_weight[group]
    is_near = (excess <= margin) | (count_by(choice[w.gain > 0], len(group)) > 0)
    is_near &= np.isfinite(w.choice_cost)
    is_reached = np.isfinite(w.cost)
    kept = np.flatnonzero(is_near[choice] & is_reached)

    lost = np.flatnonzero(is_near[choice] & ~is_reached)
    left_out = np.where(is_near, choices.left_out, np.inf)
    shortage = (choices.shortage_cost[whole.deliveries.demand] * whole.deliveries.weight)[lost]
    np.add.at(left_out, choice[lost], shortage)
    r = whole._replace(
        deliveries=whole.deliveries.subset(kept), choices=choices._replace(left_out=left_out)
    )
    return r, kept, excess[choice[kept]], kept, x[kept], margin


def _near_supply(
    layout: Layout, whole: Relaxation, w: Workspace, margin: float, detour: Floats
) -> Ints:
    """The arcs on nearly cheapest paths. Transfers go by rising price, which breaks each cycle."""
    supply, price, depth = whole.supply, w.price, w.depth
    near = np.flatnonzero((w.landed <= price[supply.head] + margin) & (w.landed < np.inf))
    at = np.flatnonzero(layout.cycle[near] >= 0)
    if len(at):
        transfers = near[at]
        tail, head = supply.columns.tail[transfers], supply.head[transfers]
        rises = (price[tail] < price[head]) | (
            (price[tail] == price[head]) & (depth[tail] < depth[head])
        )
        order = np.lexsort((depth[tail], price[tail], layout.cycle[transfers]))
        near[at] = np.where(rises, transfers, -1)[order]
        near = near[near >= 0]
    head = supply.head[near]
    return near[
        keep_near_paths(supply.columns, near, head, w.landed[near] - price[head], margin, detour)
    ]


def _on_rows(columns: Columns, is_kept: Mask) -> Columns:
    """Columns that follow each other, with only their entries in some rows."""
    kept = np.flatnonzero(is_kept[columns.entry_price])
    return columns._replace(
        first=np.searchsorted(kept, columns.first),
        end=np.searchsorted(kept, columns.end),
        entry_price=columns.entry_price[kept],
        entry_value=columns.entry_value[kept],
    )

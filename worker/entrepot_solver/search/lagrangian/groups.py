"""What the relaxation needs to know of single sourcing."""

import numpy as np

from entrepot_solver.network.arrays import (
    Floats,
    Ints,
    Mask,
    count_by,
    finite,
    sum_by,
    take,
)
from entrepot_solver.network.network import Network
from entrepot_solver.search.lagrangian.deliveries import Choices, Deliveries


def committed_periods(net: Network) -> Mask:
    """By site and period, whether each group that it could be the source of needs it open then.

    Without this, a site could be as open as its share of the customers in a slack period, and more
    in the peak.
    """
    demand, arcs, sites = net.demand, net.arcs, net.sites
    if not has_groups(net) or "period" in demand.group_dims:
        return np.zeros((len(sites), net.periods), dtype=bool)
    choice, example = net.choices_of(arcs)
    is_firm = (choice >= 0) & take(demand.is_firm, arcs.demand)
    needs = np.zeros((len(example), net.periods), dtype=bool)
    needs[choice[is_firm], arcs.period[is_firm]] = True
    committed = np.ones((len(sites), net.periods), dtype=bool)
    np.logical_and.at(committed, arcs.slot[example] // net.periods, needs)
    committed[count_by(arcs.slot[example] // net.periods, len(sites)) == 0] = False
    return committed


def has_groups(net: Network) -> bool:
    """Where no two demands must share a source, single sourcing adds nothing to the relaxation."""
    return bool(0 <= net.demand.group.max(initial=-1) < len(net.demand) - 1)


def group_by_source(net: Network, demands: int) -> Ints:
    """By demand, its group under single sourcing; empty without. Part loads are groups of one."""
    group = net.demand.group
    alone = group.max(initial=0) + 1 + np.arange(demands - len(group))
    return np.append(group, alone) if has_groups(net) else group[:0]


def list_choices(
    net: Network, group: Ints, deliveries: Deliveries, lane: Ints, weight: Floats
) -> tuple[Choices, Ints]:
    """`group` is by demand, part loads included, or empty. Also returns each delivery's choice."""
    if not len(group):
        return Choices(np.zeros(1, dtype=np.int64), *np.zeros((4, 0))), deliveries.choice
    parts, lanes = len(weight) - len(net.demand), max(len(net.lanes), 1)
    keys, choice = np.unique(group[deliveries.demand] * lanes + lane, return_inverse=True)
    groups, of_choice = group.max() + 1, keys // lanes
    shortage_cost = np.append(net.demand.shortage_cost, np.full(parts, np.inf))

    choices = Choices(
        start=np.searchsorted(of_choice, np.arange(groups + 1)),
        left_out=cost_left_out(group, shortage_cost, weight, deliveries.demand, choice, of_choice),
        forgone=sum_by(shortage_cost * weight, group, groups),
        group_weight=sum_by(weight, group, groups),
        shortage_cost=shortage_cost,
    )
    return choices, choice


def cost_left_out(
    group: Ints, shortage_cost: Floats, weight: Floats, served: Ints, choice: Ints, of_choice: Ints
) -> Floats:
    """By choice, the shortage cost of the demands of its group that it has no arc for.

    The first three are by demand. Each arc has a demand `served` and a `choice`.
    """
    groups, choices, is_firm = group.max() + 1, len(of_choice), np.isinf(shortage_cost)
    lacks_firm = (
        count_by(choice[is_firm[served]], choices) < count_by(group[is_firm], groups)[of_choice]
    )
    # The difference of two sums of penalties is lowered by what rounding could have added to it.
    lost = finite(shortage_cost) * weight
    all_lost = sum_by(lost, group, groups)[of_choice] * (1 - 1e-13)
    return np.where(
        lacks_firm, np.inf, np.maximum(all_lost - sum_by(lost[served], choice, choices), 0)
    )

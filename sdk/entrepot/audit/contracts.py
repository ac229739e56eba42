"""The rules on when plants and warehouses are open."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from entrepot.audit.ledger import Ledger, OpenSizes
from entrepot.audit.network import Candidates, IndexedProblem
from entrepot.problem.sites import Site
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.plan_pb2 import Contract

_SITE_TYPES = {"plant": pb.SITE_TYPE_PLANT, "warehouse": pb.SITE_TYPE_WAREHOUSE}


def check_design(network: IndexedProblem, ledger: Ledger) -> None:
    """Every rule on open periods, and their costs."""
    if not network.periods:
        return
    for sites, sizes in _designs(network, ledger):
        for name in sites.names:
            _check_status(network, ledger, sites, sizes, name)
            _check_runs(network, ledger, sites, sizes, name)
    _check_open_limits(network, ledger)
    _check_fixed_contracts(network, ledger)


def _designs(
    network: IndexedProblem, ledger: Ledger
) -> Iterator[tuple[Candidates[Any], OpenSizes]]:
    yield network.plants, ledger.open_plants
    yield network.warehouses, ledger.open_warehouses


def _check_status(
    network: IndexedProblem, ledger: Ledger, sites: Candidates[Any], sizes: OpenSizes, name: str
) -> None:
    for period in network.periods:
        size = sizes.get((name, period))
        terms = sites.terms(name, period, size or "")
        forbids = pb.WAREHOUSE_STATUS_OPEN if size is None else pb.WAREHOUSE_STATUS_CLOSED
        if terms.status == forbids:
            ledger.faults.append(f"{name} goes against its status in {period}.")
        if size is not None:
            ledger.charge((_SITE_TYPES[sites.kind], name), "fixed", terms.fixed_cost, period)


def _check_runs(
    network: IndexedProblem, ledger: Ledger, sites: Candidates[Any], sizes: OpenSizes, name: str
) -> None:
    """Each contract and each wait lasts long enough, unless the horizon ends first."""
    site = _SITE_TYPES[sites.kind], name
    runs = [
        (is_open, list(periods))
        for is_open, periods in groupby(network.periods, lambda period: (name, period) in sizes)
    ]
    # The first run is the one under way when the horizon starts, even if nothing is left of it.
    start = sites.terms(name, network.periods[0])
    was_open = start.HasField("open_for")
    if runs[0][0] != was_open:
        runs.insert(0, (was_open, []))
    long_closed = not was_open and not start.HasField("closed_for")

    for index, (is_open, periods) in enumerate(runs):
        first = periods[0] if periods else network.periods[0]
        size = sizes.get((name, first), "") if index else start.initial_size
        terms = sites.terms(name, first, size)
        length = len(periods)
        if index == 0:
            length += start.open_for if is_open else start.closed_for
        elif is_open:
            _invest(network, ledger, site, terms.opening_cost, first, start.life)
        else:
            ledger.charge(site, "closing", terms.closing_cost, first)

        least = terms.min_contract if is_open else terms.min_wait
        if length < least and index < len(runs) - 1 and not (index == 0 and long_closed):
            ledger.faults.append(
                f"The {'contract' if is_open else 'wait'} of {name} in {first} "
                f"lasts {length} periods of at least {least}."
            )
        for new, members in groupby(periods if is_open else (), lambda t: sizes[name, t]):
            span = list(members)
            if (change := (sites.kind, name, size, new)) in network.change_cost:
                _invest(network, ledger, site, network.change_cost[change], span[0], start.life)
            elif new != size:
                ledger.faults.append(f"{name} changes size in its contract of {first}.")
            if sites.kind == "warehouse":
                ledger.contracts.append(_contract(ledger, name, span, new))
            size = new


def _invest(
    network: IndexedProblem, ledger: Ledger, site: Site, cost: float, period: str, life: float
) -> None:
    """An opening cost counts for the share of its life that lies in the horizon."""
    left = len(network.periods) - network.position[period]
    ledger.charge(site, "opening", cost, period, share=min(1.0, left / life) if life else 1.0)


def _contract(ledger: Ledger, warehouse: str, periods: list[str], size: str) -> Contract:
    usage = [ledger.usage[warehouse, period] for period in periods]
    return Contract(
        warehouse=warehouse,
        first_period=periods[0],
        last_period=periods[-1],
        size=size,
        peak_storage=max(u.stock + u.safety_stock for u in usage),
        peak_throughput=max(u.shipped for u in usage),
    )


def _check_open_limits(network: IndexedProblem, ledger: Ledger) -> None:
    """The number of open warehouses, and of each group's open sites, is within its limits."""
    counts = Counter(("", period) for _, period in ledger.open_warehouses)
    for sites, sizes in _designs(network, ledger):
        groups = ((sites.terms(name, period).group, period) for name, period in sizes)
        counts.update(key for key in groups if key[0])
    for group in dict.fromkeys(row.group for row in network.problem.open_limits):
        for period in network.periods:
            limit, count = network.open_limits.at(group, period), counts[group, period]
            are_open = f"{count} {group and f'of {group} '}are open in {period}"
            if limit and count < limit.min_open:
                ledger.faults.append(f"{are_open}, below min_open.")
            if limit and limit.HasField("max_open") and count > limit.max_open:
                ledger.faults.append(f"{are_open}, above max_open.")


def _check_fixed_contracts(network: IndexedProblem, ledger: Ledger) -> None:
    """Decisions already taken stand."""
    for row in network.problem.fixed_contracts:
        name = row.plant or row.warehouse
        size = (ledger.open_plants if row.plant else ledger.open_warehouses).get((name, row.period))
        if row.open != (size is not None) or (row.open and row.size not in ("", size)):
            ledger.faults.append(f"{name} breaks its fixed contract in {row.period}.")

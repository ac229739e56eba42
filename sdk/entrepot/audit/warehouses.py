"""The rules on when warehouses are open, and on what they can do then."""

from collections import Counter
from itertools import groupby

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import Network
from entrepot.audit.tolerance import Floors, exceeds
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.plan_pb2 import Contract


def check_usage(network: Network, floors: Floors, ledger: Ledger) -> None:
    """A closed warehouse receives, ships and holds nothing; an open one keeps to its capacities."""
    used = {
        (warehouse, period)
        for moved in (ledger.received, ledger.shipped)
        for (warehouse, product, period), quantity in moved.items()
        if (warehouse, period) not in ledger.open_size
        and exceeds(quantity, 0.0, floors.units[product])
    }
    used.update(
        (warehouse, period)
        for (warehouse, _), quantity in network.initial_stock.items()
        for period in network.periods[:1]
        if quantity > 0
    )
    for (warehouse, period), usage in ledger.usage.items():
        size = ledger.open_size.get((warehouse, period))
        terms = network.terms(warehouse, period, size or "")
        held = usage.stock + usage.safety_stock
        ledger.charge(warehouse, "holding", terms.holding_cost * held)
        ledger.charge(warehouse, "handling", terms.handling_cost * usage.shipped)
        if size is not None:
            ledger.charge(warehouse, "fixed", terms.fixed_cost)
        elif (warehouse, period) in used or exceeds(held + usage.shipped, 0.0, floors.leftover):
            ledger.faults.append(f"{warehouse} is used while closed in {period}.")
        for column, value in (("storage_capacity", held), ("throughput_capacity", usage.shipped)):
            limit = getattr(terms, column)
            if terms.HasField(column) and exceeds(value, limit, floors.weight):  # type: ignore[arg-type]
                ledger.faults.append(
                    f"{warehouse} needs {value:.9g} in {period}, over its {column} of {limit:.9g}."
                )
        if terms.status == (
            pb.WAREHOUSE_STATUS_OPEN if size is None else pb.WAREHOUSE_STATUS_CLOSED
        ):
            ledger.faults.append(f"{warehouse} goes against its status in {period}.")


def check_contracts(network: Network, ledger: Ledger, warehouse: str) -> None:
    """Each contract and each wait lasts long enough, unless the horizon ends first."""
    if not network.periods:
        return
    runs = [
        (is_open, list(periods))
        for is_open, periods in groupby(
            network.periods, lambda period: (warehouse, period) in ledger.open_size
        )
    ]
    # The first run is the one under way when the horizon starts, even if nothing is left of it.
    start = network.terms(warehouse, network.periods[0])
    was_open = start.HasField("open_for")
    if runs[0][0] != was_open:
        runs.insert(0, (was_open, []))
    long_closed = not was_open and not start.HasField("closed_for")

    for index, (is_open, periods) in enumerate(runs):
        first = periods[0] if periods else network.periods[0]
        size = ledger.open_size.get((warehouse, first), "") if index else start.initial_size
        terms = network.terms(warehouse, first, size)
        length = len(periods)
        if index == 0:
            length += start.open_for if is_open else start.closed_for
        elif is_open:
            ledger.charge(warehouse, "opening", terms.opening_cost)
        else:
            ledger.charge(warehouse, "closing", terms.closing_cost)

        least = terms.min_contract if is_open else terms.min_wait
        if length < least and index < len(runs) - 1 and not (index == 0 and long_closed):
            ledger.faults.append(
                f"The {'contract' if is_open else 'wait'} of {warehouse} in {first} "
                f"lasts {length} periods of at least {least}."
            )
        if is_open and periods:
            if any(ledger.open_size[warehouse, period] != size for period in periods):
                ledger.faults.append(f"{warehouse} changes size in its contract of {first}.")
            usage = [ledger.usage[warehouse, period] for period in periods]
            ledger.contracts.append(
                Contract(
                    warehouse=warehouse,
                    first_period=first,
                    last_period=periods[-1],
                    size=size,
                    peak_storage=max(u.stock + u.safety_stock for u in usage),
                    peak_throughput=max(u.shipped for u in usage),
                )
            )


def check_open_limits(network: Network, ledger: Ledger) -> None:
    """The number of open warehouses is within each period's limits."""
    counts = Counter(period for _, period in ledger.open_size)
    for period in network.periods:
        limit, count = network.open_limits.at(None, period), counts[period]
        if limit is None:
            continue
        if count < limit.min_open:
            ledger.faults.append(f"{count} are open in {period}, below min_open.")
        if limit.HasField("max_open") and count > limit.max_open:
            ledger.faults.append(f"{count} are open in {period}, above max_open.")


def check_fixed_contracts(network: Network, ledger: Ledger) -> None:
    """Decisions already taken stand."""
    for row in network.problem.fixed_contracts:
        size = ledger.open_size.get((row.warehouse, row.period))
        if row.open != (size is not None) or (row.open and row.size not in ("", size)):
            ledger.faults.append(f"{row.warehouse} breaks its fixed contract in {row.period}.")

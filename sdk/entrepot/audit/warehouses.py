"""The rules on what warehouses hold and ship."""

from collections import defaultdict

from entrepot.audit.ledger import Amounts, Ledger, Usage
from entrepot.audit.network import IndexedProblem
from entrepot.audit.tolerance import NOISE, Floors, exceeds
from entrepot.v1.plan_pb2 import Overflow, Plan
from entrepot.v1.problem_pb2 import SITE_TYPE_WAREHOUSE

# What is left of a large amount is off by the rounding of doubles of that size.
_CARRIED_ROUNDING = 1e-13


def check_stock(network: IndexedProblem, floors: Floors, ledger: Ledger, plan: Plan) -> None:
    """Stock balances and is never negative, and a closed warehouse has and moves none.

    A free source takes in whatever it ships, and whatever more the plan says that it holds.
    """
    stated: Amounts = {}
    if network.has_free_sources:
        stated = {(r.warehouse, r.product, r.period): r.stock for r in plan.stock}
    moved = ledger.received[SITE_TYPE_WAREHOUSE], ledger.sent[SITE_TYPE_WAREHOUSE]
    handled = (cell[:2] for tally in (*moved, network.initial_stock, stated) for cell in tally)
    totals: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0] * len(Usage._fields))
    for warehouse, product in dict.fromkeys(handled):
        if warehouse in network.warehouses.sizes and product in network.weight:
            _follow(network, floors, ledger, (warehouse, product), stated, totals)
    ledger.usage = {key: Usage(*total) for key, total in totals.items()}


def _follow(
    network: IndexedProblem,
    floors: Floors,
    ledger: Ledger,
    subject: tuple[str, str],
    stated: Amounts,
    totals: dict[tuple[str, str], list[float]],
) -> None:
    """Follow one product at one warehouse through the periods."""
    warehouse, product = subject
    site, weight = (SITE_TYPE_WAREHOUSE, warehouse), network.weight[product]
    received, sent = ledger.received[SITE_TYPE_WAREHOUSE], ledger.sent[SITE_TYPE_WAREHOUSE]
    curve, own = network.curve(*subject), network.product_costs(*subject)
    floor, stock, peak = floors.units[product], 0.0, 0.0
    for period in network.periods:
        cell = warehouse, product, period
        given, arrived = network.initial_stock.get(cell, 0.0), received.get(cell, 0.0)
        supply, shipped = stock + given + arrived, sent.get(cell, 0.0)
        if network.has_free_sources:
            supply = max(supply, shipped + stated.get(cell, 0.0))
        if not (supply or shipped):
            continue
        if exceeds(shipped, supply + _CARRIED_ROUNDING * peak, floor):
            ledger.faults.append(
                f"{warehouse} ships {shipped:.9g} of {product} in {period} "
                f"but has only {supply:.9g}."
            )
        stock = max(0.0, supply - shipped)
        if (warehouse, period) not in ledger.open_warehouses and (
            given or exceeds(arrived + shipped, 0.0, floor) or exceeds(stock, NOISE * peak, floor)
        ):
            ledger.faults.append(f"{warehouse} is used while closed in {period}.")
        peak = max(peak, supply)
        delivered = ledger.delivered.get(cell, 0.0)
        safety_stock = curve(delivered) if curve else 0.0
        if stock or safety_stock:
            ledger.stock[cell] = stock, safety_stock

        terms = network.warehouses.terms(warehouse, period)
        holding = own.get("holding_cost", terms.holding_cost) * weight * (stock + safety_stock)
        handling = own.get("handling_cost", terms.handling_cost) * weight * shipped
        ledger.charge(site, "holding", holding, period, product)
        ledger.charge(site, "handling", handling, period, product)
        total = totals[warehouse, period]
        for n, units in enumerate((stock, safety_stock, shipped, delivered)):
            total[n] += weight * units
    ledger.peak[subject] = peak


def check_usage(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """An open warehouse keeps to its capacities, and delivers its minimum."""
    for (warehouse, period), size in ledger.open_warehouses.items():
        usage = ledger.usage.setdefault((warehouse, period), Usage())
        terms = network.warehouses.terms(warehouse, period, size)
        # Stock is what is left of larger amounts, and has their rounding.
        held = usage.stock + usage.safety_stock
        needs = [
            ("storage_capacity", held, NOISE * usage.shipped),
            ("throughput_capacity", usage.shipped, 0.0),
        ]
        for column, value, rounding in needs:
            limit = getattr(terms, column)
            if not (terms.HasField(column) and exceeds(value, limit + rounding, floors.weight)):  # type: ignore[arg-type]
                continue
            if terms.HasField(price := column.replace("capacity", "overflow_cost")):  # type: ignore[arg-type]
                overflow = Overflow(
                    table="warehouses", column=column, site=warehouse, period=period
                )
                overflow.limit, overflow.excess = limit, value - limit
                ledger.pass_limit((SITE_TYPE_WAREHOUSE, warehouse), getattr(terms, price), overflow)
            else:
                ledger.faults.append(
                    f"{warehouse} needs {value:.9g} in {period}, over its {column} of {limit:.9g}."
                )
        if exceeds(terms.min_delivered, usage.delivered, floors.weight):
            ledger.faults.append(
                f"{warehouse} delivers {usage.delivered:.9g} in {period}, "
                f"below its min_delivered of {terms.min_delivered:.9g}."
            )

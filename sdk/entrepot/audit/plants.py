"""The rules on making goods."""

from collections import defaultdict

from entrepot.audit.ledger import Amounts, Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.audit.tolerance import Floors, exceeds
from entrepot.v1.plan_pb2 import Overflow
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT, Plant, Production


def check_production(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """Open plants make only what `production` lists, within its capacities and their own."""
    for (plant, product, period), quantity in ledger.made.items():
        row = network.production.at((plant, product), period)
        is_any = exceeds(quantity, 0.0, floors.units[product])
        if row is None:
            if is_any:
                ledger.faults.append(f"{plant} does not make {product} in {period}.")
            continue
        where = Overflow(table="production", site=plant, product=product, period=period)
        if (
            limit := _passed_limit(ledger, row, quantity, floors.units[product], where)
        ) is not None:
            ledger.faults.append(
                f"{plant} makes {quantity:.9g} of {product} in {period}, "
                f"over its capacity of {limit:.9g}."
            )
        site = SITE_TYPE_PLANT, plant
        ledger.charge(site, "production", row.unit_cost * quantity, period, product)
        if carbon := ledger.emit("production", row.co2 * quantity):
            ledger.charge(site, "carbon", carbon, period, product)
        if is_any:
            ledger.charge(site, "fixed", row.fixed_cost, period, product)
            if (plant, period) not in ledger.open_plants:
                ledger.faults.append(f"{plant} makes {product} while closed in {period}.")
            use = row.capacity_use if row.HasField("capacity_use") else network.weight[product]
            ledger.taken[plant, period] += quantity * use
    for (plant, period), total in ledger.taken.items():
        terms = network.plants.terms(plant, period, ledger.open_plants.get((plant, period), ""))
        where, floor = (
            Overflow(table="plants", site=plant, period=period),
            min(floors.weight, terms.capacity),
        )
        if (limit := _passed_limit(ledger, terms, total, floor, where)) is not None:
            ledger.faults.append(
                f"{plant} needs {total:.9g} in {period}, over its capacity of {limit:.9g}."
            )


def _passed_limit(
    ledger: Ledger, row: Plant | Production, use: float, floor: float, overflow: Overflow
) -> float | None:
    """Enter any overtime. Returns the capacity, overtime included, if the use is over it."""
    if not (row.HasField("capacity") and exceeds(use, row.capacity, floor)):
        return None
    if not row.HasField("overtime_premium"):
        return row.capacity
    overflow.column, overflow.limit, overflow.excess = "capacity", row.capacity, use - row.capacity
    ledger.pass_limit((SITE_TYPE_PLANT, overflow.site), row.overtime_premium, overflow)
    limit = row.capacity + row.overtime_capacity
    return limit if row.HasField("overtime_capacity") and exceeds(use, limit, floor) else None


def check_materials(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """A plant holds no stock, uses all that it receives, and ships only what it makes."""
    used: Amounts = defaultdict(float)
    for (plant, product, period), quantity in ledger.made.items():
        for component, each in network.components(plant, product).items():
            used[plant, component, period] += each * quantity
    tallies = ledger.made, ledger.received[SITE_TYPE_PLANT], used, ledger.sent[SITE_TYPE_PLANT]
    for cell in dict.fromkeys(cell for tally in tallies for cell in tally):
        made, received, needed, sent = (tally.get(cell, 0.0) for tally in tallies)
        (plant, product, period), floor = cell, floors.units[cell[1]]
        has, needs = made + received, needed + sent
        if exceeds(sent, made, floor):
            ledger.faults.append(
                f"{plant} ships {sent:.9g} of {product} in {period} but makes only {made:.9g}."
            )
        elif exceeds(needs, has, floor) or exceeds(has, needs, floor):
            ledger.faults.append(
                f"{plant} has {has:.9g} of {product} in {period} but uses and ships {needs:.9g}."
            )

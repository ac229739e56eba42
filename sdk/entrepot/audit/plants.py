"""The rules on making goods."""

from collections import defaultdict

from entrepot.audit.ledger import Amounts, Ledger
from entrepot.audit.network import Network
from entrepot.audit.tolerance import Floors, exceeds
from entrepot.v1.problem_pb2 import SITE_TYPE_PLANT


def check_production(network: Network, floors: Floors, ledger: Ledger) -> None:
    """Open plants make only what `production` lists, within its capacities and their own."""
    for (plant, product, period), quantity in ledger.made.items():
        row = network.production.at((plant, product), period)
        is_any = exceeds(quantity, 0.0, floors.units[product])
        if row is None:
            if is_any:
                ledger.faults.append(f"{plant} does not make {product} in {period}.")
            continue
        if row.HasField("capacity") and exceeds(quantity, row.capacity, floors.units[product]):
            ledger.faults.append(
                f"{plant} makes {quantity:.9g} of {product} in {period}, "
                f"over its capacity of {row.capacity:.9g}."
            )
        site = SITE_TYPE_PLANT, plant
        ledger.charge(site, "production", row.unit_cost * quantity, product, period)
        if is_any:
            ledger.charge(site, "fixed", row.fixed_cost, product, period)
            if (plant, period) not in ledger.open_plants:
                ledger.faults.append(f"{plant} makes {product} while closed in {period}.")
            use = row.capacity_use if row.HasField("capacity_use") else network.weight[product]
            ledger.taken[plant, period] += quantity * use
    for (plant, period), total in ledger.taken.items():
        terms = network.plants.terms(plant, period, ledger.open_plants.get((plant, period), ""))
        limit = terms.capacity
        if terms.HasField("capacity") and exceeds(total, limit, min(floors.weight, limit)):
            ledger.faults.append(
                f"{plant} needs {total:.9g} in {period}, over its capacity of {limit:.9g}."
            )


def check_materials(network: Network, floors: Floors, ledger: Ledger) -> None:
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

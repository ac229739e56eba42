"""The rules on making, moving, holding and delivering goods."""

from collections import defaultdict

from entrepot.audit.ledger import Ledger, Usage, describe
from entrepot.audit.network import Network
from entrepot.audit.tolerance import RELATIVE, Floors, exceeds
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER


def check_demand(network: Network, floors: Floors, ledger: Ledger) -> None:
    """Demand is met in its period, exactly; only a row with a shortage cost may fall short."""
    unasked = [(cell, 0.0) for cell in ledger.served if cell not in network.demand]
    for cell, wanted in [*network.demand.items(), *unasked]:
        got = ledger.served.get(cell, 0.0)
        if got == wanted:
            continue
        customer, product, period = cell
        # A small order among large ones must not pass for rounding.
        floor = floors.units[product] * (1e-3 if wanted else 1.0)
        may_fall_short = cell in network.shortage_cost
        if got < wanted and may_fall_short:
            ledger.shortages[cell] = wanted - got
            ledger.costs.shortage += network.shortage_cost[cell] * (wanted - got)
        elif exceeds(got, wanted, floor) or exceeds(wanted, got, floor):
            ledger.faults.append(
                f"{customer} gets {got:.9g} of {product} in {period} but wants {wanted:.9g}."
            )


def check_sourcing(floors: Floors, ledger: Ledger, sourcing: plan_pb2.Sourcing.ValueType) -> None:
    """Under single sourcing a customer has one source, for each product or period if so asked."""
    if sourcing in (plan_pb2.SOURCING_UNSPECIFIED, plan_pb2.SOURCING_MULTI):
        return
    by_product = sourcing in (plan_pb2.SOURCING_JKP, plan_pb2.SOURCING_JKPT)
    by_period = sourcing in (plan_pb2.SOURCING_JKT, plan_pb2.SOURCING_JKPT)
    sources = defaultdict(set)
    for ((origin, customer, origin_type, destination_type), period), cargo in ledger.cargo.items():
        if destination_type == SITE_TYPE_CUSTOMER:
            for product, quantity in cargo.items():
                if quantity > RELATIVE * floors.units[product]:
                    key = customer, product if by_product else "", period if by_period else ""
                    sources[key].add((origin, origin_type))
    for (customer, product, period), origins in sources.items():
        if len(origins) > 1:
            scope = (product and f" of {product}") + (period and f" in {period}")
            ledger.faults.append(f"{customer} has {len(origins)} sources{scope}.")


def check_production(network: Network, floors: Floors, ledger: Ledger) -> None:
    """Plants make only what `production` lists, within its capacities and their own."""
    output: dict[tuple[str, str], float] = defaultdict(float)
    for (plant, product, period), quantity in ledger.made.items():
        row = network.production.at((plant, product), period)
        if row is None:
            if exceeds(quantity, 0.0, floors.units[product]):
                ledger.faults.append(f"{plant} does not make {product} in {period}.")
            continue
        if row.HasField("capacity") and exceeds(quantity, row.capacity, floors.units[product]):
            ledger.faults.append(
                f"{plant} makes {quantity:.9g} of {product} in {period}, "
                f"over its capacity of {row.capacity:.9g}."
            )
        ledger.costs.production += row.unit_cost * quantity
        output[plant, period] += quantity * network.weight[product]
    for (plant, period), weight in output.items():
        site = network.plants.at(plant, period)
        if site and site.HasField("capacity") and exceeds(weight, site.capacity, floors.weight):
            ledger.faults.append(
                f"{plant} makes a weight of {weight:.9g} in {period}, "
                f"over its capacity of {site.capacity:.9g}."
            )


def check_freight(network: Network, floors: Floors, ledger: Ledger) -> None:
    """A lane's load fits in its vehicles, each paid in full, or goes at its rate by weight."""
    room: dict[object, float] = defaultdict(float)
    for (lane, period), counts in ledger.vehicles.items():
        for mode, count in counts.items():
            if price := network.prices.at((lane, mode), period):
                ledger.freight[lane, period] += count * price.vehicle_cost
                room[lane, period] += count * network.capacity[mode]
    for (lane, period), cargo in ledger.cargo.items():
        load = network.load(cargo)
        capacity = room[lane, period]
        if rate := network.prices.at((lane, ""), period):
            ledger.freight[lane, period] += rate.weight_cost * max(0.0, load - capacity)
        elif exceeds(load, capacity, floors.weight):
            ledger.faults.append(
                f"The load {describe(lane, period)} is {load:.9g}, "
                f"but its vehicles carry {capacity:.9g}."
            )
    ledger.costs.freight = sum(ledger.freight.values())


def check_stock(network: Network, floors: Floors, ledger: Ledger) -> None:
    """Stock balances and is never negative; safety stock follows deliveries to customers."""
    handled = {cell[:2] for cell in ledger.received} | {cell[:2] for cell in ledger.shipped}
    handled.update(network.initial_stock)
    for warehouse in network.warehouses:
        totals = {period: [0.0, 0.0, 0.0] for period in network.periods}
        for product, weight in network.weight.items():
            if (warehouse, product) not in handled:
                continue
            stock = network.initial_stock.get((warehouse, product), 0.0)
            curve = network.curve(warehouse, product)
            for period, total in totals.items():
                cell = warehouse, product, period
                supply = stock + ledger.received.get(cell, 0.0)
                shipped = ledger.shipped.get(cell, 0.0)
                if not (supply or shipped):
                    continue
                if exceeds(shipped, supply, floors.units[product]):
                    ledger.faults.append(
                        f"{warehouse} ships {shipped:.9g} of {product} in {period} "
                        f"but has only {supply:.9g}."
                    )
                stock = max(0.0, supply - shipped)
                safety_stock = curve(ledger.delivered.get(cell, 0.0)) if curve else 0.0
                if stock or safety_stock:
                    ledger.stock[cell] = stock, safety_stock
                total[0] += weight * stock
                total[1] += weight * safety_stock
                total[2] += weight * shipped
        ledger.usage.update({(warehouse, t): Usage(*total) for t, total in totals.items()})

"""The rules on what customers get, and from where."""

from collections import defaultdict

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.audit.tolerance import Floors, exceeds
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER


def check_demand(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """Demand is met in its period, exactly; only a row with a shortage cost may fall short."""
    served = ledger.received[SITE_TYPE_CUSTOMER]
    unasked = [(cell, 0.0) for cell in served if cell not in network.demand]
    for cell, wanted in [*network.demand.items(), *unasked]:
        got = served.get(cell, 0.0)
        if cell in network.price:
            ledger.revenue[cell[2]] += network.price[cell] * min(got, wanted)
        if got == wanted:
            continue
        customer, product, period = cell
        # A small order among large ones must not pass for rounding.
        floor = min(floors.units[product], wanted or 1.0)
        if got < wanted and cell in network.shortage_cost:
            ledger.shortages[cell] = wanted - got
            ledger.pay("shortage", network.shortage_cost[cell] * (wanted - got), period)
            ledger.pay("lost_revenue", network.price.get(cell, 0.0) * (wanted - got), period)
        elif exceeds(got, wanted, floor) or exceeds(wanted, got, floor):
            ledger.faults.append(
                f"{customer} gets {got:.9g} of {product} in {period} but wants {wanted:.9g}."
            )


def check_sourcing(
    network: IndexedProblem, floors: Floors, ledger: Ledger, sourcing: plan_pb2.Sourcing.ValueType
) -> None:
    """Under single sourcing a customer has one source, for each product or period if so asked."""
    if sourcing in (plan_pb2.SOURCING_UNSPECIFIED, plan_pb2.SOURCING_MULTI):
        return
    by_product = sourcing in (plan_pb2.SOURCING_JKP, plan_pb2.SOURCING_JKPT)
    by_period = sourcing in (plan_pb2.SOURCING_JKT, plan_pb2.SOURCING_JKPT)
    sources = defaultdict(set)
    for (lane, period), cargo in ledger.cargo.items():
        kind, customer = lane.destination
        if kind != SITE_TYPE_CUSTOMER:
            continue
        arrival = network.periods[network.position[period] + lane.lead_time]
        for product, quantity in cargo.items():
            wanted = network.demand.get((customer, product, arrival))
            if exceeds(quantity, 0.0, min(floors.units[product], wanted or 1.0)):
                key = customer, product if by_product else "", arrival if by_period else ""
                sources[key].add(lane.origin)
    for (customer, product, period), origins in sources.items():
        if len(origins) > 1:
            scope = (product and f" of {product}") + (period and f" in {period}")
            ledger.faults.append(f"{customer} has {len(origins)} sources{scope}.")

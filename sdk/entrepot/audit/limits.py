"""The rules on many flows together: limits on their weight, and service."""

from collections import defaultdict
from itertools import product as combinations

from entrepot.audit.ledger import Ledger
from entrepot.audit.network import IndexedProblem
from entrepot.audit.tolerance import Floors, exceeds
from entrepot.v1.plan_pb2 import Overflow
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, FlowLimit


def check_flow_limits(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """The weight of the flows that match a row's filled cells is within its bounds."""
    limits = network.problem.flow_limits
    named = {(row.origin, row.destination) for row in limits}
    totals: dict[tuple[str, ...], float] = defaultdict(float)
    for (lane, period), cargo in ledger.cargo.items() if limits else ():
        names = map(network.groups.names_of, (lane.origin, lane.destination))
        for ends in named.intersection(combinations(*names)):
            totals[*ends, "", period] += network.load(cargo)
            for product, quantity in cargo.items():
                totals[*ends, product, period] += quantity * network.weight[product]
    for row in limits:
        for period in [row.period] if row.period else network.periods:
            total = totals[row.origin, row.destination, row.product, period]
            if exceeds(row.min_weight, total, floors.weight):
                side, column, limit = "below", "min_weight", row.min_weight
            elif row.HasField("max_weight") and exceeds(total, row.max_weight, floors.weight):
                side, column, limit = "over", "max_weight", row.max_weight
            else:
                continue
            if row.HasField("penalty"):
                overflow = Overflow(table="flow_limits", column=column, period=period, limit=limit)
                overflow.site, overflow.destination = row.origin, row.destination
                overflow.product, overflow.excess = row.product, abs(total - limit)
                ledger.pass_limit(None, row.penalty, overflow)
            else:
                broken = f"{side} its {column} of {limit:.9g}"
                ledger.faults.append(f"The flow{_scope(row)} in {period} is {total:.9g}, {broken}.")


def _scope(row: FlowLimit) -> str:
    cells = {"of": row.product, "from": row.origin, "to": row.destination}
    return "".join(f" {word} {name}" for word, name in cells.items() if name)


def check_service(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """Enough of the weight sent to customers goes a short way, and its mean distance is short."""
    if not network.problem.service_rules:
        return
    # Distance and weight, by customer or group, product and period; "" stands for all.
    trips: dict[tuple[str, str, str], list[tuple[float, float]]] = defaultdict(list)
    named = {row.customer for row in network.problem.service_rules}
    for (lane, period), cargo in ledger.cargo.items():
        if lane.destination[0] == SITE_TYPE_CUSTOMER:
            distance = lane.distance or 0.0
            for name in named.intersection(network.groups.names_of(lane.destination)):
                trips[name, "", period].append((distance, network.load(cargo)))
                for product, units in cargo.items():
                    trips[name, product, period].append((distance, units * network.weight[product]))
    for row in network.problem.service_rules:
        for period in [row.period] if row.period else network.periods:
            sent = trips[row.customer, row.product, period]
            total = sum(weight for _, weight in sent)
            near = sum(weight for distance, weight in sent if distance <= row.distance)
            far = sum(weight for distance, weight in sent if distance > row.distance)
            goods, whom = (
                row.product and f" of {row.product}",
                row.customer and f" to {row.customer}",
            )
            scope = f"the weight{goods} delivered{whom} in {period}"
            # Judged by what goes far, so that a huge delivery nearby excuses none of it.
            if exceeds(row.min_share * far, (1 - row.min_share) * near, floors.weight):
                ledger.faults.append(
                    f"Only {near / total:.9g} of {scope} goes within {row.distance:.9g}, "
                    f"below the min_share of {row.min_share:.9g}."
                )
            travelled = sum(distance * weight for distance, weight in sent)
            longest = max((distance for distance, _ in sent), default=0.0)
            if row.HasField("max_mean_distance") and exceeds(
                travelled, row.max_mean_distance * total, floors.weight * longest
            ):
                ledger.faults.append(
                    f"The mean distance of {scope} is {travelled / total:.9g}, "
                    f"over the max_mean_distance of {row.max_mean_distance:.9g}."
                )

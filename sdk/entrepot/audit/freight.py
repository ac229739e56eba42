"""The rules on moving goods."""

from entrepot.audit.lanes import Lane
from entrepot.audit.ledger import Ledger, describe
from entrepot.audit.network import Network
from entrepot.audit.tolerance import Floors, exceeds


def check_freight(network: Network, floors: Floors, ledger: Ledger) -> None:
    """Goods travel only at a price: in vehicles, each paid in full, by weight, or by the unit."""
    for lane, period in ledger.cargo | ledger.vehicles:
        cargo = ledger.cargo.get((lane, period), {})
        has_vehicles = bool(lane.vehicle_costs(period))
        shared = _vehicles_cost(network, floors, ledger, lane, period) if has_vehicles else 0.0
        ledger.costs["freight"] += shared
        load = network.load(cargo)
        paid = ledger.freight[lane, period] = {} if load else {"": shared}
        for product, quantity in cargo.items():
            weight = quantity * network.weight[product]
            by_unit = lane.unit_cost(product, period)
            by_weight = 0.0 if has_vehicles else lane.weight_cost(product, period)
            if by_unit is None and by_weight is None and quantity:
                where = describe(lane.origin[1], lane.destination[1], period)
                ledger.faults.append(f"There is no price for {product} {where}.")
            own = (by_unit or 0.0) * quantity + (by_weight or 0.0) * weight
            ledger.costs["freight"] += own
            paid[product] = own + (shared * weight / load if load else 0.0)


def _vehicles_cost(
    network: Network, floors: Floors, ledger: Ledger, lane: Lane, period: str
) -> float:
    """The price of the vehicles, and of the load that they leave to the rate by weight."""
    counts, prices = ledger.vehicles.get((lane, period), {}), lane.vehicle_costs(period)
    cost = sum(count * prices[mode] for mode, count in counts.items())
    room = sum(count * network.capacity[mode] for mode, count in counts.items())
    load = network.load(ledger.cargo.get((lane, period), {}))
    if (rate := lane.weight_cost("", period)) is not None:
        return cost + rate * max(0.0, load - room)
    if exceeds(load, room, floors.weight):
        where = describe(lane.origin[1], lane.destination[1], period)
        ledger.faults.append(f"The load {where} is {load:.9g}, but its vehicles carry {room:.9g}.")
    return cost

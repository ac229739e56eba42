"""The rules on moving goods."""

from collections import defaultdict

from entrepot.audit.lanes import Lane
from entrepot.audit.ledger import Ledger, describe
from entrepot.audit.network import IndexedProblem
from entrepot.audit.prices import Way, price_rest, price_shipment
from entrepot.audit.tolerance import NEAR_ZERO, NOISE, Floors, exceeds
from entrepot.problem.shipments import Mix
from entrepot.v1.plan_pb2 import Shipments
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER


def check_freight(network: IndexedProblem, floors: Floors, ledger: Ledger) -> None:
    """Goods travel only at a price: in vehicles, under a rate card, by weight, or by the unit."""
    for lane, period in ledger.cargo | ledger.vehicles:
        _Leg(network, ledger, lane, period).check(floors)


class _Leg:
    """A lane in a period. Its freight and its carbon are kept by product."""

    def __init__(self, network: IndexedProblem, ledger: Ledger, lane: Lane, period: str) -> None:
        self._network, self._ledger, self._lane, self._period = network, ledger, lane, period
        self._prices = lane.vehicle_costs(period)
        self._where = describe(lane.origin[1], lane.destination[1], period)
        self._freight: dict[str, float] = defaultdict(float)
        self._carbon: dict[str, float] = defaultdict(float)
        self._shipments: dict[tuple[str, str], Shipments] = {}

    def check(self, floors: Floors) -> None:
        network, ledger, lane, period = self._network, self._ledger, self._lane, self._period
        has_load, merged = bool(self._prices or lane.cards), {}
        for product, quantity in ledger.cargo.get((lane, period), {}).items():
            weight = quantity * network.weight[product]
            by_unit, rate = lane.unit_cost(product, period), lane.weight_cost(product, period)
            if not has_load and by_unit is None and rate is None and quantity:
                ledger.faults.append(f"There is no price for {product} {self._where}.")
            self._freight[product] += (by_unit or 0.0) * quantity
            if lane.co2:
                self._carbon[product] += ledger.emit("lanes", lane.co2 * weight)
            if network.shipment_sizes and (mix := self._mix(product)):
                self._ship(product, weight, mix, rate if has_load else rate or 0.0)
            elif has_load:
                merged[product] = weight
            else:
                self._enter(Way("", "", 1, weight, (rate or 0.0) * weight), {product: 1.0})
        if has_load:
            self._load(merged, floors)
        for kind, amounts, book in (
            ("freight", self._freight, ledger.freight),
            ("carbon", self._carbon, ledger.carbon),
        ):
            if amounts:
                book[lane, period] = {p: ledger.pay(kind, it, period) for p, it in amounts.items()}
        ledger.shipments += self._shipments.values()

    def _mix(self, product: str) -> Mix:
        network, (kind, customer) = self._network, self._lane.destination
        arrival = network.periods[network.position[self._period] + self._lane.lead_time]
        is_delivery = kind == SITE_TYPE_CUSTOMER
        return network.shipment_sizes.mix(customer, product, arrival) if is_delivery else ()

    def _ship(self, product: str, weight: float, mix: Mix, rate: float | None) -> None:
        """Send a weight in shipments that share no vehicle."""
        lane, times = self._lane, weight / sum(size * count for size, count in mix)
        for size, count in mix if weight else ():
            if (key := (size, rate, *self._prices.items())) not in lane.quotes:
                lane.quotes[key] = price_shipment(self._network, lane, self._prices, rate, size)
            if lane.quotes[key] is None:
                self._ledger.faults.append(f"No shipment of {size:.9g} can go {self._where}.")
            for way in lane.quotes[key] or ():
                self._enter(way, {product: 1.0}, times * count)
                self._list(way, times * count)

    def _load(self, weights: dict[str, float], floors: Floors) -> None:
        """Pay for the vehicles, each in full, and for the weight that they leave."""
        counts, load = (
            self._ledger.vehicles.get((self._lane, self._period), {}),
            sum(weights.values()),
        )
        shares = {product: it / load for product, it in weights.items()} if load else {"": 1.0}
        room = sum(count * self._network.capacity[mode] for mode, count in counts.items())
        for mode, count in counts.items():
            self._enter(Way(mode, "", count, 0.0, count * self._prices[mode]), shares)
        rate, slack = (
            self._lane.weight_cost("", self._period),
            NOISE * load + NEAR_ZERO * floors.weight,
        )
        if exceeds(load, room, floors.weight) or (load > room and rate is not None):
            if rest := price_rest(self._lane, rate, load - room, slack):
                self._enter(rest, shares)
                if rest.carrier:
                    self._list(rest, 1.0)
            else:
                cards = ", and no rate card takes the rest" if self._lane.cards else ""
                self._ledger.faults.append(
                    f"The load {self._where} is {load:.9g}, "
                    f"but its vehicles carry {room:.9g}{cards}."
                )

    def _enter(self, way: Way, shares: dict[str, float], times: float = 1.0) -> None:
        """Enter the freight and the carbon of a part of a load, shared among some products."""
        network, km = self._network, (self._lane.distance or 0.0) * times
        if way.mode:
            carbon = self._ledger.emit(
                "vehicles", network.km_co2[way.mode] * way.number * km, way.mode
            )
        else:
            carbon = self._ledger.emit(
                "other_freight", network.settings.weight_km_co2 * way.weight * km
            )
        for product, share in shares.items():
            self._freight[product] += way.cost * times * share
            if carbon:
                self._carbon[product] += carbon * share

    def _list(self, way: Way, times: float) -> None:
        if (key := (way.mode, way.carrier)) not in self._shipments:
            row = self._shipments[key] = Shipments(
                period=self._period, mode=way.mode, carrier=way.carrier
            )
            row.origin_type, row.origin = self._lane.origin
            row.destination_type, row.destination = self._lane.destination
        row = self._shipments[key]
        row.count += way.number * times
        row.weight += way.weight * times
        row.cost += way.cost * times

"""A plan's decisions, added up."""

import math
from collections import defaultdict
from typing import NamedTuple

from entrepot.audit.network import Cell, LaneKey, Network
from entrepot.v1 import problem_pb2 as pb
from entrepot.v1.plan_pb2 import Contract, Costs, Plan


class Usage(NamedTuple):
    """The weight in and out of a warehouse in a period."""

    stock: float
    safety_stock: float
    shipped: float


class Ledger:
    """The flows, vehicles and open periods of a plan, and what the rules work out from them.

    A row that names nothing in the network is a fault, and is left out of the totals.
    """

    def __init__(self, network: Network, plan: Plan) -> None:
        self.faults: list[str] = []
        self.costs = Costs()

        # Units, by lane and period and then by product.
        self.cargo: dict[tuple[LaneKey, str], dict[str, float]] = {}
        # Units, by site, product and period.
        self.made: dict[Cell, float] = defaultdict(float)
        self.received: dict[Cell, float] = defaultdict(float)
        self.shipped: dict[Cell, float] = defaultdict(float)
        self.delivered: dict[Cell, float] = defaultdict(float)
        self.served: dict[Cell, float] = defaultdict(float)
        # Counts, by lane and period and then by mode.
        self.vehicles: dict[tuple[LaneKey, str], dict[str, int]] = defaultdict(dict)
        # By warehouse and period; the size is "" where none is taken.
        self.open_size: dict[tuple[str, str], str] = {}

        # Filled in by the rules.
        self.freight: dict[tuple[LaneKey, str], float] = defaultdict(float)
        self.warehousing: dict[str, float] = defaultdict(float)
        self.shortages: dict[Cell, float] = {}
        self.stock: dict[Cell, tuple[float, float]] = {}
        self.usage: dict[tuple[str, str], Usage] = {}
        self.contracts: list[Contract] = []

        self._enter_flows(network, plan)
        self._enter_vehicles(network, plan)
        self._enter_states(network, plan)

    def charge(self, warehouse: str, kind: str, amount: float) -> None:
        """Enter a cost of running a warehouse."""
        setattr(self.costs, kind, getattr(self.costs, kind) + amount)
        self.warehousing[warehouse] += amount

    def _enter_flows(self, network: Network, plan: Plan) -> None:
        stated: dict[tuple[LaneKey, str], list[tuple[str, float]]] = defaultdict(list)
        for flow in plan.flows:
            key = flow.origin, flow.destination, flow.origin_type, flow.destination_type
            stated[key, flow.period].append((flow.product, flow.quantity))
        periods = set(network.periods)
        for (key, period), items in stated.items():
            lane = network.lane(key)
            if not (lane and period in periods and network.lane_periods[lane] & {"", period}):
                self.faults.append(f"There is no lane for the flow {describe(key, period)}.")
                continue
            origin, destination, origin_type, destination_type = lane
            from_plant = origin_type == pb.SITE_TYPE_PLANT
            to_customer = destination_type == pb.SITE_TYPE_CUSTOMER
            leaves = self.made if from_plant else self.shipped
            arrives = self.served if to_customer else self.received
            cargo = self.cargo.setdefault((lane, period), {})
            for product, quantity in items:
                if product not in network.weight or not 0 <= quantity < math.inf:
                    where = describe(lane, period)
                    self.faults.append(f"The flow of {quantity} {product} {where} is not valid.")
                    continue
                cargo[product] = cargo.get(product, 0.0) + quantity
                leaves[origin, product, period] += quantity
                arrives[destination, product, period] += quantity
                if to_customer and not from_plant:
                    self.delivered[origin, product, period] += quantity

    def _enter_vehicles(self, network: Network, plan: Plan) -> None:
        periods = set(network.periods)
        for row in plan.vehicles:
            key = row.origin, row.destination, row.origin_type, row.destination_type
            lane, mode, period = network.lane(key), row.mode, row.period
            if not (
                lane and mode and period in periods and network.prices.at((lane, mode), period)
            ):
                self.faults.append(f"No {mode} is offered {describe(key, period)}.")
            elif row.count < 0:
                self.faults.append(f"The count of {mode} {describe(key, period)} is negative.")
            else:
                counts = self.vehicles[lane, period]
                counts[mode] = counts.get(mode, 0) + row.count

    def _enter_states(self, network: Network, plan: Plan) -> None:
        missing = dict.fromkeys((w, t) for w in network.warehouses for t in network.periods)
        for row in plan.warehouses:
            key = row.warehouse, row.period
            if key not in missing:
                self.faults.append(f"The state of {key[0]} in {key[1]} is unknown or repeated.")
                continue
            del missing[key]
            offered = network.sizes[row.warehouse] if row.open else {}
            if row.size not in (offered or {""}):
                self.faults.append(f"{key[0]} cannot have the size {row.size!r} in {key[1]}.")
            if row.open:
                self.open_size[key] = row.size
        self.faults += [f"The state of {w} in {t} is missing." for w, t in missing]


def describe(lane: LaneKey, period: str) -> str:
    """A lane and period as part of a sentence."""
    return f"from {lane[0]} to {lane[1]} in {period}"

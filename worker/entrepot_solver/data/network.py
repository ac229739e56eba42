"""The dataset's variables as plain arrays, and what follows from them."""

from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from entrepot.v1 import plan_pb2
from entrepot_solver.data.arcs import Arcs, find_arcs, greatest_loads
from entrepot_solver.data.arrays import Floats, Ints, Mask, sum_by
from entrepot_solver.data.curves import Curves
from entrepot_solver.data.staircase import Staircases


class Network:
    """A problem and its sourcing rule. Amounts are weights; a price not on offer is infinite.

    Three flat indices recur: a *leg* is a (lane, period), a *slot* a (warehouse, period) and a
    *node* a (warehouse, product, period), each counted in that order.
    """

    unit_weight: Floats  # product

    demand_customer: Ints  # demand: the rows above zero, by product, period and customer
    demand_product: Ints
    demand_period: Ints
    demand_weight: Floats
    shortage_cost: Floats

    production_cost: Floats  # plant, product, period
    production_capacity: Floats
    plant_capacity: Floats  # plant, period

    closing_cost: Floats  # warehouse, period
    holding_cost: Floats
    handling_cost: Floats
    min_contract: Ints
    min_wait: Ints
    must_open: Mask
    must_close: Mask
    initial_stock: Floats  # warehouse, product
    curve_delivered: Floats  # warehouse, product, breakpoint
    curve_stock: Floats
    min_open: Floats  # period
    max_open: Floats

    offer_warehouse: Ints  # offer: a size of a warehouse
    offer_size: NDArray[np.object_]
    was_taken: Mask  # before the first period
    on_offer: Mask  # offer, period
    fixed_cost: Floats
    opening_cost: Floats
    storage_capacity: Floats
    throughput_capacity: Floats

    lane_plant: Ints  # lane: it leaves a plant or a warehouse; the other is −1
    lane_origin: Ints
    lane_destination: Ints  # it reaches a warehouse or a customer; the other is −1
    lane_customer: Ints
    vehicle_capacity: Floats  # mode
    vehicle_cost: Floats  # lane, period, mode
    weight_cost: Floats  # lane, period

    def __init__(self, dataset: xr.Dataset, sourcing: int = plan_pb2.SOURCING_MULTI) -> None:
        self.dataset, self.sourcing = dataset, sourcing
        for name in dataset.data_vars:
            setattr(self, str(name), np.ascontiguousarray(dataset.variables[name].values))
        self.warehouses, self.products = self.initial_stock.shape
        self.plants, self.periods = self.plant_capacity.shape
        self.customers, self.demands = dataset.sizes["customer"], len(self.demand_weight)
        self.lanes, self.offers = len(self.lane_plant), len(self.offer_warehouse)
        self.modes = len(self.vehicle_capacity)
        self.legs, self.slots = self.lanes * self.periods, self.warehouses * self.periods
        self.nodes = self.slots * self.products
        self.node_shape = self.warehouses, self.products, self.periods

    def names(self, dim: str) -> NDArray[np.object_]:
        """The user's names along a dimension."""
        return np.asarray(self.dataset.indexes[dim], dtype=object)

    @cached_property
    def arcs(self) -> Arcs:
        """Every (lane, product, period) on which some optimal plan might ship."""
        return find_arcs(self)

    @cached_property
    def curves(self) -> Curves:
        return Curves(self.curve_delivered, self.curve_stock)

    @cached_property
    def staircases(self) -> Staircases:
        return Staircases(
            self.vehicle_capacity,
            self.vehicle_cost.reshape(self.legs, self.modes),
            self.weight_cost.ravel(),
            self.greatest_load,
        )

    @cached_property
    def greatest_load(self) -> Floats:
        """By leg, a load that some optimal plan does not exceed."""
        return greatest_loads(self, self.arcs)

    @cached_property
    def best_rate(self) -> Floats:
        """By leg, the lowest price by weight: that of full vehicles, or the rate by weight."""
        full = (self.vehicle_cost / self.vehicle_capacity).min(axis=2, initial=np.inf)
        return np.asarray(np.minimum(full, self.weight_cost).ravel())

    @cached_property
    def demand_ahead(self) -> Floats:
        """By product and period, the demand from that period on."""
        cell = self.demand_product * self.periods + self.demand_period
        demand = sum_by(self.demand_weight, cell, self.products * self.periods)
        return demand.reshape(self.products, self.periods)[:, ::-1].cumsum(axis=1)[:, ::-1]

    @cached_property
    def greatest_supply(self) -> Floats:
        """By product and period, the most that a warehouse need ever ship and hold.

        No cost is negative, so some optimal plan makes nothing that it does not deliver, and sends
        nothing round in a circle. Every big M is derived from this.
        """
        return np.asarray(self.demand_ahead + self.initial_stock.sum(axis=0)[:, None])

    @cached_property
    def room(self) -> Floats:
        """Storage and throughput capacity by offer and period, cut to the most that is of use."""
        supply = np.broadcast_to(self.greatest_supply, self.node_shape)
        most = np.stack([supply + self.curves.at(supply), supply]).sum(axis=2)
        capacity = np.stack([self.storage_capacity, self.throughput_capacity])
        return np.asarray(np.minimum(capacity, most[:, self.offer_warehouse]))

    @cached_property
    def may_take(self) -> Mask:
        """By offer and period, whether a contract of that size may run."""
        return self.on_offer & ~self.must_close[self.offer_warehouse]

    @cached_property
    def node_slot(self) -> Ints:
        slots = np.arange(self.slots).reshape(self.warehouses, 1, self.periods)
        return np.broadcast_to(slots, self.node_shape).ravel()

    @cached_property
    def offer_slot(self) -> Ints:
        """By offer and period, flattened, the slot."""
        return np.ravel(self.offer_warehouse[:, None] * self.periods + np.arange(self.periods))

    @cached_property
    def demand_group(self) -> Ints:
        """By demand, the set of demands with which it shares one source; −1 for free sourcing."""
        if self.sourcing == plan_pb2.SOURCING_MULTI:
            return np.full(self.demands, -1)
        key = self.demand_customer
        if self.sourcing in (plan_pb2.SOURCING_JKP, plan_pb2.SOURCING_JKPT):
            key = key * self.products + self.demand_product
        if self.sourcing in (plan_pb2.SOURCING_JKT, plan_pb2.SOURCING_JKPT):
            key = key * self.periods + self.demand_period
        return np.unique(key, return_inverse=True)[1]

    def any_offer(self, holds: Mask) -> Mask:
        """By warehouse and period, whether something holds for any of its offers."""
        count = sum_by(holds.ravel() * 1.0, self.offer_slot, self.slots)
        return count.reshape(self.warehouses, self.periods) > 0

    def largest(self, capacity: Floats) -> Floats:
        """By warehouse and period, the largest of a capacity among the sizes on offer."""
        most = np.zeros((self.warehouses, self.periods))
        np.maximum.at(most, self.offer_warehouse, np.where(self.may_take, capacity, 0.0))
        return most

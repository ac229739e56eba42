"""A problem, compiled into the form that every part of the solver reads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entrepot.v1 import plan_pb2, problem_pb2
from entrepot_solver.network.arrays import Floats, Mask, finite, min_by, take
from entrepot_solver.network.covers import Covers, find_covers
from entrepot_solver.network.curves import read_curves
from entrepot_solver.network.demand import read_demand
from entrepot_solver.network.graph import Graph, build_graph
from entrepot_solver.network.lane_reading import read_lanes
from entrepot_solver.network.limits import Limit, LimitedGraph, limited_fields
from entrepot_solver.network.nodes import read_nodes
from entrepot_solver.network.parts import Parts
from entrepot_solver.network.paths import cheapest_prices
from entrepot_solver.network.production import read_production
from entrepot_solver.network.rules import RULES
from entrepot_solver.network.site_reading import read_capacity, read_sites
from entrepot_solver.network.tables import Tables


@dataclass(frozen=True)
class Network(LimitedGraph):
    """A graph, the limits on it, and what the solver derives from those once."""

    @staticmethod
    def of(graph: Graph, families: list[Limit] | None = None) -> "Network":
        """With no `families`, it has the limits of all the rules."""
        families = _all_limits(graph) if families is None else families
        return Network(**limited_fields(graph, families))

    @cached_property
    def is_ruled_out(self) -> Mask:
        """By arc, whether it adds to a row that has no room and that nothing else can relieve."""
        limits = self.limits
        relief = sum(np.ravel((part < 0).sum(axis=1)) for part in (limits.flow, limits.size_chosen))
        is_full = (relief == 0) & (limits.upper <= 0)
        return np.asarray(limits.flow.T @ is_full.astype(np.float64) > 0)

    @cached_property
    def covers(self) -> Covers:
        return find_covers(self)

    @cached_property
    def unavoidable_cost(self) -> float:
        """What any plan pays: each product's net need, made at its lowest unit cost.

        Demand that may fall short counts at its shortage cost if that is lower.
        """
        demand, production, bills = self.demand, self.production, self.production.bills
        cheapest = np.where(production.is_listed, production.unit_cost, np.inf)
        price = finite(cheapest.min(axis=(0, 2), initial=np.inf))
        in_stock = self.nodes.supply.sum(axis=(0, 2))
        need = self.demand.total(self.products, self.periods, demand.is_firm).sum(axis=1)
        optional = np.minimum(price[demand.product], demand.shortage_cost) * demand.weight
        cost = 0.0
        for product in reversed(production.order):
            to_make = need[product] - in_stock[product]
            its_own = optional[(demand.product == product) & ~demand.is_firm].sum()
            cost += max(to_make * price[product] + its_own, 0.0)
            use, its = np.zeros((self.nodes.plants, self.products)), bills.product == product
            use[bills.plant[its], bills.component[its]] = bills.weight[its]
            if len(makers := use[production.is_listed[:, product].any(axis=1)]):
                need += max(to_make, 0.0) * makers.min(axis=0)
        return float(cost)

    @cached_property
    def cheapest_deliveries(self) -> Floats:
        """By demand, its least cost by weight, with all sites open and all vehicles full."""
        arcs = self.arcs
        cost = arcs.cost + take(self.loads.best_rate, arcs.leg)
        price = cheapest_prices(self.nodes, arcs, cost, self.inputs)
        return min_by(cost + take(price, arcs.tail), arcs.demand, len(self.demand))

    @cached_property
    def cost_scale(self) -> float:
        """The order of the optimum, judged from below, so that no unused penalty counts."""
        arcs, sites, loads = self.arcs, self.sites, self.loads
        rent = min_by(sites.fixed_cost.ravel(), sites.size_slot, sites.slots)
        vehicle = np.minimum(
            loads.vehicle_cost.min(axis=1, initial=np.inf),
            loads.loose_rate * np.maximum(loads.upper_bound, 1e-300),
        )
        lump = min_by(
            take(rent, arcs.slot) + take(vehicle, arcs.leg), arcs.demand, len(self.demand)
        )
        least = finite(self.cheapest_deliveries) @ self.demand.weight + finite(lump).max(initial=0)
        costs = sites.fixed_cost, sites.opening_cost, vehicle, arcs.cost * arcs.upper_bound
        smallest = min(cost[cost > 0].min(initial=np.inf) for cost in costs)
        return float(least or finite(smallest, 1.0))


def compile_network(
    problem: problem_pb2.Problem, sourcing: int = plan_pb2.SOURCING_MULTI
) -> Network:
    """Compile a valid, expanded problem."""
    return Network.of(build_graph(read_parts(Tables(problem), sourcing)))


def state_rules(graph: Graph) -> list[Limit]:
    """The limits that may not be passed at any price."""
    return [limit for limit in _all_limits(graph) if limit.price is None]


def _all_limits(graph: Graph) -> list[Limit]:
    return [limit for rule in RULES for limit in rule(graph) if len(limit)]


def read_parts(tables: Tables, sourcing: int) -> Parts:
    nodes, production = read_nodes(tables), read_production(tables)
    plant, product = np.nonzero(production.line >= 0)
    lines = list(tables.names["plant"][plant] + ": " + tables.names["product"][product])
    sites = read_sites(tables, lines, production.fixed_cost[plant, product])
    capacities = [
        read_capacity(tables, kind, column).hard.values
        for kind, column in (("warehouse", "throughput_capacity"), ("plant", "capacity"))
    ]
    unlimited = np.full((len(lines), sites.periods), np.inf)
    site_capacity = sites.largest(np.vstack([*capacities, unlimited]))
    plants, use = nodes.output_of(np.arange(nodes.plants)), production.capacity_use
    by_plant = np.divide(
        site_capacity[plants, None], use, out=np.full(use.shape, np.inf), where=use > 0
    )
    can_make = production.is_listed & ~sites.must_close[plants, None]
    return Parts(
        tables=tables,
        sites=sites,
        nodes=nodes,
        lanes=read_lanes(tables, nodes),
        demand=read_demand(tables, sourcing),
        production=production,
        curves=read_curves(tables),
        site_capacity=site_capacity,
        max_production=np.where(can_make, np.minimum(production.capacity.values, by_plant), 0.0),
    )

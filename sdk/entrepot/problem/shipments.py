"""The sizes of the shipments in which each demand is delivered."""

from collections import defaultdict
from itertools import product as combinations

from entrepot.problem.groups import Groups
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, Problem

# The weight and the count of each size. A demand whose mix is empty is merged into whole loads.
Mix = tuple[tuple[float, float], ...]


class ShipmentSizes:
    """Those of an expanded problem. It is false if there are none."""

    def __init__(self, problem: Problem) -> None:
        self._groups = Groups(problem)
        listed = defaultdict(list)
        for size in problem.shipment_sizes:
            listed[size.customer, size.product].append((size.weight, size.count or 1.0))
        self._listed: dict[tuple[str, ...], Mix] = {key: tuple(it) for key, it in listed.items()}
        self.differ_by_product = any(product for _, product in listed)
        self._deliveries = {r.customer: r.deliveries for r in problem.customers if r.deliveries}
        self._demand: dict[tuple[str, str], float] = defaultdict(float)
        weight = {row.product: row.weight or 1.0 for row in problem.products}
        for row in problem.demand if self._deliveries else ():
            self._demand[row.customer, row.period] += row.quantity * weight[row.product]

    def __bool__(self) -> bool:
        return bool(self._listed or self._deliveries)

    def differ_by_period(self, customer: str) -> bool:
        return customer in self._deliveries

    def mix(self, customer: str, product: str, period: str) -> Mix:
        """`period` is the demand's."""
        if count := self._deliveries.get(customer):
            whole = self._demand.get((customer, period))
            return ((whole / count, count),) if whole else ()
        names = self._groups.names_of((SITE_TYPE_CUSTOMER, customer))
        keys = combinations(names, (product, ""))
        return next((self._listed[key] for key in keys if key in self._listed), ())

"""Quantities that are only rounding error, such as the 5e-17 that 0.1 + 0.2 - 0.3 leaves."""

import math
from collections import defaultdict
from statistics import median_high

from entrepot.problem.columns import Columns

_TABLES = ("demand", "initial_stock")

# Each test has a ratio and a ceiling. The ratio spares a network in tiny units, and the ceiling a
# small order beside a huge one. The median is the surer measure, but is dust itself if most are.
_BESIDE_THE_MEDIAN = 1e-12, 1e-6
_BESIDE_THE_LARGEST = 1e-14, 1e-9
# For a product that has nothing else, beside the heaviest quantity of any product.
_BESIDE_OTHER_PRODUCTS = 1e-14, 1e-12


def find_dust(columns: Columns) -> dict[str, list[int]]:
    """The rows of demand and of initial stock whose quantity is dust. They need not be valid."""
    ceiling = _BESIDE_THE_MEDIAN[1]
    if not any(0 < abs(q) < ceiling for t in _TABLES for q in columns.filled(t, "quantity")):
        return {}
    cells: dict[str, list[tuple[float, str, int]]] = defaultdict(list)
    for table in _TABLES:
        for index, (product, quantity) in enumerate(columns.rows(table, "product", "quantity")):
            if quantity and math.isfinite(quantity):
                only = product if columns.count("demand", "product") else ""
                cells[only].append((abs(quantity), table, index))
    weights = dict(columns.rows("products", "product", "weight"))
    largest = {product: max(found)[0] for product, found in cells.items()}
    heaviest = max(size * (weights.get(product) or 1) for product, size in largest.items())

    dust = defaultdict(list)
    for product, found in cells.items():
        limit = max(
            _limit(median_high(size for size, _, _ in found), *_BESIDE_THE_MEDIAN),
            _limit(largest[product], *_BESIDE_THE_LARGEST),
        )
        alone = _limit(heaviest / (weights.get(product) or 1), *_BESIDE_OTHER_PRODUCTS)
        if largest[product] < alone:
            limit = alone
        for size, table, index in found:
            if size < limit:
                dust[table].append(index)
    return dict(dust)


def _limit(measure: float, ratio: float, ceiling: float) -> float:
    return min(ratio * measure, ceiling)

"""Safety stock curves from a service level, by the square-root law.

One customer with mean demand d needs z · cv · d · √L (the paper's Eq. 22). A throughput x pools
x / d such customers, whose variances add, so it needs z · cv · √L · √(d · x). Below d there is
nothing to pool, and the need is z · cv · √L · x.
"""

import math
from collections import defaultdict
from statistics import NormalDist

from entrepot.v1.problem_pb2 import Problem

# Breakpoints this far apart keep the curve within 5% of the law. Each one costs the solver a
# binary variable for every warehouse and period, so they are as few as that error allows.
_WIDEST_RATIO = 6.0


def derive_curves(problem: Problem) -> None:
    """Add a curve for each product that has a service level and lists none for all warehouses."""
    products = [row for row in problem.products if row.HasField("service_level")]
    if not products:
        return
    listed = {point.product for point in problem.safety_stock if not point.warehouse}
    orders: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in problem.demand:
        if row.quantity > 0:
            orders[row.product][row.period].append(row.quantity)
    for product in products:
        z = NormalDist().inv_cdf(product.service_level)
        cover = z * product.demand_cv * math.sqrt(product.lead_time)
        by_period = orders[product.product].values()
        if product.product not in listed and by_period and cover > 0:
            totals = [math.fsum(quantities) for quantities in by_period]
            mean = math.fsum(totals) / sum(map(len, by_period))
            for x, y in _pooled_curve(mean, max(totals)):
                problem.safety_stock.add(
                    product=product.product, throughput=x, safety_stock=cover * y
                )
        for column in ("service_level", "demand_cv", "lead_time"):
            product.ClearField(column)


def _pooled_curve(mean: float, peak: float) -> list[tuple[float, float]]:
    """Breakpoints of min(x, √(mean · x)) up to `peak`, the most that a warehouse can deliver."""
    span = peak / mean
    if span < 1 + 1e-6:
        return [(0.0, 0.0), (mean, mean)]
    segments = math.ceil(math.log(span, _WIDEST_RATIO))
    ratio = span ** (1 / segments)
    # A chord sags to this share of the root; lifting the points halves the error.
    sag = 2 * ratio**0.25 / (1 + math.sqrt(ratio))
    lift = 2 / (1 + sag)
    throughputs = [mean * ratio**n for n in range(segments)] + [peak]
    return [(0.0, 0.0), *((x, lift * math.sqrt(mean * x)) for x in throughputs)]

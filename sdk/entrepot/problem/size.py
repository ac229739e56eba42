"""Estimate how many variables a model would have, so that a huge one is refused unbuilt."""

import os
from collections import Counter, defaultdict
from itertools import starmap

from entrepot.errors import TooLargeError
from entrepot.options import is_tuned
from entrepot.problem.columns import Columns
from entrepot.problem.expansion import Distances, expand
from entrepot.problem.expansion.lanes import has_tariff
from entrepot.problem.groups import Groups
from entrepot.problem.rate_cards import RateCards
from entrepot.problem.shipments import ShipmentSizes
from entrepot.problem.sites import Sites
from entrepot.problem.steps import LanePrices, count_steps
from entrepot.v1 import plan_pb2
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_PLANT, Problem

DEFAULT_MAX_MODEL_SIZE = 10_000_000
# The tuned method builds no whole model, and keeps about 100 bytes for each of its variables.
DEFAULT_MAX_TUNED_SIZE = 40_000_000
LIMIT_NAME = "ENTREPOT_MAX_MODEL_SIZE"

_MANY_ROWS = 50_000
_VARIABLES_PER_STEP = {plan_pb2.FREIGHT_SOS2: 4, plan_pb2.FREIGHT_BIGM: 1, plan_pb2.FREIGHT_HULL: 2}
_MOST_DERIVED_POINTS = 12  # Of a curve of safety stock, for up to 60 million customers.


def check_size(
    problem: Problem, options: plan_pb2.SolveOptions | None = None, limit: int | None = None
) -> None:
    """Raise TooLargeError if a valid problem's model would have more variables than the limit.

    The limit is by default that of the environment variable ENTREPOT_MAX_MODEL_SIZE, if it is set.
    If not, it is higher where the options ask for the tuned method; without options, it is not.
    """
    limit = limit or _default_limit(options)
    has_steps = options is not None and options.freight in _VARIABLES_PER_STEP
    if not has_steps and most_variables(problem) <= limit:
        return
    size = model_size(problem, options)
    if size > limit:
        advice = "; integer freight has the same optimum and needs fewer" if has_steps else ""
        raise TooLargeError(
            f"The model would have about {size:,} variables, "
            f"and the limit ({LIMIT_NAME}) is {limit:,}{advice}."
        )


def is_large(problem: Problem) -> bool:
    """Whether checking it, or compressing it, takes long enough to notice."""
    return len(problem.lanes) + len(problem.demand) > _MANY_ROWS


def check_lane_count(problem: Problem, limit: int | None = None) -> None:
    """Raise TooLargeError if even generating the lanes is too much. The problem may be invalid."""
    check_row_count(lanes_to_generate(problem), "The tariffs give up to", "lane prices", limit)


def check_row_count(count: int, cause: str, what: str, limit: int | None = None) -> None:
    """Raise TooLargeError if these are too many rows to write out."""
    if count > (limit := most_rows(limit)):
        raise TooLargeError(
            f"{cause} {count:,} {what}, and the limit (a tenth of {LIMIT_NAME}) is {limit:,}."
        )


def most_rows(limit: int | None = None) -> int:
    """A row takes about as long to write out as ten variables take to build."""
    return (limit or _default_limit()) // 10


def lanes_to_generate(problem: Problem) -> int:
    """Count the prices that tariffs and rate cards give, before any maximum distance is applied."""
    modes = sum(map(has_tariff, problem.modes))
    # A rate card adds at most one row to a lane.
    ends = {(row.origin, row.destination) for row in problem.rate_cards}
    members = Groups(problem).members if ends else {}
    named = sum(len(members.get(a, [a])) * len(members.get(b, [b])) for a, b in ends if a and b)
    if not (modes := modes + any("" in pair for pair in ends)):
        return named
    plants, warehouses, customers = (
        sum(row.HasField("latitude") for row in table)
        for table in (problem.plants, problem.warehouses, problem.customers)
    )
    listed = Columns(problem).count("lanes", "distance") if problem.lanes else 0
    return named + modes * max(listed, warehouses * (plants + warehouses - 1 + customers))


def most_variables(problem: Problem) -> int:
    """More than `model_size` counts, from the lengths of the tables alone."""
    products, periods = len(problem.products), len(problem.periods)
    if not (products and periods):
        columns = Columns(problem)
        named = [(table, "product") for table in ("production", "demand", "initial_stock")]
        named += [("bills_of_material", column) for column in ("product", "component")]
        products = products or len(set().union(*starmap(columns.distinct, named))) + 1
        periods = periods or len(columns.distinct("demand", "period")) or 1
    prices = len(problem.lanes) + 2 * lanes_to_generate(problem)
    sites = "warehouses", "warehouse_sizes", "plants", "plant_sizes"
    points = len(problem.safety_stock) + (_MOST_DERIVED_POINTS + 1) * products
    decisions = 3 * sum(len(getattr(problem, table)) for table in sites) + 2 * len(
        problem.production
    )
    decisions += 3 * len(problem.rate_cards) * prices + _general_sizes(problem)
    return periods * (prices * (products + 1) + len(problem.warehouses) * points + decisions)


def _general_sizes(problem: Problem) -> int:
    """The variables of a period for sizes and changes of size, if all were offered everywhere."""
    general = sum(not row.warehouse for row in problem.warehouse_sizes)
    general += sum(not row.plant for row in problem.plant_sizes)
    sites = len(problem.warehouses) + len(problem.plants) + len(problem.production)
    return sites * (3 * general + len(problem.size_changes))


def model_size(problem: Problem, options: plan_pb2.SolveOptions | None = None) -> int:
    """Estimate the variables of a valid problem's whole model, before any reduction."""
    full = expand(problem)
    periods, products = len(full.periods), len(full.products)
    lanes = _lanes(full)
    wanted = Counter(row.customer for row in full.demand if row.quantity)
    made = Counter(plant for plant, _ in {(row.plant, row.product) for row in full.production})

    flows = 0
    for (origin_type, origin), (destination_type, destination) in lanes:
        if destination_type == SITE_TYPE_CUSTOMER:
            flows += wanted[destination]
        else:
            flows += periods * (made[origin] if origin_type == SITE_TYPE_PLANT else products)
    warehouses = sum(not row.period for row in full.warehouses)
    contracts = 3 * (warehouses + len(full.warehouse_sizes))
    decided = sum(bool(row.fixed_cost or row.opening_cost) for row in full.plants if not row.period)
    contracts += 3 * (decided + len(full.plant_sizes))
    runs = sum(bool(full.bills_of_material) + bool(row.fixed_cost) for row in full.production)
    curves = sum(1 if point.warehouse else warehouses for point in full.safety_stock)
    vehicles = sum(map(len, lanes.values()))
    if full.rate_cards:  # A delivery of given sizes needs no variable for its card.
        cards, sizes, distances = RateCards(full), ShipmentSizes(full), Distances(full)
        merged = {
            row.customer
            for row in full.demand
            if not sizes.mix(row.customer, row.product, row.period)
        }
        loaded = (
            pair for pair in lanes if pair[1][0] != SITE_TYPE_CUSTOMER or pair[1][1] in merged
        )
        vehicles += 3 * sum(len(cards.matching(pair, distances.between(*pair))) for pair in loaded)
    contracts += len(full.size_changes)
    size = flows + periods * (contracts + runs + warehouses * products + curves + vehicles)
    if options is not None and options.freight in _VARIABLES_PER_STEP:
        size += _VARIABLES_PER_STEP[options.freight] * count_steps(full, lanes)
    return size


def _default_limit(options: plan_pb2.SolveOptions | None = None) -> int:
    text = os.environ.get(LIMIT_NAME, "").strip()
    if text.isdecimal() and int(text):
        return int(text)
    is_lean = options is not None and is_tuned(options)
    return DEFAULT_MAX_TUNED_SIZE if is_lean else DEFAULT_MAX_MODEL_SIZE


def _lanes(full: Problem) -> LanePrices:
    """Each lane's price by mode; the rate by weight has the mode ""."""
    lanes: LanePrices = defaultdict(dict)
    columns = Columns(full)
    pairs = zip(*Sites(full).ends(columns), strict=True)
    rows = columns.rows("lanes", "mode", "period", "vehicle_cost")
    for pair, (mode, period, cost) in zip(pairs, rows, strict=True):
        prices = lanes[pair]
        if not period or mode not in prices:
            prices[mode] = cost or 0.0
    return lanes

"""Checks of limits on flow and of service rules."""

from collections import defaultdict
from itertools import product as combinations

from entrepot.problem.expansion.distances import Distances
from entrepot.problem.expansion.lanes import PRICE_COLUMNS
from entrepot.problem.groups import Groups
from entrepot.problem.sites import Pair
from entrepot.problem.validation.inspection import Inspection
from entrepot.problem.wording import NO_PLAN, quote
from entrepot.v1.problem_pb2 import SITE_TYPE_CUSTOMER, SITE_TYPE_WAREHOUSE

# A pair of sites, and the product and the period of one of its prices.
_Offer = tuple[Pair, str, str]


def check_limits(inspection: Inspection) -> None:
    """Each limit on flow bounds something."""
    bounds = inspection.rows("flow_limits", "min_weight", "max_weight")
    for index, (least, most) in enumerate(bounds):
        if least is None and most is None:
            message = "the row needs a min_weight or a max_weight"
            inspection.error("MISSING_VALUE", "flow_limits", index, "max_weight", message)
        elif least is not None and most is not None and least > most >= 0:
            message = f"min_weight is {least:.12g}, which is above max_weight, {most:.12g}"
            inspection.error("CONTRADICTION", "flow_limits", index, "min_weight", message)


def check_service_rules(inspection: Inspection) -> None:
    """Each rule is a share within a distance, a mean distance, or both."""
    rows = inspection.rows("service_rules", "distance", "min_share", "max_mean_distance")
    for index, (distance, share, mean) in enumerate(rows):
        if distance is None and share is not None:
            column, message = "distance", "a min_share needs the distance within which it is met"
        elif distance is not None and share is None:
            column, message = "min_share", "a distance needs a min_share; 1 makes it the greatest"
        elif distance is None and mean is None:
            column = "min_share"
            message = "the row needs a distance and a min_share, or a max_mean_distance"
        else:
            continue
        inspection.error("MISSING_VALUE", "service_rules", index, column, message)


def check_limited_lanes(inspection: Inspection) -> None:
    """The lanes that the limits and the service rules apply to allow them to be kept."""
    if inspection.problem.flow_limits:
        _check_matches(inspection)
    if inspection.problem.service_rules:
        _check_distances(inspection)


def _check_matches(inspection: Inspection) -> None:
    offers = _offers(inspection)
    columns = "origin", "destination", "product", "period", "min_weight"
    for index, (*ends, product, period, least) in enumerate(
        inspection.rows("flow_limits", *columns)
    ):
        matches = [
            pair
            for pair, its_product, its_period in offers[ends[0], ends[1]]
            if (not product or its_product in ("", product))
            and (not period or its_period in ("", period))
        ]
        transfers = (pair for pair in matches if pair[0][0] == pair[1][0] == SITE_TYPE_WAREHOUSE)
        if least and (transfer := next(transfers, None)):
            message = (
                f"this matches the transfer from {quote(transfer[0][1])} to "
                f"{quote(transfer[1][1])}, so goods sent round a cycle could meet it; name a "
                "plant as the origin or a customer as the destination, or use min_delivered"
            )
            inspection.error("CONTRADICTION", "flow_limits", index, "min_weight", message)
        elif (
            least and not matches and not inspection.problem.flow_limits[index].HasField("penalty")
        ):
            message = f"no lane matches this row, so {NO_PLAN}"
            inspection.warn("UNREACHABLE_MINIMUM", "flow_limits", index, "min_weight", message)
        elif not matches:
            message = "the row has no effect, as no lane matches it"
            message = (
                "no lane matches this row, so its penalty is always paid" if least else message
            )
            inspection.warn("UNUSED", "flow_limits", index, "", message)


def _offers(inspection: Inspection) -> dict[tuple[str, str], list[_Offer]]:
    """The prices that each limit's origin and destination match."""
    full, groups = inspection.written_out, Groups(inspection.problem)
    offers: dict[tuple[str, str], list[_Offer]] = defaultdict(list)
    wanted = set(inspection.rows("flow_limits", "origin", "destination"))
    pairs = zip(*full.ends, strict=True)
    cells = full.rows("lanes", "product", "period"), full.rows("lanes", *PRICE_COLUMNS)
    for pair, (product, period), prices in zip(pairs, *cells, strict=True):
        if prices != (None, None, None) or pair in full.cards:
            product, period = ("", "") if pair in full.cards else (product, period)
            for key in wanted.intersection(combinations(*map(groups.names_of, pair))):
                offers[key].append((pair, product, period))
    return offers


def _check_distances(inspection: Inspection) -> None:
    distances = Distances(inspection.problem)
    seen = set(distances.listed)
    groups, ruled = Groups(inspection.problem), set(inspection.column("service_rules", "customer"))
    full = inspection.written_out if inspection.problem.rate_cards else inspection
    for index, pair in enumerate(zip(*full.ends, strict=True)):
        if pair[1][0] == SITE_TYPE_CUSTOMER and pair not in seen:
            seen.add(pair)
            if distances.between(*pair) is None and ruled.intersection(groups.names_of(pair[1])):
                message = (
                    "service_rules need the distance of every lane to a customer: give it, or "
                    "coordinates for both ends"
                )
                row = index if index < len(inspection.problem.lanes) else None
                inspection.error("MISSING_VALUE", "lanes", row, "distance", message)

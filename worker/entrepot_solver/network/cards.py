"""The rate cards of the lanes, as arrays."""

from typing import NamedTuple

import numpy as np

from entrepot.problem.expansion import Distances
from entrepot.problem.rate_cards import RateCards
from entrepot.problem.sites import Site
from entrepot.problem.staircase import Cards
from entrepot.v1 import problem_pb2 as pb
from entrepot_solver.network.arrays import Floats, Ints, take
from entrepot_solver.network.tables import Tables


class LaneCards(NamedTuple):
    """Only the lanes that some card matches have rows."""

    position: Ints  # by lane, among those; or −1
    rows: Cards
    source: Ints  # as the rows: each one's position in the table `rate_cards`, or −1

    def with_surcharge(self, by_lane: Floats) -> "LaneCards":
        surcharge = self.rows.surcharge + by_lane[self.position >= 0, None]
        return self._replace(rows=self.rows._replace(surcharge=surcharge))


def read_cards(tables: Tables, origin: Ints, end: Ints) -> tuple[LaneCards, Floats]:
    """Also returns the lanes' distances, or zeros if neither cards nor carbon need them.

    The ends are places, with the customers numbered after those.
    """
    problem, distance = tables.problem, np.zeros(len(origin))
    matches: dict[tuple[int, ...], int] = {(): -1}
    match = np.full(len(origin), -1)
    if problem.rate_cards or tables.settings.co2_price:
        cards, distances = RateCards(problem), Distances(problem)
        sites: list[Site] = [(pb.SITE_TYPE_WAREHOUSE, name) for name in tables.index["warehouse"]]
        sites += 2 * [(pb.SITE_TYPE_PLANT, name) for name in tables.index["plant"]]
        sites += [(pb.SITE_TYPE_CUSTOMER, name) for name in tables.index["customer"]]
        for lane, (start, stop) in enumerate(zip(origin.tolist(), end.tolist(), strict=True)):
            known = distances.between(*(pair := (sites[start], sites[stop])))
            match[lane] = matches.setdefault(cards.matching(pair, known), len(matches) - 1)
            distance[lane] = known or 0.0
    padded = np.full((len(matches) - 1, max(map(len, matches))), -1)
    for rows, index in matches.items():
        padded[index : index + 1, : len(rows)] = rows
    has_card = match >= 0
    source, km = padded[match[has_card]], distance[has_card, None]

    def column(name: str, default: float = 0.0) -> Floats:
        return take(tables.numbers("rate_cards", name, default), source)

    base, slope = column("shipment_cost"), column("weight_cost") + column("weight_km_cost") * km
    floor = np.maximum(column("min_charge"), base + slope * column("min_weight"))
    floor[source < 0] = np.inf
    max_weight = column("max_weight", np.inf) / tables.unit
    table = Cards(floor, base, slope * tables.unit, max_weight, np.zeros(source.shape))
    return LaneCards(np.where(has_card, np.cumsum(has_card) - 1, -1), table, source), distance

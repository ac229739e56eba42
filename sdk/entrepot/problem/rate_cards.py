"""Which rows of the rate cards match a lane."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from entrepot.problem.groups import Groups
from entrepot.problem.sites import Pair
from entrepot.v1.problem_pb2 import Mode, Problem, RateCard


def fits_ends(row: Mode | RateCard, pair: Pair) -> bool:
    """Whether a lane's ends are of the kinds that a tariff or a card is limited to."""
    return row.origin_type in (0, pair[0][0]) and row.destination_type in (0, pair[1][0])


def needs_distance(row: RateCard) -> bool:
    return row.HasField("min_distance") or row.HasField("max_distance") or row.weight_km_cost > 0


class RateCards:
    """Lanes with like ends in one zone match the same rows, which are found once for them all."""

    def __init__(self, problem: Problem) -> None:
        self.rows, self._groups = list(problem.rate_cards), Groups(problem)
        self._by_ends: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, row in enumerate(self.rows):
            self._by_ends[row.origin, row.destination].append(index)
        self._edges = sorted({km for r in self.rows for km in (r.min_distance, r.max_distance)})
        self._found: dict[object, tuple[int, ...]] = {}

    def matching(self, pair: Pair, distance: float | None) -> tuple[int, ...]:
        """The positions of the rows. With no distance, those that need one are included."""
        names = product(*map(self._groups.names_of, pair))
        ends = tuple(filter(self._by_ends.__contains__, names))
        zone = None if distance is None else bisect_left(self._edges, distance)
        if (key := (ends, pair[0][0], pair[1][0], zone)) not in self._found:
            self._found[key] = tuple(sorted(self._search(ends, pair, distance)))
        return self._found[key]

    def _search(
        self, ends: tuple[tuple[str, ...], ...], pair: Pair, distance: float | None
    ) -> Iterator[int]:
        for origin, destination in ends:
            for index in self._by_ends[origin, destination]:
                row = self.rows[index]
                is_outside = distance is not None and (
                    (row.HasField("min_distance") and distance <= row.min_distance)
                    or (row.HasField("max_distance") and distance > row.max_distance)
                )
                if fits_ends(row, pair) and not is_outside:
                    yield index

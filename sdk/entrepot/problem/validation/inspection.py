"""The state that the checks share: the problem by columns, and what has been found so far."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from entrepot.errors import Finding
from entrepot.problem.columns import Columns, group
from entrepot.problem.expansion import Distances, expand
from entrepot.problem.expansion.dust import find_dust
from entrepot.problem.expansion.lanes import has_tariff
from entrepot.problem.implied import implied_names
from entrepot.problem.rate_cards import RateCards
from entrepot.problem.schema import TABLES
from entrepot.problem.sites import Pair, Site, Sites
from entrepot.problem.versions import needed_version
from entrepot.problem.wording import suggest
from entrepot.v1 import problem_pb2

# One slip can spoil 85,000 rows. Past these counts, in one column, the rest are only counted.
MOST_OF_A_MESSAGE = 20
MOST_OF_A_CODE = 200
_MOST_SUGGESTIONS = 100


class Findings:
    """Collects findings, and counts those that would only bury the others."""

    def __init__(self) -> None:
        self.has_errors = False
        self._kept: list[Finding] = []
        self._counts: Counter[object] = Counter()
        self._left_out: Counter[tuple[str, str, str, bool]] = Counter()

    def add(self, finding: Finding) -> None:
        self.has_errors |= not finding.is_warning
        kind = (finding.code, finding.table, finding.column, finding.is_warning)
        repeats = (kind, finding.message)
        if self._counts[kind] < MOST_OF_A_CODE and self._counts[repeats] < MOST_OF_A_MESSAGE:
            self._counts.update([kind, repeats])
            self._kept.append(finding)
        else:
            self._left_out[kind] += 1

    def findings(self) -> list[Finding]:
        """Errors and then warnings, each by table and row."""
        rest = [
            Finding(code, f"and {count:,} more like those", table, None, column, None, warning)
            for (code, table, column, warning), count in self._left_out.items()
        ]
        return in_reading_order(self._kept + rest)


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    """Errors and then warnings, each by table and row; those of no one row end their table's."""
    tables = {name: place for place, name in enumerate(TABLES)}

    def place(finding: Finding) -> tuple[bool, int, float]:
        row = finding.line or (math.inf if finding.index is None else finding.index + 1)
        return finding.is_warning, tables.get(finding.table, -1), row

    return sorted(findings, key=place)


class Inspection(Findings):
    """A problem under inspection."""

    def __init__(self, problem: problem_pb2.Problem, lines: Mapping[str, Sequence[int]]) -> None:
        super().__init__()
        self.problem = problem
        self._lines = lines
        self._suggestions: dict[tuple[str, str], str] = {}
        self.columns = columns = Columns(problem)
        self.column, self.rows, self.count = columns.of, columns.rows, columns.count

    def names(self, table: str, column: str) -> dict[str, None]:
        """The column's distinct names, in order."""
        return dict.fromkeys(self.columns.distinct(table, column))

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.problem)

    @cached_property
    def ends(self) -> tuple[list[Site], list[Site]]:
        """The origin and the destination of each row of lanes."""
        return self.sites.ends(self.columns)

    @cached_property
    def onward(self) -> dict[Site, set[Site]]:
        """The destinations of each origin."""
        return {origin: set(ends) for origin, ends in group(*self.ends).items()}

    @cached_property
    def periods(self) -> dict[str, None]:
        if self.problem.demand and not self.count("demand", "period"):
            return dict.fromkeys(implied_names(self.problem, "period"))
        return self.names("periods", "period") or self.names("demand", "period")

    @cached_property
    def dust(self) -> dict[str, list[int]]:
        return find_dust(self.columns)

    @cached_property
    def generates_lanes(self) -> bool:
        return any(map(has_tariff, self.problem.modes))

    @cached_property
    def version(self) -> int:
        return max(self.problem.format_version, needed_version(self.problem))

    @cached_property
    def cards(self) -> dict[Pair, tuple[int, ...]]:
        """For each listed lane that some rows of the rate cards match, their positions."""
        if not self.problem.rate_cards:
            return {}
        cards, distances = RateCards(self.problem), Distances(self.problem)
        pairs = dict.fromkeys(zip(*self.ends, strict=True))
        return {p: rows for p in pairs if (rows := cards.matching(p, distances.between(*p)))}

    @cached_property
    def written_out(self) -> "Inspection":
        """A valid problem with its generated lanes and implied names. Its own rows stay put."""
        is_named = self.count("demand", "product") and self.count("demand", "period")
        if is_named and not (self.generates_lanes or self.problem.rate_cards or self.dust):
            return self
        return Inspection(expand(self.problem), {})

    def row_number(self, table: str, index: int) -> int:
        """The row's number as the user sees it."""
        return self._lines[table][index] if table in self._lines else index + 1

    def suggest(self, kind: str, name: str, known: Iterable[str]) -> str:
        if (kind, name) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            self._suggestions[kind, name] = suggest(name, known)
        return self._suggestions.get((kind, name), "")

    def error(self, code: str, table: str, index: int | None, column: str, message: str) -> None:
        self.add(self._finding(code, table, index, column, message))

    def warn(self, code: str, table: str, index: int | None, column: str, message: str) -> None:
        self.add(replace(self._finding(code, table, index, column, message), is_warning=True))

    def _finding(self, code: str, table: str, index: int | None, column: str, text: str) -> Finding:
        line = self._lines[table][index] if index is not None and table in self._lines else None
        return Finding(code, text, table, index, column, line)

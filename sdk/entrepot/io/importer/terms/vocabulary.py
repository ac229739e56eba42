"""Which of a table's columns a heading may be."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

from entrepot.io.formats.grid import Cell, Step, as_text
from entrepot.io.formats.numerals import POINT, read_numeral
from entrepot.io.importer.terms import shipments, synonyms
from entrepot.io.importer.terms.tables import HISTORY, TABLES
from entrepot.io.importer.terms.wording import read_heading, words
from entrepot.problem.schema import Kind, Table
from entrepot.problem.wording import fold

IGNORE = "ignore"
# The heading of a matrix's cells, in the mapping and in messages.
CELLS = "*"
NO_LANE = {*"-xm\u2013\u2014\u221e", "--", "na", "n/a", "inf", "infinity", "none"}
SITE_KINDS = {
    "plant": synonyms.PLANT,
    "warehouse": synonyms.WAREHOUSE,
    "customer": synonyms.CUSTOMER,
}

_SHORT_FORMS = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "long": "longitude"}
_SHORT_FORMS |= {"qty": "quantity"}
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_SAMPLE = 200
# A header's telling cells come early, and a matrix has thousands that tell nothing.
_CELLS_SCORED = 60


@dataclass(frozen=True)
class Vocabulary:
    """The headings of one file, with the mapping's steps for it. A plan's have only their own."""

    table: Table
    steps: tuple[Step, ...] = ()

    @property
    def is_lenient(self) -> bool:
        return TABLES.get(self.table.name) is self.table

    @cached_property
    def _mapped(self) -> dict[str, str]:
        said = [(s.heading, s.column) for s in self.steps if s.heading and s.column]
        said += [(part, column) for text, column in said for part in re.split(r"\||\.\.", text)]
        return {heading_key(heading): column for heading, column in reversed(said)}

    def rule(self, heading: Cell) -> str | None:
        """The column that the mapping gives the heading, or IGNORE."""
        return self._mapped.get(heading_key(as_text(heading))) if self.steps else None

    def exact(self, heading: Cell) -> str | None:
        """The column of that name, in any case and spacing, and with any unit in brackets."""
        if not isinstance(heading, str):
            return None
        name = fold(_UNIT.sub("", heading.strip())) or fold(heading)
        name = _SHORT_FORMS.get(name, name)
        return next((c for c in self.table.columns if c.replace("_", "") == name), None)

    def name(self, heading: Cell) -> tuple[int, str] | None:
        """The column of names that it is a usual word for, after a rank: the lower, the surer."""
        return _name(self.table.name, as_text(heading)) if self.is_lenient else None

    def amounts(self, heading: Cell) -> list[str]:
        """The columns of numbers that it may be."""
        return _amounts(self.table.name, as_text(heading)) if self.is_lenient else []

    def column(self, heading: Cell) -> str | None:
        """The likeliest column."""
        if column := self.rule(heading) or self.exact(heading):
            return column
        if named := self.name(heading):
            return named[1]
        is_lane = self.is_lenient and self.table.name == "lanes"
        kind = site_kind(as_text(heading)) if is_lane else None
        return kind or next(iter(self.amounts(heading)), None)

    def recognised(self, row: Sequence[Cell]) -> float:
        """How much the row looks like a header: a point for each column, and less for a label."""
        texts = [c for c in row[:_CELLS_SCORED] if isinstance(c, str) and c and not c.isdecimal()]
        columns = set(map(self.column, texts)) - {None}
        if not columns or not self.is_lenient:
            return len(columns)
        labels = sum(not self.column(t) and (is_label(t) or bool(place_part(t))) for t in texts)
        return len(columns) + labels / (labels + 1)


def heading_key(text: str) -> str:
    return " ".join(text.casefold().replace("_", " ").split())


def unit_of(heading: str) -> str:
    """What a heading has in brackets at its end."""
    unit = _UNIT.search(heading)
    return unit[0] if unit and unit.start() else ""


def is_unit(text: str) -> bool:
    """Whether the text is units alone, such as "$/month"."""
    is_bare = re.fullmatch(r"(cost)?( ?@\w+)*", read_heading(text).phrase)
    return bool(is_bare) and not is_cost_or_limit(text)


def says(pattern: str, heading: str) -> bool:
    """Whether the heading is one of these words, alone or as in "Customer ID"."""
    return bool(re.fullmatch(f"({pattern}){synonyms.NAME_SUFFIX}", words(heading)))


def site_kind(heading: str) -> str | None:
    """The kind of site that a heading such as "DC" or "From plant" names."""
    ends = "((origin|from|source|destination|dest|to) )?"
    return next((k for k, word in SITE_KINDS.items() if says(f"{ends}({word})s?", heading)), None)


def kind_of_type(value: str) -> str | None:
    """The kind of site that a cell such as "Factory" or "Regional DC" names."""
    patterns = {kind: f"{SITE_KINDS[kind]}|{more}" for kind, more in synonyms.TYPES.items()}
    found = [kind for kind, word in patterns.items() if re.search(rf"\b({word})s?\b", words(value))]
    # "Production facility" is a plant, and "Customer warehouse" is in doubt.
    found = found[:1] if words(value).endswith("facility") and found[:1] == ["plant"] else found
    return found[0] if len(found) == 1 else None


def says_kinds(heading: str, values: Iterable[str]) -> bool:
    """Whether the column may say what kind of site each is: by its heading, or by bare words."""
    bare = {site_kind(value) for value in values} - {None}
    return says(synonyms.TYPE, heading) or (
        len(bare) > 1 and not re.search(r"\b(name|id)\b", words(heading))
    )


def place_columns_of(table: Table) -> tuple[str, ...]:
    """The columns of a place that a mapping may give a table, beside the table's own."""
    if table.name == "demand":
        return (*synonyms.PLACES, "latitude", "longitude")
    return tuple(synonyms.PLACES) if "latitude" in table.columns else ()


def place_part(heading: str) -> str | None:
    """Which part of an address the column is: city, region, country or postcode."""
    return next((part for part, word in synonyms.PLACES.items() if says(word, heading)), None)


def is_label(heading: str) -> bool:
    """Whether numbers under this heading are plainly neither a cost nor a limit."""
    text = words(heading)
    if re.fullmatch(synonyms.CODES, text):
        return True
    is_plain = re.fullmatch(synonyms.LABELS, text) or place_part(heading)
    return bool(is_plain) and not is_cost_or_limit(heading)


def is_cost_or_limit(heading: str) -> bool:
    return bool(re.search(f"{synonyms.MONEY_WORDS}|{synonyms.LIMIT_WORDS}", words(heading)))


def is_summary(heading: str) -> bool:
    return bool(re.search(synonyms.SUMMARY, words(heading)))


def has_numbers(cells: Iterable[Cell]) -> bool:
    """Whether at least half of the first filled cells are numbers, with or without a unit."""
    sample = list(islice((cell for cell in cells if cell != ""), _SAMPLE))
    return bool(sample) and 2 * sum(map(_is_figure, sample)) >= len(sample)


def has_fractions(cells: Iterable[Cell]) -> bool:
    """No code or rank has one, so an Index that does is a factor."""
    return any((figure(cell) or 0) % 1 for cell in islice(cells, _SAMPLE))


def figure(cell: Cell, mark: str = POINT) -> float | None:
    """The cell's number, roughly: enough to tell a total, before the decimal mark is settled."""
    if isinstance(cell, float):
        return cell
    numeral = read_numeral(cell) if isinstance(cell, str) and cell else None
    return numeral.values.get(mark, next(iter(numeral.values.values()))) if numeral else None


def is_amount(table: Table, column: str) -> bool:
    return table.columns[column].kind in (Kind.NUMBER, Kind.INTEGER)


def _is_figure(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return not hasattr(cell, "year")  # A formula's error may be a number's.
    if read_numeral(cell) or cell.startswith("#"):
        return True
    figure = re.fullmatch(r"\W{0,2}\d[\d.,' ]*(\D{1,20})", cell)
    return figure is not None and is_unit(figure[1])


@lru_cache(maxsize=4096)
def _name(table: str, heading: str) -> tuple[int, str] | None:
    found = []
    for column in TABLES[table].columns:
        patterns = synonyms.NAMES_IN.get(f"{table}.{column}") or synonyms.NAMES.get(column, ())
        if table == HISTORY:
            patterns = shipments.NAMES.get(column, patterns)
        for rank, pattern in enumerate(patterns):
            if says(pattern, _UNIT.sub("", heading)):
                is_code = not re.fullmatch(f"({pattern})( name)?", words(heading))
                found.append((2 * rank + (is_code or words(heading) in ("id", "code")), column))
    return min(found, default=None)


@lru_cache(maxsize=4096)
def _amounts(table: str, heading: str) -> list[str]:
    phrase = read_heading(heading).phrase
    # "DC fixed cost" and "Plant capacity" say no more than their last words.
    bare = re.sub(f"^({synonyms.PLANT}|{synonyms.WAREHOUSE}|site) (?!@)", "", phrase)
    own = TABLES[table].columns
    for pattern, columns in synonyms.AMOUNTS.get(table, ()):
        if any(re.fullmatch(f"({pattern})( @time)?", text) for text in (phrase, bare)):
            return [column for column in columns.split() if "." in column or column in own]
    # The column's own name with a unit that is not in brackets, such as "closed for months".
    name = fold(re.sub(r"@\w+", "", bare))
    return [c for c in own if is_amount(TABLES[table], c) and fold(c) == name]

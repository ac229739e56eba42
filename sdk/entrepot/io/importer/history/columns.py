"""Which files are a history, and which of their many columns are read."""

import re
from collections.abc import Sequence

from entrepot.io.formats.grid import HEADER_WITHIN, Cell, Extra, Grid, Notes, Sheet, as_text, some
from entrepot.io.importer.headings.columns import ask, refuse_unsupported
from entrepot.io.importer.terms import shipments, synonyms
from entrepot.io.importer.terms.tables import HISTORY, TABLES
from entrepot.io.importer.terms.unsupported import RETURNS
from entrepot.io.importer.terms.vocabulary import Vocabulary, figure, has_numbers
from entrepot.io.importer.terms.wording import read_heading, words
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

ENDS = ("origin", "destination")
# A column with more values than this holds no status or kind of shipment.
_MOST_WORDS = 30


def is_history(title: str, grid: Grid) -> bool:
    """Whether some row heads two ends, a date and a weight. A telling title makes up for two."""
    vocabulary = Vocabulary(TABLES[HISTORY])
    is_titled = bool(re.search(shipments.TITLES, words(title)))
    for row in grid.rows[:HEADER_WITHIN]:
        found = {(vocabulary.column(cell) or "").partition("_")[0] for cell in row[:200]}
        found |= {"weight" for cell in row[:200] if _rank("weight", as_text(cell)) is not None}
        if len(found & {*ENDS, "date", "weight"}) >= (2 if is_titled else 4):
            return True
    return False


def place_columns(sheet: Sheet, notes: Notes) -> None:
    """Take the likeliest column for each amount, and refuse what is missing or in doubt."""
    for column in ("weight", "distance", "paid"):
        ranks = {
            extra: rank
            for extra in _unread(sheet)
            if (rank := _rank(column, extra.heading)) is not None and has_numbers(extra.cells)
        }
        if column in sheet.columns or not ranks:
            continue
        best = min(ranks, key=ranks.__getitem__)
        if column == "paid" and len(ranks) > 1 and ranks[best] >= shipments.PART_OF_THE_AMOUNT:
            _ask_for_the_amount(sheet, list(ranks), notes)
        else:
            sheet.adopt(best, column)
    _take_unit_of_weight(sheet)
    for extra in _unread(sheet):
        _check_words(sheet, extra, notes)
    _check_required(sheet, notes)


def report_unread(sheet: Sheet, notes: Notes) -> None:
    """An export has dozens of columns, so they share one warning."""
    if headings := [extra.address for extra in _unread(sheet)]:
        message = f"these columns are ignored: {some(headings, 30)}"
        notes.header("UNKNOWN_COLUMN", message, sheet, warning=True)


def _unread(sheet: Sheet) -> list[Extra]:
    return [extra for extra in sheet.extras if not (extra.is_read or extra.adds_to)]


def _rank(column: str, heading: str) -> int | None:
    """The lower, the likelier that the heading is this column of numbers."""
    text, units = words(heading), read_heading(heading)
    is_money = units.is_money or bool(re.search(shipments.MONEY, text))
    if re.search(shipments.NO_AMOUNT, text) or "/" in heading or "%" in heading:
        return None
    is_weight = bool(re.search(shipments.WEIGHT, text)) or units.weight in ("kg", "t", "lb", "cwt")
    if column == "distance":
        is_distance = units.distance or "distance" in units.phrase
        return 0 if is_distance and not (units.is_money or "cost" in units.phrase) else None
    if column == "weight":
        if not is_weight or units.is_money or "cost" in units.phrase or units.distance:
            return None
        return _first_match(shipments.WEIGHTS, text)
    if not is_money or is_weight or units.distance or re.search(shipments.NO_FREIGHT, text):
        return None
    return _first_match(shipments.AMOUNTS_PAID, text)


def _first_match(patterns: Sequence[tuple[str, int]], text: str) -> int:
    return next(rank for pattern, rank in patterns if re.search(pattern, text))


def _ask_for_the_amount(sheet: Sheet, extras: list[Extra], notes: Notes) -> None:
    message = (
        f"{some(extra.heading for extra in extras)} could each be the amount paid, or a part of "
        "it; in the mapping, give the column paid to those that add up to it"
    )
    notes.header("AMBIGUOUS_COLUMN", message, sheet)
    for extra in extras:
        ask(sheet, extra, ["paid"], notes)


def _take_unit_of_weight(sheet: Sheet) -> None:
    """A column that says LB in every row is as good as a unit in the heading."""
    title = sheet.titles.get("weight", "")
    for extra in _unread(sheet) if title and not read_heading(title).weight else ():
        values = _few_values(extra.cells)
        units = {read_heading(value).weight for value in values}
        if re.search(r"\b(uo ?m|unit|einheit)\b", words(extra.heading)) and len(units - {""}) == 1:
            if len(units) == 1:
                sheet.titles["weight"], extra.is_read = f"{title} ({values[0]})", True
            return


def _few_values(cells: list[Cell]) -> list[str]:
    if len(set(cells[: 20 * _MOST_WORDS])) > _MOST_WORDS:
        return []
    values = [as_text(cell) for cell in dict.fromkeys(cells) if cell != ""]
    return values if len(values) <= _MOST_WORDS else []


def _check_words(sheet: Sheet, extra: Extra, notes: Notes) -> None:
    """Rows that are marked as returns, or as never sent, are no demand."""
    values = [value for value in _few_values(extra.cells) if figure(value) is None]
    if re.fullmatch(synonyms.NOTES, words(extra.heading)):
        return
    if returns := [value for value in values if RETURNS.is_in(value)]:
        where = f"{extra.heading} != {' | '.join(returns)}"
        refuse_unsupported(sheet, extra, RETURNS, notes, where=where)
    elif off := [v for v in values if re.fullmatch(shipments.NOT_SENT, words(v))]:
        message = (
            f"{quote(extra.address)} says {some(off)}, and may say which rows count; keep some "
            "rows with a filter (where), or ignore it, in the mapping"
        )
        notes.header("UNREAD_DATA", message, sheet)
        where = f"{extra.heading} != {' | '.join(off)}"
        notes.questions.append(sheet.step(where=where, note="a guess"))
    elif (
        "kind" not in sheet.columns
        and re.search(shipments.KIND, words(extra.heading))
        and any(re.search(shipments.TRANSFER, words(value)) for value in values)
    ):
        sheet.adopt(extra, "kind")


def _check_required(sheet: Sheet, notes: Notes) -> None:
    missing = {name: [name] for name in ("date", "weight") if name not in sheet.columns}
    for end in ENDS:
        parts = [end, *(f"{end}_{part}" for part in ("city", "postcode", "address", "latitude"))]
        if sheet.columns.keys().isdisjoint(parts):
            missing[end] = parts[:3]
    for name, choices in missing.items():
        message = f"the column is missing; in the mapping, say which heading is {listed(choices)}"
        notes.header("MISSING_COLUMN", message, sheet, name)
    for extra in _unread(sheet) if missing else ():
        ask(sheet, extra, [name for choices in missing.values() for name in choices], notes)

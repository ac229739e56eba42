"""Names across tables: which column holds them, and spellings that differ only in case."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from entrepot.io.formats.grid import Cell, Extra, Notes, Sheet, as_text, some
from entrepot.problem.periods import respell
from entrepot.problem.schema import NAMED_IN, TABLES, Kind
from entrepot.problem.wording import quote

SITES = ("plant", "warehouse", "customer")

# The tables that have the say on how a kind of name is spelt: the first that has any.
DEFINED_BY = NAMED_IN | {"size": ("warehouse_sizes", "plant_sizes")}


def cells_of(sheets: Iterable[Sheet], column: str) -> Iterable[Any]:
    """The distinct cells that the sheets have in a column."""
    return dict.fromkeys(chain.from_iterable(sheet.columns.get(column, ()) for sheet in sheets))


def has_tariffs(sheets: Sequence[Sheet]) -> bool:
    """Whether some mode, or some row of a rate card, prices lanes that it does not name."""
    modes, cards = (_of(sheets, table) for table in ("modes", "rate_cards"))
    ends = (set(card.cells(end)) for card in cards for end in ("origin", "destination"))
    is_priced = any(set(cells) - {None, ""} for sheet in modes for cells in sheet.costs.values())
    return is_priced or any(names & {None, ""} for names in ends)


def site_names(sheets: Sequence[Sheet]) -> set[str]:
    """In lower case, every name and code that a site may go by."""
    others = (e.cells for sheet in sheets for e in sheet.extras if e.could_be in SITES)
    cells = chain(*(cells_of(sheets, kind) for kind in SITES), *map(set, others))
    return {as_text(cell).casefold() for cell in cells} - {""}


def defined(sheets: Sequence[Sheet], kind: str) -> dict[str, None]:
    """The names of a kind that parsed sheets have, as the table that lists them spells them."""
    for table in DEFINED_BY[kind]:
        if names := dict.fromkeys(filter(None, cells_of(_of(sheets, table), kind))):
            return names
    return {}


def choose_names(sheets: Sequence[Sheet]) -> None:
    """Of a code and a name, take the column that the other tables use; likewise an optional one."""
    for sheet in sheets:
        for extra in [extra for extra in sheet.extras if extra.could_be]:
            column = extra.could_be
            if column == "period" and column in sheet.columns:
                continue
            known = _elsewhere(sheet, column, sheets)
            if column not in sheet.columns:
                if _is_needed(sheet, extra, known):
                    sheet.adopt(extra, column)
            elif _overlap(extra.cells, known) > _overlap(sheet.columns[column], known):
                sheet.extras.append(Extra(sheet.titles[column], sheet.columns[column], column))
                sheet.adopt(extra, column)


def drop_references(sheets: Sequence[Sheet], notes: Notes) -> None:
    """What is left out of the table that lists it goes from the others too, such as its lanes."""

    def listing(kind: str) -> list[Sheet]:
        return next(filter(None, (_of(sheets, table) for table in NAMED_IN.get(kind, ()))), [])

    def names(cells: Iterable[Cell]) -> set[str]:
        return {_plain(as_text(cell)) for cell in cells} - {""}

    for kind in NAMED_IN if any(sheet.dropped for sheet in sheets) else ():
        gone = names(c for s in listing(kind) for c in s.dropped.get(s.titles.get(kind, kind), ()))
        for sheet in sheets if gone else ():
            # A bill without one of its components would be a cheaper one.
            for name in [
                n for n in sheet.columns if kind in sheet.column(n).names and n != "component"
            ]:
                kept = (names(cells_of(listing(k), k)) for k in sheet.column(name).names)
                lost = gone.difference(*kept)
                cells = {cell for cell in set(sheet.columns[name]) if _plain(as_text(cell)) in lost}
                if rows := {i for i, cell in enumerate(sheet.columns[name]) if cell in cells}:
                    said = some(sorted(map(as_text, cells)))
                    message = f"rows that name {said} are left out with them ({len(rows):,} here)"
                    notes.header("IGNORED_ROW", message, sheet, warning=True)
                    sheet.drop(rows)


def match_case(sheets: Sequence[Sheet], notes: Notes) -> None:
    """Respell a name that is unknown as it stands, and like just one other but for its case."""
    _match_implied_customers(sheets, notes)
    known = {kind: defined(sheets, kind) for kind in DEFINED_BY if kind != "period"}
    for sheet in sheets:
        for column in sheet.columns:
            kinds = [kind for kind in sheet.column(column).names if kind in known]
            _respell(sheet, column, {name for kind in kinds for name in known[kind]}, notes)


def join(sheets: Sequence[Sheet]) -> dict[str, Sheet]:
    """One sheet for each table. Its files may differ in their rows, or in their columns."""
    tables = {}
    for table in TABLES:
        parts = _of(sheets, table)
        for part in (part for part in parts if part.is_pivoted):
            _merge_rows(part)
        if len(parts) > 1:
            names = dict.fromkeys(name for part in parts for name in part.columns)
            whole = Sheet(TABLES[table], {name: [] for name in names}, [])
            for part in parts:
                for name, values in whole.columns.items():
                    values += part.cells(name)
                whole.lines += part.lines
                whole.origins += [part.source] * len(part.lines)
            if _are_side_by_side(parts):
                _merge_rows(whole)
            parts = [whole]
        if parts:
            tables[table] = parts[0]
    return tables


def _are_side_by_side(parts: Sequence[Sheet]) -> bool:
    """Whether each part has its own columns for the same things, such as rents and capacities."""
    key = parts[0].table.key
    others = [name for part in parts for name in part.columns if name not in key]
    return bool(key) and parts[0].table.name != "lanes" and len(set(others)) == len(others)


def _merge_rows(sheet: Sheet) -> None:
    """Make one row of those with one key that fill different cells. Validation reports the rest."""
    key = [
        name
        for name in sheet.columns
        if name in sheet.table.key or (not sheet.table.key and sheet.column(name).names)
    ]
    others = [cells for name, cells in sheet.columns.items() if name not in key]
    first: dict[tuple[Any, ...], int] = {}
    kept = []
    for index in range(len(sheet.lines)):
        row = first.setdefault(tuple(sheet.columns[name][index] for name in key), index)
        if row == index or any(
            None not in (cells[row], cells[index])
            and (cells[row] != cells[index] or not sheet.is_pivoted)
            for cells in others
        ):
            kept.append(index)
        else:
            for cells in others:
                cells[row] = cells[row] if cells[index] is None else cells[index]
    sheet.keep(kept)


def _of(sheets: Sequence[Sheet], table: str) -> list[Sheet]:
    return [sheet for sheet in sheets if sheet.table.name == table]


def _elsewhere(sheet: Sheet, column: str, sheets: Sequence[Sheet]) -> set[str]:
    kinds = set(sheet.column(column).names)
    return {
        as_text(cell).casefold()
        for other in sheets
        if other.table is not sheet.table and other.source != sheet.source
        for name, cells in other.columns.items()
        # A matrix may yet be turned, so either of its ends may hold any kind of site.
        if kinds.intersection(
            SITES
            if other.spread and name in ("origin", "destination")
            else other.column(name).names
        )
        for cell in set(cells)
    } - {""}


def _overlap(cells: list[Cell], known: set[str]) -> int:
    return sum(as_text(cell).casefold() in known for cell in set(cells))


def _is_needed(sheet: Sheet, extra: Extra, known: set[str]) -> bool:
    """Whether a column such as Month or SKU has names that the network knows, and is no label."""
    if extra.could_be == "period":
        labels = {as_text(cell).casefold() for cell in extra.cells} - {""}
        return labels <= known.union(respell(labels, known))
    if extra.could_be == "mode" and "weight_cost" in sheet.columns:
        return "vehicle_cost" in sheet.columns
    return (
        sheet.table.columns[extra.could_be].kind is Kind.NAME and _overlap(extra.cells, known) > 0
    )


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _match_implied_customers(sheets: Sequence[Sheet], notes: Notes) -> None:
    """With no table of customers, two spellings in the demand are one if the lanes have one."""
    demand = _of(sheets, "demand")
    names = [name for name in cells_of(demand, "customer") if name]
    if len(set(map(_plain, names))) < len(names) and not any(
        s.lines for s in _of(sheets, "customers")
    ):
        served = set(cells_of(_of(sheets, "lanes"), "destination")).intersection(names)
        for sheet in demand:
            _respell(sheet, "customer", served, notes)


def _respell(sheet: Sheet, column: str, known: set[str], notes: Notes) -> None:
    values = sheet.columns[column]
    unknown = set(values) - known - {None} if known else set()
    spellings = defaultdict(list)
    for name in known if unknown else ():
        spellings[_plain(name)].append(name)
    right = {name: like[0] for name in unknown if len(like := spellings[_plain(name)]) == 1}
    if right:
        index = next(index for index, name in enumerate(values) if name in right)
        more = f", and {len(right) - 1:,} more like it" if len(right) > 1 else ""
        message = f"{quote(values[index])} is read as {quote(right[values[index]])}{more}"
        notes.cell("GUESSED_NAME", message, sheet, index, column, warning=True)
        sheet.columns[column] = list(map(right.get, values, values))

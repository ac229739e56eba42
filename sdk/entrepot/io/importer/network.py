"""From files, sheets or frames to a problem: the stages of reading, in order."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from entrepot.errors import Finding, InvalidInputError
from entrepot.io.formats import delimited, rows
from entrepot.io.formats.grid import Grid, Notes, Sheet, as_text
from entrepot.io.formats.numerals import COMMA, POINT
from entrepot.io.formats.sources import Source, read_texts
from entrepot.io.importer.blanks import check_blank_costs
from entrepot.io.importer.dates import horizon, orders
from entrepot.io.importer.dates.spans import LENGTHS_TO_ADD_UP_BY
from entrepot.io.importer.headings.amounts import Amounts
from entrepot.io.importer.headings.columns import missing_names, place_columns, report_extras
from entrepot.io.importer.headings.headers import read_sheet
from entrepot.io.importer.headings.qualifiers import check_qualifiers
from entrepot.io.importer.headings.units import convert_units
from entrepot.io.importer.layouts import implied, lanes, linking, tidying
from entrepot.io.importer.layouts.matrix import read_matrix
from entrepot.io.importer.layouts.wide import spread_demand
from entrepot.io.importer.mapping import COLUMNS, MAPPING, UserMapping, draft, read_mapping
from entrepot.io.importer.naming import assign, report_missing
from entrepot.io.importer.places.coordinates import check_coordinates
from entrepot.io.importer.places.degrees import read_degrees
from entrepot.io.importer.places.matching import address_columns, find_places
from entrepot.io.importer.strays import check_stray, may_hold_terms
from entrepot.io.importer.terms.vocabulary import Vocabulary
from entrepot.problem.schema import TABLES, Table, listed
from entrepot.problem.wording import fold
from entrepot.v1 import problem_pb2

SCENARIOS = "scenarios"


class Settings(NamedTuple):
    """What the user has said, where it would otherwise be worked out."""

    encoding: str | None = None
    decimal: str | None = None
    period_length: str | None = None
    needs_sites: bool = True

    def check(self) -> None:
        message = ""
        try:
            "a".encode(name := self.encoding or "utf-8")
        except LookupError:
            message = f"there is no encoding {name!r}; Windows code pages are named like cp1252"
        if self.decimal not in (None, POINT, COMMA):
            message = "the decimal mark must be '.' or ','"
        if self.period_length not in (None, *LENGTHS_TO_ADD_UP_BY):
            message = f"a period's length must be {listed(list(LENGTHS_TO_ADD_UP_BY))}"
        if message:
            raise InvalidInputError([Finding("INVALID_VALUE", message)])


@dataclass
class Reading:
    """A problem, not yet validated; the sheet of each table; and a mapping, if one is needed."""

    problem: problem_pb2.Problem
    sheets: dict[str, Sheet] = field(default_factory=dict)
    draft: bytes = b""


def read_network(sources: list[Source], kind: str, settings: Settings, notes: Notes) -> Reading:
    """`kind` is what a table would be here: a file, a sheet or a frame."""
    mapping, sources = _find_mapping(sources, settings, notes)
    if MAPPING in notes.broken:
        return Reading(problem_pb2.Problem())
    said = {source: table for source in sources if (table := mapping.table_of(source))}
    found = assign(sources, TABLES, notes, said)
    sheets = _read_sheets(found, kind, mapping, settings, notes)
    tidying.drop_extra_rows(sheets, notes)
    linking.choose_names(sheets)

    orders.read_serials(sheets, notes)
    for sheet in sheets:
        orders.add_years(sheet, notes)
    is_added_up = orders.place_dates(sheets, settings.period_length or mapping.period_length, notes)
    periods = horizon.align_periods(sheets, notes)

    implied.add_production(sheets, notes)
    amounts = Amounts(sheets, len(periods), notes)
    for sheet in sheets:
        amounts.place(sheet)
    convert_units(sheets, periods, notes)
    for sheet in sheets:
        read_degrees(sheet)
        check_qualifiers(sheet, notes)
        report_extras(sheet, notes, but=address_columns(sheet).values())
        tidying.drop_rows_of_notes(sheet)
        tidying.check_merges(sheet, notes)
    for source in [s for s in sources if s not in found | said and may_hold_terms(s)]:
        with suppress(InvalidInputError):  # One that cannot be read has had its warning.
            if not notes.has_errors and (grid := read_grid(source, "", (), Notes())):
                check_stray(source, grid, sheets, notes)
    mapping.check_used(notes)
    first_draft = draft(mapping, sheets, notes.questions) if notes.questions else b""

    sheets = [sheet for sheet in sheets if sheet.table.name not in notes.broken]
    rows.parse(sheets, notes, decimal=settings.decimal)
    linking.match_case(sheets, notes)
    lanes.settle(sheets, notes)
    tables = linking.join(sheets)
    if is_added_up and "demand" in tables:
        orders.add_up(tables["demand"], notes)
    find_places(tables, notes)
    check_blank_costs(tables, notes)
    check_coordinates(tables, notes)
    # Version 1 needed the table, and took an empty one beside initial stock to mean stock alone.
    problem = problem_pb2.Problem(format_version=0 if "production" in tables else 2)
    rows.fill(problem, tables.values())
    return Reading(problem, tables, first_draft)


def read_grids(
    tables: Mapping[Source, Vocabulary], encoding: str | None, notes: Notes
) -> dict[Source, Grid]:
    """The grid of each source that can be read."""
    texts = read_texts({s: words.table.name for s, words in tables.items()}, encoding, notes)
    grids = {}
    for source, vocabulary in tables.items():
        if source.read:
            grids[source] = source.read()
        elif source in texts:
            name = vocabulary.table.name
            if grid := delimited.parse(texts.pop(source), name, vocabulary.recognised, notes):
                grids[source] = grid
    return grids


def read_plain_sheets(
    sources: list[Source], tables: Mapping[str, Table], notes: Notes
) -> list[Sheet]:
    """The sheets of tables that are read under their own names only, as a plan's are."""
    found = assign(sources, tables, notes)
    report_missing(tables, found.values(), next((s.kind for s in sources), "file"), notes)
    vocabularies = {source: Vocabulary(tables[table]) for source, table in found.items()}
    sheets = []
    for source, grid in read_grids(vocabularies, None, notes).items():
        if sheet := read_sheet(grid, vocabularies[source], source.name, notes):
            place_columns(sheet, vocabularies[source], notes)
            report_extras(sheet, notes)
            sheets.append(sheet)
    sheets = [sheet for sheet in sheets if sheet.table.name not in notes.broken]
    for sheet in sheets:
        for name, cells in sheet.columns.items():
            if name.endswith("period"):
                sheet.columns[name] = horizon.name_months(cells)
            if sheet.column(name).required and "" in cells:
                for index in (i for i, cell in enumerate(cells) if cell == ""):
                    notes.cell("MISSING_VALUE", "the cell must be filled", sheet, index, name)
    return sheets


def read_grid(
    source: Source, table: str, headings: tuple[str, ...], notes: Notes, encoding: str | None = None
) -> Grid | None:
    """The grid of a source that is none of the tables, and has some of these headings."""
    if source.read:
        return source.read()
    text = read_texts({source: table}, encoding, notes).get(source)
    known = set(map(fold, headings))
    if text is None:
        return None
    return delimited.parse(text, table, lambda row: len(known & set(map(fold, row))), notes)


def _find_mapping(
    sources: list[Source], settings: Settings, notes: Notes
) -> tuple[UserMapping, list[Source]]:
    """The mapping, and the sources that may be tables."""
    others = [source for source in sources if fold(source.title) != SCENARIOS]
    mappings = {}
    for source in [source for source in others if fold(source.title) == MAPPING]:
        grid = read_grid(source, MAPPING, COLUMNS, notes, settings.encoding)
        if grid and (mapping := read_mapping(grid, notes)):
            mappings[source] = mapping
    if len(mappings) > 1:
        notes.give_up("DUPLICATE_TABLE", "there are two mappings; remove one", MAPPING)
    others = [source for source in others if source not in mappings]
    mapping = next(iter(mappings.values()), UserMapping())
    mapping.check_sources(others, notes)
    if any(finding.table == MAPPING and not finding.is_warning for finding in notes.findings()):
        notes.broken.add(MAPPING)
    return mapping, others


def _read_sheets(
    found: dict[Source, str], kind: str, mapping: UserMapping, settings: Settings, notes: Notes
) -> list[Sheet]:
    """Each source's cells with its columns of names placed, and a row for each cell of a matrix."""
    notes.joined = {table for table, count in Counter(found.values()).items() if count > 1}
    # Demand and lanes go last, as their headings may be names from the other tables.
    order = sorted(TABLES, key=lambda table: (table == "lanes", table == "demand"))
    vocabularies = {
        source: Vocabulary(TABLES[table], mapping.rules_for(source, table))
        for source, table in sorted(found.items(), key=lambda item: order.index(item[1]))
    }
    grids = read_grids(vocabularies, settings.encoding, notes)
    sheets: list[Sheet] = []
    for source in list(grids):
        grid, vocabulary, sheet = grids.pop(source), vocabularies[source], None
        if vocabulary.table.name == "lanes":
            sites = linking.site_names(sheets)
            sheet = read_matrix(grid, vocabulary, source.name, sites, notes)
        if not sheet and (sheet := read_sheet(grid, vocabulary, source.name, notes)):
            place_columns(sheet, vocabulary, notes)
        if sheet:
            sheets.append(sheet)
            if sheet.table.name == "customers" and "demand" not in found.values():
                sheets += implied.demand_of(sheet, notes)
            if sheets[-1].table.name == "demand":
                products = map(as_text, linking.cells_of(sheets[:-1], "product"))
                spread_demand(sheets[-1], horizon.listed_periods(sheets), set(products), notes)
            if missing_names(sheet):
                report_extras(sheets.pop(sheets.index(sheet)), notes, names_only=True)
    present = {*found.values(), *(sheet.table.name for sheet in sheets)}
    report_missing(
        TABLES, present if settings.needs_sites else {*present, "warehouses"}, kind, notes
    )
    if "customers" not in present:
        implied.add_customers(sheets)
    return [sheet for sheet in sheets if not missing_names(sheet)]

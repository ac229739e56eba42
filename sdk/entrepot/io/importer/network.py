"""From files, sheets or frames to a problem: the stages of reading, in order."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from entrepot.errors import Finding, InvalidInputError
from entrepot.io.formats import rows
from entrepot.io.formats.grid import Notes, Sheet
from entrepot.io.formats.numerals import COMMA, POINT
from entrepot.io.formats.sources import Source
from entrepot.io.importer import naming
from entrepot.io.importer.blanks import check_blank_costs
from entrepot.io.importer.dates import horizon, orders
from entrepot.io.importer.dates.spans import LENGTHS_TO_ADD_UP_BY
from entrepot.io.importer.headings.amounts import Amounts
from entrepot.io.importer.headings.columns import report_extras
from entrepot.io.importer.headings.qualifiers import check_qualifiers
from entrepot.io.importer.headings.switches import read_switches
from entrepot.io.importer.headings.units import convert_units
from entrepot.io.importer.headings.unread import check_unread
from entrepot.io.importer.history import columns as history_columns
from entrepot.io.importer.layouts import implied, lanes, linking, tidying
from entrepot.io.importer.layouts.borrowed import move_borrowed
from entrepot.io.importer.mapping.parts import check_used, is_for
from entrepot.io.importer.mapping.steps import MAPPING, draft
from entrepot.io.importer.places.coordinates import check_coordinates
from entrepot.io.importer.places.degrees import read_degrees
from entrepot.io.importer.places.matching import address_columns, find_places
from entrepot.io.importer.sheets import (
    Sources,
    find_mapping,
    read_sheets,
    sort_sources,
)
from entrepot.io.importer.strays import check_stray, parameters
from entrepot.io.importer.terms.tables import HISTORY, TABLES
from entrepot.problem.schema import listed
from entrepot.v1 import problem_pb2

if TYPE_CHECKING:
    from entrepot.io.importer.history.reading import HistoryReader

_MOST_YEARS = 50


class Settings(NamedTuple):
    """What the user has said, where it would otherwise be worked out."""

    encoding: str | None = None
    decimal: str | None = None
    period_length: str | None = None
    needs_sites: bool = True
    growth: Sequence[float] = ()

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
        if len(self.growth) > _MOST_YEARS or not all(-1 < rate <= 10 for rate in self.growth):
            message = f"growth is above -100% and at most 1,000%, for up to {_MOST_YEARS} years"
        if message:
            raise InvalidInputError([Finding("INVALID_VALUE", message)])


@dataclass
class Reading:
    """A problem, not yet validated; the sheet of each table; and a mapping, if one is needed."""

    problem: problem_pb2.Problem
    sheets: dict[str, Sheet] = field(default_factory=dict)
    draft: bytes = b""
    history: "HistoryReader | None" = None


def read_network(sources: list[Source], kind: str, settings: Settings, notes: Notes) -> Reading:
    """`kind` is what a table would be here: a file, a sheet or a frame."""
    steps, sources = find_mapping(sources, TABLES, settings.encoding, notes)
    if MAPPING in notes.broken:
        return Reading(problem_pb2.Problem())
    found = sort_sources(sources, steps, settings.encoding, notes)
    sheets = read_sheets(found, notes)
    tidying.drop_extra_rows([s for s in sheets if s.table.name != HISTORY], notes)
    linking.choose_names(sheets)
    for sheet in sheets:
        read_switches(sheet, notes)
    linking.drop_references(sheets, notes)
    if "customers" not in found.present():
        implied.add_customers(sheets)

    orders.read_serials(sheets, notes)
    for sheet in sheets:
        orders.add_years(sheet, notes)
    length = settings.period_length or next(
        (s.period_length for s in steps[::-1] if s.period_length), None
    )
    bills = [sheet for sheet in sheets if sheet.table.name == HISTORY]
    history = _start_history(sheets, length, settings, notes)
    is_added_up = orders.place_dates(sheets, length, notes)
    periods = horizon.align_periods(sheets, notes)

    implied.add_production(sheets, notes)
    sheets = [sheet for sheet in sheets if sheet not in bills]
    Amounts(sheets, periods, notes).place()
    labels = convert_units([*bills, *sheets], periods, notes)
    for sheet in bills:
        check_qualifiers(sheet, notes)
        history_columns.report_unread(sheet, notes)
    for sheet in sheets:
        read_degrees(sheet)
        check_qualifiers(sheet, notes)
        check_unread(sheet, sheets, is_added_up, notes)
        report_extras(sheet, notes, but=address_columns(sheet).values())
        tidying.drop_rows_of_notes(sheet)
        tidying.check_merges(sheet, notes)
    _check_tables(found, sheets, kind, settings.needs_sites, notes)

    every, sheets = (
        [*bills, *sheets],
        [sheet for sheet in sheets if sheet.table.name not in notes.broken],
    )
    rows.parse(sheets, notes, decimal=settings.decimal)
    linking.match_case(sheets, notes)
    lanes.settle(sheets, notes)
    move_borrowed(sheets, periods, notes)
    tables = linking.join(sheets)
    if is_added_up and "demand" in tables:
        orders.add_up(tables["demand"], notes)
    if history:
        history.add_tables(tables, settings.decimal, notes)
    else:
        find_places(tables, notes)
    if HISTORY in notes.broken:
        notes.broken |= {"demand", "customers", "warehouses"}
    check_blank_costs(tables, notes)
    check_coordinates(tables, notes)
    # Version 1 needed the table, and took an empty one beside initial stock to mean stock alone.
    problem = problem_pb2.Problem(format_version=0 if "production" in tables else 2)
    rows.fill(problem, tables.values())
    labels |= history.labels if history else {}
    for name in filter(labels.get, labels):
        row = problem.labels[0] if problem.labels else problem.labels.add()
        setattr(row, name, getattr(row, name) or labels[name])
    proposed = draft(found.steps, every, notes.questions) if notes.questions else b""
    return Reading(problem, tables, proposed, history)


def _start_history(
    sheets: list[Sheet], length: str | None, settings: Settings, notes: Notes
) -> "HistoryReader | None":
    tables = {sheet.table.name for sheet in sheets} | notes.broken
    if settings.growth and HISTORY not in tables:
        notes.error("CONTRADICTION", "growth extends a history of shipments, and there is none", "")
    if {HISTORY, "demand"} <= tables:
        message = "it gives the demand, and so does another table; ignore one in the mapping"
        notes.give_up("DUPLICATE_TABLE", message, HISTORY)
    for sheet in sheets:
        if sheet.table.name == HISTORY:
            history_columns.place_columns(sheet, notes)
    if HISTORY not in tables - notes.broken:
        return None
    from entrepot.io.importer.history.reading import HistoryReader  # NumPy is slow to import.

    return HistoryReader(sheets, length, settings.growth, notes)


def _check_tables(
    found: Sources, sheets: list[Sheet], kind: str, needs_sites: bool, notes: Notes
) -> None:
    """Report the sources that are no table, the tables that have no source, and unused steps."""
    present = found.present() | {sheet.table.name for sheet in sheets}
    if HISTORY in present:
        present |= {"demand", "warehouses", "customers", "lanes"}
    absent = {name: table for name, table in TABLES.items() if name not in {*present, HISTORY}}
    for source in found.strays:
        grid = found.grids.get(source)
        is_list = grid is not None and bool(parameters(source, grid))
        is_misnamed = not is_list and naming.meant_table(source, absent) is not None
        is_read = any(step.cell and is_for(step, source) for step in found.steps)
        is_refused = not is_misnamed and grid and check_stray(source, grid, sheets, notes)
        if not (is_refused or is_read or source.is_litter):
            naming.report_stray(source, {} if is_list else absent, notes)
    if not needs_sites or implied.ships_direct(sheets):
        present.add("warehouses")
    # A table that could not be read may hold another, as customers do their demand.
    if "customers" in notes.broken and "demand" not in present:
        notes.broken.add("demand")
    naming.report_missing(TABLES, present, kind, notes)
    # The steps for a table that was not read have had no chance.
    unread = notes.broken - {sheet.table.name for sheet in sheets}
    check_used(
        [step for step in found.steps if not unread or step.table not in {"", *unread}], notes
    )

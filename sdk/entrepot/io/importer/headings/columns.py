"""Which column of a sheet is which: by the mapping, by its own name, or by a usual word for it."""

from collections.abc import Collection

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled
from entrepot.io.importer.dates.spans import scale_of
from entrepot.io.importer.headings.mapped import place_constants, place_mapped
from entrepot.io.importer.naming import is_slip, resembles
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.io.importer.terms.unsupported import VOLUME, Unsupported
from entrepot.io.importer.terms.vocabulary import (
    IGNORE,
    Vocabulary,
    has_numbers,
    is_amount,
    is_unit,
    site_kind,
)
from entrepot.problem.periods import without_time
from entrepot.problem.schema import TABLES, Kind, listed
from entrepot.problem.wording import fold, quote

_ANY_COLUMN = {fold(column) for table in TABLES.values() for column in table.columns}


def place_columns(sheet: Sheet, vocabulary: Vocabulary, notes: Notes) -> None:
    """Place all but the columns of numbers under other names, whose meaning needs all tables."""
    place_mapped(sheet, vocabulary.steps, notes)
    for extra in [extra for extra in sheet.extras if not (extra.adds_to or extra.is_mapped)]:
        column = vocabulary.exact(extra.label)
        # The user's word on a column of names sets aside a heading that only has that name.
        if column and (column not in sheet.mapped or is_amount(sheet.table, column)):
            _place(sheet, extra, column, notes)
    place_constants(sheet, vocabulary.steps, notes)
    if vocabulary.is_lenient:
        _place_names(sheet, vocabulary)
        if sheet.table.name == "lanes":
            _place_ends(sheet)
        if sheet.table.name == "demand" and not {"period", "quantity"}.issubset(sheet.columns):
            _place_dates(sheet)


def missing_names(sheet: Sheet) -> list[str]:
    columns = sheet.table.columns.values()
    return [
        c.name
        for c in columns
        if c.required and c.kind is Kind.NAME and c.name not in sheet.columns
    ]


def report_extras(
    sheet: Sheet, notes: Notes, *, names_only: bool = False, but: Collection[Extra] = ()
) -> None:
    """Warn of the columns that are left, and refuse a slip or a required column's absence."""
    table = sheet.table
    absent = [name for name in table.columns if name not in sheet.columns]
    required = [
        name for name in absent if table.columns[name].required and name not in sheet.in_doubt
    ]
    missing = missing_names(sheet) if names_only else required
    strays = [
        extra for extra in sheet.extras if not (extra.adds_to or extra.is_read or extra in but)
    ]
    for extra in strays:
        heading = extra.heading
        meant = resembles(heading, absent) if heading else None
        is_typo = meant and is_slip(heading, meant) and fold(heading) not in _ANY_COLUMN
        if meant and (meant in missing or is_typo):
            missing = [name for name in missing if name != meant]
            message = f"there is no column {quote(heading)}; did you mean {quote(meant)}?"
            notes.header("UNKNOWN_COLUMN", message, sheet, meant)
            ask(sheet, extra, [meant], notes)
        elif heading and not names_only:
            message = f"there is no column {quote(heading)}, so it is ignored"
            notes.header("UNKNOWN_COLUMN", message, sheet, warning=True)
        elif not names_only and (values := filled(extra.cells)):
            message = f"the column with {quote(as_text(values[0]))} has no heading, and is ignored"
            line = sheet.lines[extra.cells.index(values[0])]
            notes.warn("UNKNOWN_COLUMN", message, table.name, line)
    for name in missing:
        fit = [
            e for e in strays if e.heading and (has_numbers(e.cells) or not is_amount(table, name))
        ]
        hint = f"; is it {listed([quote(extra.heading) for extra in fit[:5]])}?" if fit else ""
        notes.header("MISSING_COLUMN", f"the column is missing{hint}", sheet, name)
        for extra in fit:
            ask(sheet, extra, missing, notes)
        notes.questions.append(sheet.step(note=f"or column: {name}, with one value for all rows"))


def ask(sheet: Sheet, extra: Extra, columns: list[str], notes: Notes) -> None:
    """Leave a column to the user, in the draft of the mapping."""
    note = f"column: {listed([*columns, IGNORE])}"
    notes.questions.append(sheet.step(extra.address, note=note))


def refuse_unsupported(
    sheet: Sheet, extra: Extra, lacking: Unsupported, notes: Notes, **cells: str
) -> None:
    """`cells` are those of the step that the draft proposes, if not to ignore the column."""
    message = (
        f"{quote(extra.address)} seems to give {lacking}. To go on without it, ignore it in the "
        "mapping"
    )
    notes.header("CANNOT_MODEL", message, sheet)
    note = f"{lacking.what} cannot be modelled" + ("" if cells else f"; column: {IGNORE}")
    notes.questions.append(sheet.step("" if cells else extra.address, note=note, **cells))
    sheet.extras.remove(extra)


def _place(sheet: Sheet, extra: Extra, column: str, notes: Notes) -> None:
    if column in sheet.mapped and is_amount(sheet.table, column):
        extra.adds_to = column
        return
    if column in sheet.columns and VOLUME.is_in(f"{extra.heading} {sheet.titles[column]}"):
        refuse_unsupported(sheet, extra, VOLUME, notes)
        return
    sheet.extras.remove(extra)
    if column in sheet.columns:
        message = f"both {quote(sheet.titles[column])} and {quote(extra.heading)} are this column"
        notes.header("DUPLICATE_COLUMN", message, sheet, column)
    else:
        sheet.columns[column], sheet.titles[column] = extra.cells, extra.heading


def _place_names(sheet: Sheet, vocabulary: Vocabulary) -> None:
    """An optional column is only marked: its cells must show that it is more than a label."""
    named = [(name, extra) for extra in sheet.extras if (name := vocabulary.name(extra.label))]
    for (_, column), extra in sorted(named, key=lambda item: item[0]):
        # A rate card for some origins must not become one for all.
        is_end = sheet.table.name == "rate_cards" and column in ("origin", "destination", "carrier")
        is_needed = sheet.table.columns[column].required or sheet.table.name in ("demand", HISTORY)
        if extra.adds_to or extra.is_mapped or extra.cells.count("") == len(extra.cells) > 0:
            continue
        if column not in sheet.columns and (is_needed or is_end):
            sheet.adopt(extra, column)
        elif column not in sheet.columns or column in sheet.guessed:
            extra.could_be = column
    # pandas and pivot tables leave the heading of the names empty, and textbooks put a unit there.
    first, missing = next(iter(sheet.extras), None), missing_names(sheet)
    if first and is_unit(first.heading) and len(missing) == 1 and not has_numbers(first.cells):
        sheet.adopt(first, missing[0])


def _place_ends(sheet: Sheet) -> None:
    """Headings such as Plant and DC give a lane's ends, in the direction that goods travel."""
    by_kind: dict[str, list[Extra]] = {}
    for extra in sheet.extras:
        if not extra.could_be and (kind := site_kind(extra.heading)):
            by_kind.setdefault(kind, []).append(extra)
    groups = [by_kind[kind] for kind in ("plant", "warehouse", "customer") if kind in by_kind]
    missing = missing_names(sheet)
    if len(groups) == len(missing):
        for end, (first, *others) in zip(missing, groups, strict=True):
            sheet.adopt(first, end)
            for extra in others:
                extra.could_be = end
    for end in ("origin", "destination"):
        if kind := site_kind(sheet.titles.get(end, "")):
            sheet.ends[end] = kind


def _place_dates(sheet: Sheet) -> None:
    """Left out, a column of dates would make the demand of all periods that of one."""
    for extra in sheet.extras:
        sample = filled(extra.cells[:20])
        if (
            "period" not in sheet.columns
            and extra.label != ""
            and sample
            and not has_numbers(sample)
        ):
            scales = {scale_of(without_time(as_text(cell))) for cell in sample}
            if scales <= {"day", "month", "quarter", "week"}:
                sheet.adopt(extra, "period")
                return

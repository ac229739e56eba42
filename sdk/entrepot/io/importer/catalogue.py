"""Which of the files at a path are looked at for the tables of a network."""

from pathlib import Path

from entrepot.errors import InvalidInputError
from entrepot.io.formats import sources, workbooks
from entrepot.io.formats.grid import Notes
from entrepot.io.formats.sources import Source
from entrepot.io.importer.history.records import REJECTED_ROWS
from entrepot.io.importer.mapping.steps import DRAFT, MAPPING
from entrepot.io.importer.naming import table_named
from entrepot.io.importer.strays import has_rules_by_name
from entrepot.problem.schema import TABLES
from entrepot.problem.wording import fold, quote


def workbook_sources(path: Path) -> list[Source]:
    """Its sheets, and the mapping that NAME.mapping.csv beside it holds."""
    beside = path.with_name(f"{path.stem}.{MAPPING}.csv")
    mapping = [Source(beside.name, MAPPING, "file", beside)] if beside.is_file() else []
    return [*sources.sheets_of(path), *mapping]


def folder_sources(folder: Path, notes: Notes) -> list[Source]:
    """Its text files, and the workbooks that may hold what those lack.

    A workbook is often the original of a CSV file beside it, or another form of the whole network.
    """
    ours = fold(DRAFT), fold(REJECTED_ROWS)
    texts = [source for source in sources.text_files(folder) if fold(source.title) not in ours]
    present = {table_named(source.title) for source in texts}
    titles = {fold(source.title) for source in texts}
    is_whole = all(name in present for name, table in TABLES.items() if table.required)
    found = texts
    for file in sources.files_of(folder, workbooks.SUFFIXES + sources.OTHER_SPREADSHEETS):
        title = sources.title_of(file)
        table = table_named(title)
        is_wanted = table not in present or table == "lanes" if table else not is_whole
        is_wanted |= not table and has_rules_by_name(title)
        if fold(title) in titles or not (is_wanted or fold(title) == MAPPING or MAPPING in titles):
            continue
        if file.suffix.lower() in sources.OTHER_SPREADSHEETS:
            if table:
                notes.give_up(
                    "BAD_FILE", f"{quote(file.name)} is not read: save it as .xlsx", table
                )
            continue
        try:
            sheets = sources.sheets_in_folder(file, lambda title: bool(table_named(title)))
        except InvalidInputError as error:
            if table or fold(title) == MAPPING:
                notes.give_up(error.findings[0].code, error.findings[0].message, table or MAPPING)
        else:
            found += [sheet for sheet in sheets if fold(sheet.title) not in titles]
    return found

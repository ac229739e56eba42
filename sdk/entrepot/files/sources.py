"""From a folder or a workbook to the sheets of its tables."""

import gzip
import zlib
from collections.abc import Mapping
from pathlib import Path

from entrepot.files import delimited
from entrepot.files.decoding import decode
from entrepot.files.grid import Grid, Notes, Sheet, as_text
from entrepot.files.headers import read_sheet
from entrepot.files.naming import assign
from entrepot.schema import Table
from entrepot.validation.wording import fold, quote

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def table_files(folder: Path, tables: Mapping[str, Table]) -> list[Path]:
    """The files of a folder that would be read as one of the tables."""
    names = set(map(fold, tables))
    return [file for file in _files(folder, _TEXT_SUFFIXES) if fold(_title(file)) in names]


def read_folder(
    folder: Path, tables: Mapping[str, Table], encoding: str | None, notes: Notes
) -> dict[str, Grid]:
    """The grid of each table that has a file."""
    files = {*table_files(folder, tables), *_files(folder, (".csv",))}
    titles = {file.name: _title(file) for file in sorted(files)}
    _refuse_workbooks_as_tables(folder, tables, set(map(fold, titles.values())), notes)
    names = assign(titles, tables, "file", notes)
    return read_files({t: folder / name for t, name in names.items()}, tables, encoding, notes)


def read_files(
    files: Mapping[str, Path], tables: Mapping[str, Table], encoding: str | None, notes: Notes
) -> dict[str, Grid]:
    """The grid of each table, from its CSV file."""
    contents = {}
    for table, file in files.items():
        name = file.name
        try:
            data = file.read_bytes()
            data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        except (OSError, EOFError, zlib.error) as error:
            reason = getattr(error, "strerror", None) or error
            notes.give_up("BAD_FILE", f"{quote(name)} cannot be read: {reason}", table)
            continue
        if data.startswith(_WORKBOOK_STARTS):
            message = f"{quote(name)} is a workbook under another name; save it as CSV"
            notes.give_up("BAD_FILE", message, table)
        else:
            contents[table] = data
    texts = decode(contents, encoding, notes)
    grids = {table: delimited.parse(text, tables[table], notes) for table, text in texts.items()}
    return {table: grid for table, grid in grids.items() if grid is not None}


def read_sheets(
    grids: Mapping[str, Grid], tables: Mapping[str, Table], notes: Notes
) -> dict[str, Sheet]:
    """The sheet of each grid whose header makes sense, in the order of the tables."""
    sheets: dict[str, Sheet] = {}
    for name, table in tables.items():
        if name in grids:
            periods = sheets["periods"].columns["period"] if "periods" in sheets else []
            if sheet := read_sheet(grids[name], table, list(map(as_text, periods)), notes):
                sheets[name] = sheet
    return sheets


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    # Editors and macOS leave files of their own beside the real ones.
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(f for f in files if _unpacked(f).suffix in suffixes and not f.is_dir())


def _unpacked(file: Path) -> Path:
    return Path(file.name.lower().removesuffix(".gz"))


def _title(file: Path) -> str:
    """Windows hides extensions, so demand.csv gets saved as demand.csv.csv."""
    return _unpacked(file).stem.removesuffix(".csv")


def _refuse_workbooks_as_tables(
    folder: Path, tables: Mapping[str, Table], titles: set[str], notes: Notes
) -> None:
    absent = {fold(table): table for table in tables if fold(table) not in titles}
    for file in _files(folder, WORKBOOK_SUFFIXES + OTHER_SPREADSHEETS):
        if table := absent.get(fold(_title(file))):
            message = f"{quote(file.name)} is not read: a folder holds CSV files, so save it as one"
            notes.give_up("BAD_FILE", message, table)

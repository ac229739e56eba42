"""The rows of the sheet, or the file, of scenarios that is kept with a network's tables."""

from pathlib import Path

from entrepot.errors import InvalidInputError
from entrepot.io.formats import sources, workbooks
from entrepot.io.formats.grid import Cell, Notes, as_text, refusal
from entrepot.io.formats.sources import Source
from entrepot.io.importer import SCENARIOS, name_months, read_grid
from entrepot.problem.wording import fold

HEADINGS = ("scenario", "table", "column", "action", "value", "sweep")

_TEXT_SUFFIXES = (".csv", ".tsv")


def is_sheet(path: Path) -> bool:
    """Whether scenarios at this path are rows, and not YAML."""
    return path.is_dir() or path.suffix.lower() in (*workbooks.SUFFIXES, *_TEXT_SUFFIXES)


def read_rows(path: Path) -> list[tuple[int, list[Cell]]]:
    """The header and the rows under it, all as wide, each with its number."""
    notes = Notes()
    try:
        grid = read_grid(_find(path), SCENARIOS, HEADINGS, notes)
    except OSError as error:
        raise refusal("BAD_PATH", path, f"cannot be read: {error.strerror}") from error
    if grid is None:
        raise InvalidInputError(notes.findings())
    rows = grid.all_rows()
    is_header = [{"action", "scenario"} <= {fold(as_text(cell)) for cell in row} for row in rows]
    if True not in is_header[:-1]:
        reason = f"has no scenarios: they go under the headings {', '.join(HEADINGS)}"
        raise refusal("MISSING_COLUMN", path, reason)
    top, width = is_header.index(True), max(map(len, rows))
    columns = zip(*(row + [""] * (width - len(row)) for row in rows[top:]), strict=True)
    named = zip(*(name_months(list(column)) for column in columns), strict=True)
    return list(zip(grid.lines[top:], map(list, named), strict=True))


def _find(path: Path) -> Source:
    if not path.is_dir() and path.suffix.lower() in _TEXT_SUFFIXES:
        return Source(path.name, SCENARIOS, "file", path)
    if path.is_dir():
        found = sources.text_files(path)
        for book in sources.files_of(path, workbooks.SUFFIXES):
            if fold(sources.title_of(book)) == SCENARIOS:
                found += sources.sheets_in_folder(book, lambda title: fold(title) == SCENARIOS)
    else:
        found = sources.sheets_of(path)
    named = [source for source in found if fold(source.title) == SCENARIOS]
    if not named and len(found) == 1 and not path.is_dir():
        return found[0]
    if len(named) != 1:
        what = "file" if path.is_dir() else "sheet"
        reason = f"has {'more than one' if named else 'no'} {what} named 'scenarios'"
        raise refusal("MISSING_TABLE", path, reason)
    return named[0]

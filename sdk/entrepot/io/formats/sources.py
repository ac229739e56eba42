"""The files and sheets that a path holds, and their grids."""

import gzip
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from io import BytesIO
from pathlib import Path

from entrepot.io.formats import workbooks
from entrepot.io.formats.decoding import decode
from entrepot.io.formats.grid import Grid, Notes
from entrepot.io.formats.workbooks.cells import MOST_BYTES, PastLimitError, check_bytes
from entrepot.problem.schema import Table
from entrepot.problem.wording import fold, quote

GUIDE_SHEET = "guide"
OTHER_SPREADSHEETS = (".xlsb", ".numbers")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_GZIP = b"\x1f\x8b"


@dataclass(frozen=True)
class Source:
    """A text file, or a sheet or a frame that `read` gives. Its `title` may name its table."""

    name: str
    title: str
    kind: str
    file: Path | None = None
    read: Callable[[], Grid] | None = None

    @property
    def is_litter(self) -> bool:
        """Whether it goes unmentioned if it is no table, as a README.txt does."""
        return self.file is not None and _unpacked(self.file).suffix == ".txt"


def text_files(folder: Path) -> list[Source]:
    return [Source(f.name, title_of(f), "file", f) for f in files_of(folder, _TEXT_SUFFIXES)]


def table_files(folder: Path, tables: Mapping[str, Table]) -> list[Path]:
    """The text files of a folder that have the very name of one of the tables."""
    names = set(map(fold, tables))
    return [file for file in files_of(folder, _TEXT_SUFFIXES) if fold(title_of(file)) in names]


def sheets_of(workbook: Path) -> list[Source]:
    sheets = workbooks.open_workbook(workbook)
    titles = (title for title in sheets if fold(title) != GUIDE_SHEET)
    return [Source(title, title, "sheet", read=cache(sheets[title])) for title in titles]


def sheets_in_folder(workbook: Path, is_table: Callable[[str], bool]) -> list[Source]:
    """A workbook among others. Its name titles its main sheet, unless its sheets name tables."""
    sheets, title = sheets_of(workbook), title_of(workbook)
    named = [sheet for sheet in sheets if is_table(sheet.title)]
    if sheets and (not named or (len(sheets) == 1 and is_table(title))):
        main, *others = sheets
        return [Source(workbook.name, title, "file", read=main.read), *_within(workbook, others)]
    return _within(workbook, sheets)


def frames_of(frames: Mapping[str, object]) -> list[Source]:
    from entrepot.io.formats.dataframes import as_grid  # pandas is slow to import.

    return [
        Source(str(name), str(name), "frame", read=cache(partial(as_grid, str(name), frame)))
        for name, frame in frames.items()
    ]


def read_texts(
    tables: Mapping[Source, str], encoding: str | None, notes: Notes
) -> dict[Source, str]:
    """The text of each source that is a text file, given its table."""
    contents = {}
    for source, table in tables.items():
        if source.file is None:
            continue
        name = quote(source.name)
        try:
            data = _unzipped(source.file.read_bytes())
        except PastLimitError as error:
            notes.give_up("FILE_TOO_LARGE", f"{name} {error}", table)
        except (OSError, EOFError, zlib.error) as error:
            reason = getattr(error, "strerror", None) or error
            notes.give_up("BAD_FILE", f"{name} cannot be read: {reason}", table)
        else:
            if data.startswith((workbooks.ZIP, workbooks.OLD_EXCEL)):
                message = f"{name} is a workbook under another name; save it as CSV"
                notes.give_up("BAD_FILE", message, table)
            else:
                contents[source] = data
    return decode(contents, tables, encoding, notes)


def files_of(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    # Editors and macOS leave files of their own beside the real ones.
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(f for f in files if _unpacked(f).suffix in suffixes and not f.is_dir())


def title_of(file: Path) -> str:
    """Windows hides extensions, so demand.csv gets saved as demand.csv.csv."""
    name = _unpacked(file)
    return file.name[: len(name.stem.removesuffix(name.suffix).removesuffix(".csv"))]


def _within(workbook: Path, sheets: list[Source]) -> list[Source]:
    return [Source(f"{workbook.name}/{s.name}", s.title, "sheet", read=s.read) for s in sheets]


def _unpacked(file: Path) -> Path:
    return Path(file.name.lower().removesuffix(".gz"))


def _unzipped(data: bytes) -> bytes:
    if not data.startswith(_GZIP):
        return data
    with gzip.open(BytesIO(data)) as file:
        data = file.read(MOST_BYTES + 1)
    check_bytes(len(data))
    return data

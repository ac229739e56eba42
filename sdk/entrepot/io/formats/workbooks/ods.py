"""OpenDocument spreadsheets, as LibreOffice saves them.

calamine shows neither their merged cells nor their errors, so the XML is read here, as a stream.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from io import BytesIO
from xml.parsers import expat
from zipfile import ZipFile

from entrepot.io.formats.grid import Cell, Unreadable
from entrepot.io.formats.workbooks import cells
from entrepot.io.formats.workbooks.cells import Merge, Sheets

_CELLS = ("table:table-cell", "table:covered-table-cell")
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_RESULTS = ("value", "date-value", "time-value", "boolean-value", "string-value")
_LONGEST_GAP = 100
_ERROR = re.compile(r"#[A-Z][A-Z0-9/]+[!?]|#N/A|#NV|Err:\d+|Fehler:\d+")


def sheets(data: bytes) -> Sheets:
    reader, parser = _Reader(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.buffer_text = reader.text, True
    with ZipFile(BytesIO(data)) as archive:
        cells.check_bytes(archive.getinfo("content.xml").file_size)
        cells.check_tags(sum(piece.count(b"<") for piece in _pieces(archive)))
        for piece in _pieces(archive):
            parser.Parse(piece)
    parser.Parse(b"", True)
    return reader.sheets


def _pieces(archive: ZipFile) -> Iterator[bytes]:
    with archive.open("content.xml") as content:
        while piece := content.read(1 << 20):
            yield piece


class _Reader:
    """Rows and cells state how often they repeat, and empty ones are only counted."""

    def __init__(self) -> None:
        self.sheets: Sheets = {}
        self._title = ""
        self._rows: dict[int, list[Cell]] = {}
        self._merges: list[Merge] = []
        self._results: list[bool] = []
        self._row: list[Cell] = []
        self._line, self._repeats, self._column, self._stored = 1, 1, 0, 0
        self._cell: dict[str, str] = {}
        self._depth = 0  # Within a cell: 1 in the cell itself, 2 in its paragraphs and comments.
        self._is_shown = False
        self._shown: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if self._depth:
            self._depth += 1
            if self._depth == 2:
                self._is_shown = name == "text:p"
                self.text("\n")
            elif name in _SPACES:
                self.text(_SPACES[name] * min(int(attributes.get("text:c", 1)), _LONGEST_GAP))
        elif name in _CELLS:
            self._cell, self._depth, self._shown = attributes, 1, []
        elif name == "table:table-row":
            self._row, self._column = [], 0
            self._repeats = max(1, int(attributes.get("table:number-rows-repeated", 1)))
        elif name == "table:table":
            self._title = attributes.get("table:name", "")
            self._rows, self._merges, self._results, self._line = {}, [], [], 1

    def text(self, text: str) -> None:
        if self._depth > 1 and self._is_shown:
            self._shown.append(text)

    def end(self, name: str) -> None:
        if self._depth:
            self._depth -= 1
            if not self._depth:
                self._end_cell(is_covered=name != _CELLS[0])
        elif name == "table:table-row":
            for line in range(self._line, self._line + self._repeats) if self._row else ():
                self._rows[line] = self._row.copy()
            self._line += self._repeats
        elif name == "table:table" and self._rows:
            self.sheets[self._title] = partial(
                cells.as_grid, self._title, self._rows, self._merges, self._results
            )

    def _end_cell(self, is_covered: bool) -> None:
        cell, first = self._cell, self._column
        self._column += max(1, int(cell.get("table:number-columns-repeated", 1)))
        value = "" if is_covered else _value(cell, "".join(self._shown))
        if "table:formula" in cell and not isinstance(value, Unreadable):
            self._results.append(value == "0")
        if value == "":
            return
        # A row of its own takes as much memory as several cells.
        self._stored += self._repeats * (self._column - len(self._row) + (0 if self._row else 4))
        if self._stored > cells.MOST_CELLS:
            height = self._line + self._repeats - 1
            raise cells.past_extent(self._title, height, self._column)
        self._row += [""] * (first - len(self._row))
        self._row += [value] * (self._column - first)
        down = int(cell.get("table:number-rows-spanned", 1)) - 1
        across = int(cell.get("table:number-columns-spanned", 1)) - 1
        if down > 0 or across > 0:
            self._merges.append(Merge(self._line, first, self._line + down, first + across))


def _value(cell: dict[str, str], paragraphs: str) -> Cell:
    kind, shown = cell.get("office:value-type"), paragraphs.strip()
    formula = cell.get("table:formula")
    # An error may be stored as the number 0, with only its text to show what it is.
    is_error = (formula or kind != "string") and _ERROR.fullmatch(shown)
    if is_error or cell.get("calcext:value-type") == "error":
        return cells.error_cell(shown)
    if formula and not (shown or any(cell.get(f"office:{name}") for name in _RESULTS)):
        # A spreadsheet saves the result "" as an empty paragraph.
        is_saved = paragraphs and ('""' in formula or kind is None or "calcext:value-type" in cell)
        return "" if is_saved else cells.NOT_CALCULATED
    if kind in ("float", "currency", "percentage"):
        number = cells.as_cell(float(cell["office:value"]))
        return shown if shown.isdecimal() and shown.lstrip("0") == number else number
    if kind == "date":
        return cells.as_cell(datetime.fromisoformat(cell["office:date-value"]))
    if kind == "time":
        return Unreadable(f"the cell holds a time, {shown}")
    if kind == "boolean":
        return cell.get("office:boolean-value", shown).upper()
    return cells.as_cell(cell.get("office:string-value") or shown)

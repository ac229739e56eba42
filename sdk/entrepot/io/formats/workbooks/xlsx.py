"""Excel's workbooks. calamine reads the values, once a survey of the XML has shown that it is safe.

The survey also finds what calamine passes over in silence: it gives an error such as #N/A, and a
formula with no result, as an empty cell.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import cached_property, partial
from io import BytesIO
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from entrepot.io.formats.grid import Cell, Grid
from entrepot.io.formats.workbooks import cells
from entrepot.io.formats.workbooks.cells import Merge, Sheets

_CELL = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*+)(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)</(?:\w+:)?c>"
)
_FILLED = re.compile(rb"""c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*+(?<!/)>(?!</)""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?=[\s/>])(?![^<>]*\br=)")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^<>]*+)>")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_PLACE = re.compile(rb"([A-Za-z]+)(\d+)")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_ANY_CONTENT = re.compile(rb"<(?:\w+:)?(?:v>[^<]|v\s+\w|is>|f[\s>])")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_EMPTY_VALUE = re.compile(rb"<(?:\w+:)?v[\s>/]")
_INLINE = re.compile(rb"<(?:\w+:)?t(?:\s[^<>]*)?>[^<]")
_MERGE = re.compile(rb"""mergeCell\s[^<>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_STRING_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si\s*/>")
_UNPLACED_WEIGHT = 4  # A cell with no address takes that much longer.
_SURELY_FILLED = 5 << 20
_MOST_INDEX_BYTES = 30 << 20


def sheets(data: bytes) -> Sheets:
    book = _Book(data)
    return {title: partial(book.grid, title) for title in book.parts if book.is_filled(title)}


class _Book:
    def __init__(self, data: bytes) -> None:
        self._data, self._archive = data, ZipFile(BytesIO(data))
        self._names = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        self._unpacked: dict[str, int] = {}
        self._tags: dict[str, int] = {}
        workbook = self._tree("xl/workbook.xml")
        links = {link.get("Id"): link for link in self._tree("xl/_rels/workbook.xml.rels")}
        self.parts = {}
        for sheet in workbook.iterfind(".//{*}sheet"):
            link = links[next(v for k, v in sheet.attrib.items() if k.endswith("}id"))]
            if link.get("Type", "").endswith("worksheet"):
                path = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))
                self.parts[sheet.attrib["name"]] = path[1:].lower()
        # A program that writes formulas without working them out saves nothing, or a zero.
        settings = workbook.iterfind("{*}calcPr")
        self._is_stale = any(s.get("fullCalcOnLoad") in ("1", "true") for s in settings)
        self._is_by_spreadsheet = workbook.find("{*}fileVersion") is not None
        self._results: list[bool] = []  # For each formula of the sheet in hand, whether it gives 0.

    def is_filled(self, title: str) -> bool:
        part = self.parts[title]
        if self._size(part) > _SURELY_FILLED:
            return True
        return bool(_ANY_CONTENT.search(self._read(part)))

    def grid(self, title: str) -> Grid:
        xml = self._read(self.parts[title])
        self._tags[title] = xml.count(b"<")
        cells.check_tags(sum(self._tags.values()))
        merges = [
            Merge(int(top), _column(left), int(bottom), _column(right))
            for left, top, right, bottom in _MERGE.findall(xml)
        ]
        xml = _with_places(_up_to_last_content(xml))
        cells.check_extent(title, *_extent(xml))
        self._check_repeated_text(xml)
        self._results = []
        special = list(self._special_cells(xml))
        del xml
        values = self._values.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = {
            line: list(map(cells.as_cell, row))
            for line, row in enumerate(values, 1)
            if row.count("") < len(row)
        }
        for line, column, cell in special:
            row = rows.setdefault(line, [])
            row += [""] * (column + 1 - len(row))
            row[column] = cell
        return cells.as_grid(title, rows, merges, self._results)

    @cached_property
    def _values(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(BytesIO(self._data))

    @cached_property
    def _string_lengths(self) -> list[int]:
        part = "xl/sharedstrings.xml"
        xml = self._read(part) if part in self._names else b""
        if claimed := re.search(rb"""uniqueCount=["'](\d+)""", xml[:2000]):
            cells.check_bytes(int(claimed[1]) * len(b"<si/>"))
        return list(map(len, _STRING_END.split(xml)))

    @cached_property
    def _paddings(self) -> dict[bytes, int]:
        """The width of each style that shows a code with leading zeros."""
        if "xl/styles.xml" not in self._names:
            return {}
        styles = self._tree("xl/styles.xml")
        formats = {
            form.get("numFmtId"): cells.padding(form.get("formatCode", ""))
            for form in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        widths = (formats.get(xf.get("numFmtId"), 0) for xf in styles.iterfind("{*}cellXfs/{*}xf"))
        return {b"%d" % style: width for style, width in enumerate(widths) if width > 1}

    def _check_repeated_text(self, xml: bytes) -> None:
        """A text is stored once, but every cell that shows it is read as a copy."""
        lengths = self._string_lengths
        if max(lengths) * xml.count(b"v>") // 2 > cells.MOST_BYTES:
            shared = re.finditer(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)""", xml)
            cells.check_bytes(sum(lengths[int(match[1])] for match in shared) // 2)

    def _special_cells(self, xml: bytes) -> Iterator[tuple[int, int, Cell]]:
        if not (self._paddings or _FORMULA.search(xml) or re.search(rb"""t=["']e["']""", xml)):
            return
        for match in _CELL.finditer(xml):
            attributes = dict(_ATTRIBUTE.findall(match[1]))
            cell = self._special(attributes, match[2])
            if cell is not None and (place := _PLACE.match(attributes[b"r"])):
                yield int(place[2]), _column(place[1]), cell

    def _special(self, attributes: dict[bytes, bytes], content: bytes) -> Cell | None:
        kind = attributes.get(b"t", b"n")
        value = found[1].decode() if (found := _VALUE.search(content)) else ""
        if kind == b"e":
            return cells.error_cell(value)
        if _FORMULA.search(content) and not _INLINE.search(content):
            is_zero = kind in (b"n", b"str") and bool(value) and not value.strip("0.")
            # A spreadsheet saves the result "" as text, with a value that is empty.
            may_be_empty = self._is_by_spreadsheet or b'""' in content or b"&quot;&quot;" in content
            is_empty_text = kind == b"str" and may_be_empty and _EMPTY_VALUE.search(content)
            if (is_zero or not value) if self._is_stale else not (value or is_empty_text):
                return cells.NOT_CALCULATED
            self._results.append(is_zero)
        if kind != b"n":
            return None
        width = self._paddings.get(attributes.get(b"s", b""))
        return value.zfill(width) if width and value.isdecimal() else None

    def _size(self, part: str) -> int:
        return self._archive.getinfo(self._names[part]).file_size

    def _read(self, part: str) -> bytes:
        """zipfile stops at the size that the archive states, and raises if more was to come."""
        self._unpacked[part] = size = self._size(part)
        cells.check_bytes(sum(self._unpacked.values()))
        with self._archive.open(self._names[part]) as file:
            return file.read(size + 1)

    def _tree(self, part: str) -> ElementTree.Element:
        if self._size(part) > _MOST_INDEX_BYTES:
            raise cells.PastLimitError(
                f"has over {_MOST_INDEX_BYTES >> 20} MB of styles or names, which is the limit; "
                "paste the values into a new workbook"
            )
        return ElementTree.fromstring(self._read(part))


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters[:4].upper():
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([ord("A") + column % 26])


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row, and the number of columns, of the cells that are more than a format."""
    columns: set[bytes] = set()
    height = start = 0
    while start < len(xml):  # In pieces, so that the matches take little memory.
        end = xml.find(b"<", start + (1 << 22)) + 2
        end = end if end > 1 else len(xml)
        if places := _FILLED.findall(xml, max(0, start - 2), end):
            letters, lines = zip(*places, strict=True)
            columns.update(letters)
            height = max(height, *map(int, set(lines)))
        start = end
    return height, 1 + max(map(_column, columns), default=0)


def _up_to_last_content(xml: bytes) -> bytes:
    """Without the formatted, empty cells that may follow the table by the million."""
    end = max(xml.rfind(tag) for tag in (b"</c>", b":c>"))
    return xml[: end + len(b"</c>")]


def _with_places(xml: bytes) -> bytes:
    """Some programs leave out a cell's address where it follows from the one before."""
    if not _UNPLACED.search(xml):
        return xml
    cells.check_tags(_UNPLACED_WEIGHT * xml.count(b"<"))
    line, column = 0, -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal line, column
        stated = dict(_ATTRIBUTE.findall(tag[2])).get(b"r")
        if tag[1] == b"row":
            line, column = int(stated or line + 1), -1
        elif stated:
            column = _column(stated.rstrip(b"0123456789"))
        else:
            column += 1
            return b'<c r="%s%d"%s>' % (_letters(column), line, tag[2])
        return tag[0]

    return _ROW_OR_CELL.sub(placed, xml)

"""Workbooks of results: a summary for people in front, then tables that programs can rely on."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

from entrepot.io.formats.workbook_writing import Book, check_rows, make_cell
from entrepot.io.ownership import OVERVIEW
from entrepot.report.listing import Brief, Format, Listing, Style
from entrepot.report.wording import long_date

_INK, _MUTED, _BLUE = "1C2B3A", "5D6B7A", "1F4E79"
_HEADING = (
    Font(name="Calibri", size=11, bold=True, color="FFFFFF"),
    PatternFill("solid", fgColor=_BLUE),
)
_RULE = Border(bottom=Side(style="thin", color="D5DCE3"))
_FIRST_WIDTH, _WIDTH, _LEAST_COLUMNS, _LINE_HEIGHT = 32, 17, 6, 1.35
_MOST_LISTED = 40
_SHARES = {"share": Style.SHARE, "demand_met": Style.SHARE, "error": Style.SHARE_CHANGE}
_SHARES |= {"gap": Style.GAP, "avoidable_gap": Style.GAP}


class ResultBook(Book):
    """A workbook that opens on its overview."""

    def __init__(self, title: str, brief: Brief) -> None:
        super().__init__(title)
        _Overview(self.new_sheet(OVERVIEW), brief)

    def add_summary(self, rows: Iterable[tuple[str, Any]]) -> None:
        """The keys of summary.json, each with its value beside it."""
        sheet = self.new_sheet("summary")
        sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 22, 100
        _fit_to_page(sheet)
        for key, value in rows:
            label, cell = make_cell(sheet, key), make_cell(sheet, value)
            label.font = _font(bold=True)
            label.alignment = cell.alignment = Alignment("left", "top", wrap_text=True)
            if isinstance(value, float):
                cell.number_format = _format(key, [value]).code
            sheet.append([label, cell])

    def add_figures(self, name: str, columns: Mapping[str, list[Any]]) -> None:
        """A table whose first row has the columns' names, frozen and with filters."""
        count = max(map(len, columns.values()), default=0)
        check_rows(name, count)
        sheet, header, makers = self.new_sheet(name), [], []
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{count + 1}"
        _fit_to_page(sheet)
        for place, (title, cells) in enumerate(columns.items(), 1):
            distinct = set(cells)
            shape = _format(title, distinct)
            is_text = any(isinstance(cell, str) for cell in distinct)
            widest = distinct if is_text else {max(filter(None, distinct), key=abs, default=0)}
            longest = max((len(shape.text(cell)) for cell in widest), default=0)
            width = min(60, max(longest + 3, len(title) + 6))
            sheet.column_dimensions[get_column_letter(place)].width = width
            header.append(heading := make_cell(sheet, title))
            heading.font, heading.fill = _HEADING
            if not is_text:  # Over its figures, and clear of the filter's button.
                heading.alignment = Alignment("right", indent=2)
            makers.append(_cell_maker(sheet, shape.code))
        sheet.append(header)
        for row in zip(*columns.values(), strict=True):
            sheet.append([make(cell) for make, cell in zip(makers, row, strict=True)])


def _format(column: str, cells: Iterable[Any]) -> Format:
    if column in _SHARES:
        return Format.of(_SHARES[column], cells)
    if column in ("quantity", "stock", "safety_stock"):  # Small ones stand among large ones.
        is_whole = all(cell is None or cell == round(cell) for cell in cells)
        return Format(0 if is_whole else max(2, Format.of(Style.AMOUNT, cells).decimals))
    return Format.of(Style.ROUGH if "distance" in column else Style.AMOUNT, cells)


def _cell_maker(sheet: Any, code: str) -> Any:
    """Styling a cell is slow, so a column's numbers share one style, and plain names take none."""
    model = make_cell(sheet, 0)
    model.number_format = code

    def make(value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, str):
            return value if value[0].isalpha() and value.isprintable() else make_cell(sheet, value)
        cell = make_cell(sheet, value)
        cell._style = model._style
        return cell

    return make


def _font(size: float = 11, *, bold: bool = False, color: str = _INK) -> Font:
    return Font(name="Calibri", size=size, bold=bold, color=color)


def _fit_to_page(sheet: Any, orientation: str = "landscape") -> None:
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = orientation, 0


class _Overview:
    """Writes a brief down a sheet. Spreadsheets do not size merged rows, so this does."""

    def __init__(self, sheet: Any, brief: Brief) -> None:
        self._sheet, self._row = sheet, 0
        self._last = max([_LEAST_COLUMNS, *(_columns_needed(each) for each in brief.listings)])
        sheet.sheet_view.showGridLines = False
        _fit_to_page(sheet, "portrait")
        figures = (text for each in brief.listings for text in _figures_of(each))
        self._width = max([_WIDTH, *(len(text) + 3 for text in figures)])
        for place in range(1, self._last + 1):
            width = _FIRST_WIDTH if place == 1 else self._width
            sheet.column_dimensions[get_column_letter(place)].width = width

        self._line(f"{brief.title}, {long_date(date.today())}", _font(color=_BLUE, bold=True))
        self._line(brief.headline, _font(18, bold=True))
        self._line(brief.lede, _font(12, color=_MUTED))
        for caution in brief.cautions:
            self._line(caution, _font(color="8A5A00"))
        self._append([])
        for label, value, note in brief.figures:
            cells = [(label, _font(), 1), (value, _font(13, bold=True), 2)]
            self._append([*cells, (note, _font(color=_MUTED), self._last - 3)])
        for listing in brief.listings:
            self._listing(listing)
        if brief.foot:
            self._append([])
            self._line("How sure is this?", _font(bold=True, color=_MUTED))
            self._line(" ".join(brief.foot), _font(10, color=_MUTED))

    def _listing(self, listing: Listing) -> None:
        self._append([])
        self._line(listing.title, _font(13, bold=True))
        self._line(listing.note, _font(10, color=_MUTED))
        spans, codes = _spans(listing, self._last), [shape.code for shape in listing.formats]
        sides = ["left" if style is Style.TEXT else "right" for _, style in listing.columns]
        titles = [(t, _HEADING[0], n) for (t, _), n in zip(listing.columns, spans, strict=True)]
        self._append(titles, sides, fill=_HEADING[1])
        for row in [*listing.rows[:_MOST_LISTED], *[listing.total] * bool(listing.total)]:
            font = _font(bold=row is listing.total)
            self._append([(c, font, n) for c, n in zip(row, spans, strict=True)], sides, codes)
        if (more := len(listing.rows) - _MOST_LISTED) > 0:
            self._line(f"And {more:,} more, on the sheets that follow.", _font(10, color=_MUTED))

    def _line(self, text: str, font: Font) -> None:
        if text:
            self._append([(text, font, self._last)])

    def _append(
        self,
        parts: Sequence[tuple[Any, Font, int]],
        sides: Sequence[str] = (),
        codes: Sequence[str] = (),
        fill: PatternFill | None = None,
    ) -> None:
        """A row of values, each with its font and the number of columns that it takes."""
        self._row += 1
        cells: list[Any] = []
        height = 11 * _LINE_HEIGHT
        for n, (value, font, span) in enumerate(parts):
            first = len(cells) + 1
            group = [make_cell(self._sheet, None if k else value) for k in range(span)]
            for cell in group if sides else ():
                cell.border, cell.fill = _RULE, fill or PatternFill()
            side = sides[n] if sides else "left"
            indent = int(bool(sides) and side == "left" and n > 0)
            group[0].font = font
            group[0].alignment = Alignment(side, "center", wrap_text=True, indent=indent)
            if isinstance(value, str):
                room = span * self._width + (_FIRST_WIDTH - self._width) * (first == 1) - indent
                lines = math.ceil(len(value) * font.size / 11 * (1.15 if font.b else 1.05) / room)
                height = max(height, lines * font.size * _LINE_HEIGHT)
            elif codes:
                group[0].number_format = codes[n]
            if span > 1:
                ends = (get_column_letter(place) for place in (first, first + span - 1))
                self._sheet.merged_cells.add(":".join(f"{end}{self._row}" for end in ends))
            cells += group
        self._sheet.row_dimensions[self._row].height = min(400, height + 2)
        self._sheet.append(cells)


def _wanted_spans(listing: Listing) -> list[int]:
    """Columns of long text take two or three of the sheet's."""
    longest = [max(map(len, cells)) for cells in zip(*listing.texts(), strict=True)]
    return [
        min(3, math.ceil(size / _WIDTH) or 1) if style is Style.TEXT and place else 1
        for place, (size, (_, style)) in enumerate(zip(longest, listing.columns, strict=True))
    ]


def _columns_needed(listing: Listing) -> int:
    return sum(_wanted_spans(listing))


def _spans(listing: Listing, columns: int) -> list[int]:
    spans = _wanted_spans(listing)
    if listing.columns[-1][1] is Style.TEXT:
        spans[-1] += columns - sum(spans)
    return spans


def _figures_of(listing: Listing) -> Iterable[str]:
    is_figure = [style is not Style.TEXT for _, style in listing.columns]
    return (text for row in listing.texts() for text, it in zip(row, is_figure, strict=True) if it)

"""Rows of totals, which would be read as one more site, product or period."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from entrepot.io.formats.grid import Cell, Notes, Sheet, as_text
from entrepot.io.formats.numerals import COMMA, POINT
from entrepot.io.importer.terms.vocabulary import figure
from entrepot.problem.schema import Kind

_WORD = (
    r"(grand |sub-? ?|overall )?totals?|sum|(gesamt|zwischen)?summe|gesamt(ergebnis)?|totale|"
    r"totaal|total g[eé]n[eé]ral|insgesamt|合計|合计|итого|average|avg|mean"
)
_TOTAL = re.compile(rf"({_WORD}) ?:?", re.IGNORECASE)
_TOTAL_OF = re.compile(
    rf"(?:{_WORD}|all)(?: for| of)?\W+(?P<after>.+)|(?P<before>.+?)\W+(?:{_WORD}):?|all",
    re.IGNORECASE,
)
_ANY = re.compile(r"total|totaal|sum|gesamt|合[計计]|итого|average|avg|mean|^all\b", re.IGNORECASE)
_ALL_OF_A_KIND = re.compile(r"all (product|sku|item|customer|region|period)s", re.IGNORECASE)
_MOST_SUMS = 2_000_000


def drop_totals(sheets: Sequence[Sheet], notes: Notes) -> None:
    """Drop them with a warning. Total is also a company, so a name that others use is kept."""
    suspects = {sheet: _Suspects(sheet) for sheet in sheets if sheet.lines}
    for sheet, rows in suspects.items():
        others = (other for its_sheet, other in suspects.items() if its_sheet is not sheet)
        used = {name for other in others for name in other.names_in_earnest}
        lines = {sheet.lines[index] for index in rows.labels if rows.is_total(index, used)}
        message = f"the row is taken as a row of totals, and is ignored{notes.where(sheet, None)}"
        for line in sorted(lines):
            notes.warn("IGNORED_ROW", message, sheet.table.name, line)
        if lines:
            sheet.keep([index for index, line in enumerate(sheet.lines) if line not in lines])


class _Suspects:
    """A sheet's rows with a name like Total, or with no name at all."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        kinds = {name: sheet.table.columns[name].kind for name in sheet.columns}
        self._keys = {n: sheet.columns[n] for n, kind in kinds.items() if kind is Kind.NAME}
        self._required = [name for name in self._keys if sheet.table.columns[name].required]
        self._figures = [sheet.columns[n] for n, kind in kinds.items() if kind is Kind.NUMBER]
        self._figures += [extra.cells for extra in sheet.extras]
        self.labels: dict[int, list[str]] = {}
        self._names: set[Cell] = set()
        for cells in self._keys.values():
            distinct = set(cells)
            self._names |= distinct
            if like := {cell for cell in distinct if _is_like_total(cell)}:
                for index in (index for index, cell in enumerate(cells) if cell in like):
                    self.labels.setdefault(index, []).append(cells[index])
        if self._required:
            last = sheet.lines[-1]
            for index in range(len(sheet.lines) - 1, -1, -1):
                if sheet.lines[index] != last or any(self._named(index)):
                    break
                self.labels.setdefault(index, [])
        # Where totals are too many to check, only their names tell.
        is_few = len(self.labels) * len(sheet.lines) <= _MOST_SUMS
        parts = {index: self._parts(index) if is_few else 0 for index in self.labels}
        by_label = defaultdict(list)
        for index, labels in self.labels.items():
            by_label[tuple(labels)].append(parts[index])
        # One row that equals one other, or one of several that adds up, may be chance.
        sure = {
            labels
            for labels, counts in by_label.items()
            if min(counts) and (max(counts) > 1 or any(map(_ALL_OF_A_KIND.fullmatch, labels)))
        }
        self._sums = {index for index, labels in self.labels.items() if tuple(labels) in sure}
        self.names_in_earnest = {
            label
            for index, labels in self.labels.items()
            if index not in self._sums and self._is_whole(index) and self._says_more(index)
            for label in labels
        }

    def is_total(self, index: int, used: set[str]) -> bool:
        labels = self.labels[index]
        if not labels:
            return index in self._sums
        if not self._is_whole(index):
            return any(label not in used or not self._is_named(index) for label in labels)
        if set(labels) <= used:
            return False
        # No period is called Total, and no site that only its own table names.
        is_alone = len(self._required) == 1 and self._sheet.table.name != "demand"
        is_period = "period" in self._keys and self._keys["period"][index] in labels
        is_plain = any(map(_TOTAL.fullmatch, labels)) and (is_alone or is_period)
        return is_plain or index in self._sums or any(map(self._is_of_a_name, labels))

    def _named(self, index: int) -> Iterable[bool]:
        return (
            cells[index] != ""
            for name, cells in self._keys.items()
            if name not in self._sheet.spread
        )

    def _is_named(self, index: int) -> bool:
        return all(self._keys[name][index] != "" for name in self._required)

    def _is_whole(self, index: int) -> bool:
        """Whether the row has every name that the table's rows must have, or that all others do."""
        is_demand = self._sheet.table.name == "demand"
        return (
            all(self._named(index))
            if is_demand and len(self._sheet.lines) > 1
            else self._is_named(index)
        )

    def _says_more(self, index: int) -> bool:
        """A lone name in a list may be a total as well, but one on a lane or a map is a site."""
        return len(self._required) > 1 or len(self._keys) > 1 or "latitude" in self._sheet.columns

    def _is_of_a_name(self, label: str) -> bool:
        match = _TOTAL_OF.fullmatch(label)
        return match is not None and (match["after"] or match["before"] or "all") in self._names

    def _parts(self, index: int) -> int:
        """How many rows a figure sums, of those that it could be for: all, or those just above."""
        fixed = [
            cells
            for cells in self._keys.values()
            if cells[index] != "" and cells[index] not in self.labels[index]
        ]
        rows = [
            row
            for row in range(len(self._sheet.lines))
            if row not in self.labels and all(cells[row] == cells[index] for cells in fixed)
        ]
        line = self._sheet.lines[index]
        start = max((row for row in self.labels if self._sheet.lines[row] < line), default=-1)
        block = [row for row in rows if start < row < index]
        for cells in self._figures:
            for mark in (POINT, COMMA) if cells[index] != "" else ():
                total = figure(cells[index], mark)
                for part in (rows, block) if total else ():
                    parts = [figure(cells[row], mark) or 0 for row in part]
                    if math.isclose(sum(parts), total or 0, rel_tol=0.002):
                        return len(parts)
        return 0


def _is_like_total(cell: Cell) -> bool:
    text = as_text(cell)
    return bool(_ANY.search(text) and (_TOTAL.fullmatch(text) or _TOTAL_OF.fullmatch(text[:200])))

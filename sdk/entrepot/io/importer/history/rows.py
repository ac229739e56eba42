"""The rows of a history as arrays, and those that are left out."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from entrepot.io.formats import rows
from entrepot.io.formats.grid import Cell, Notes, Sheet, as_text
from entrepot.io.importer.history.records import Rejected
from entrepot.io.importer.terms.tables import HISTORY
from entrepot.problem.wording import quote

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
_Key = TypeVar("_Key", bound=Hashable)

# The reading stops if more than this share of the weight or of the spend is left out.
MOST_REJECTED = 0.02
# A weight is a slip if it is this many times that of all but the heaviest hundredth of the rows.
_ABSURD = 200


def numbered(keys: Iterable[_Key]) -> tuple[list[_Key], Ints]:
    """The distinct keys in the order of their first use, and the place of each key among them."""
    places: dict[_Key, int] = {}
    codes = np.array([places.setdefault(key, len(places)) for key in keys], dtype=np.int64)
    return list(places), codes


def grouped(*columns: Ints) -> tuple[Ints, Ints]:
    """The first row of each combination of these codes, and the combination of each row."""
    key = columns[0]
    for column in columns[1:]:
        if int(key.max()) * int(column.max()) > 2**60:
            key = np.unique(key, return_inverse=True)[1]
        key = key * (column.max() + 1) + column
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return first, inverse


class _Forgiving(Notes):
    """Keeps the faults of single cells apart, as each costs only its own row."""

    def __init__(self) -> None:
        super().__init__()
        self.faults: list[tuple[Sheet, int, str, str]] = []

    def cell(
        self, code: str, message: str, sheet: Sheet, index: int, column: str, warning: bool = False
    ) -> None:
        if warning:
            super().cell(code, message, sheet, index, column, warning)
        else:
            self.faults.append((sheet, index, column, message))


class Rows:
    """The rows of all the history's files, one after another. A row keeps its first fault."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets = sheets
        self._starts = [0, *accumulate(len(sheet.lines) for sheet in sheets)]
        self._as_saved = [
            {sheet.titles.get(name, name): cells for name, cells in sheet.columns.items()}
            | {extra.address: extra.cells for extra in sheet.extras}
            for sheet in sheets
        ]
        self.is_used = np.ones(self._starts[-1], dtype=bool)
        self._reasons: dict[int, str] = {}
        self.weight = self.paid = self.distance = np.zeros(0)
        for sheet, start in zip(sheets, self._starts, strict=False):
            for index, line in enumerate(sheet.lines if sheet.faults else ()):
                if line in sheet.faults:
                    self.reject([start + index], sheet.faults[line])

    def has(self, column: str) -> bool:
        return any(column in sheet.columns for sheet in self.sheets)

    def cells(self, column: str) -> list[Any]:
        return list(chain.from_iterable(sheet.cells(column) for sheet in self.sheets))

    def reject(self, indices: Iterable[int], reason: str) -> None:
        for index in indices:
            self._reasons.setdefault(index, reason)
            self.is_used[index] = False

    def reject_by(self, codes: Ints, reasons: dict[int, str]) -> None:
        """Reject the rows whose code has a reason."""
        for index in np.flatnonzero(np.isin(codes, list(reasons))).tolist():
            self.reject([index], reasons[codes[index]])

    def parse(self, decimal: str | None, notes: Notes) -> None:
        """A row needs its weight. One with no usable amount or distance is still a shipment."""
        forgiving, unread = _Forgiving(), Counter[str]()
        # The bills' own numbers are all different, and need only be compared.
        numbers = {s: s.columns.pop("shipment") for s in self.sheets if "shipment" in s.columns}
        rows.parse(self.sheets, forgiving, decimal=decimal)
        for sheet, cells in numbers.items():
            sheet.columns["shipment"] = cells
        for finding in forgiving.findings():
            notes.add(finding)
        starts = {(s.source, s.range): at for s, at in zip(self.sheets, self._starts, strict=False)}
        examples: dict[str, str] = {}
        for sheet, index, column, message in forgiving.faults:
            said = f"{quote(sheet.titles.get(column, column))}: {message}"
            if column in ("paid", "distance", "carrier"):
                unread[column] += 1
                examples.setdefault(column, said)
            else:
                self.reject([starts[sheet.source, sheet.range] + index], said)
        for column, count in unread.items():
            message = f"{column} is unknown in {count:,} of the rows, such as in {examples[column]}"
            notes.warn("INVALID_VALUE", message, HISTORY)
        self.weight, self.paid, self.distance = (
            np.where(np.isfinite(values := np.array(self.cells(name), dtype=float)), values, np.nan)
            for name in ("weight", "paid", "distance")
        )
        self._check_amounts()

    def _check_amounts(self) -> None:
        self._reject_where(np.isnan(self.weight), "it has no weight")
        self._reject_where(self.weight <= 0, "the weight is not above 0")
        self._reject_where(self.paid < 0, "the amount is negative, as on a credit note")
        if self.is_used.any():
            usual = np.quantile(self.weight[self.is_used], 0.99, method="lower")
            self._reject_where(is_absurd := self.weight > _ABSURD * usual, "the weight is absurd")
            self.weight[is_absurd] = np.nan

    def _reject_where(self, mask: Mask, reason: str) -> None:
        self.reject(np.flatnonzero(mask).tolist(), reason)

    def account(self, notes: Notes) -> Rejected:
        """Say how much was left out, and stop if that is too much."""
        counted = np.ones(len(self.is_used), dtype=bool)
        counted[totals := [index for index in self._reasons if self._is_total(index)]] = False
        if totals:
            notes.warn("IGNORED_ROW", f"rows of totals are ignored ({len(totals):,} here)", HISTORY)
        indices = sorted(self._reasons.keys() - set(totals))
        if not indices:
            if not self.is_used.any():
                notes.give_up("EMPTY_TABLE", "it has no shipments", HISTORY)
            return Rejected()
        weight, spend = (
            _share(it[counted], ~self.is_used[counted]) for it in (self.weight, self.paid)
        )
        weight = weight if self.is_used.any() else 1.0
        shares = f"{weight:.2%} of the weight"
        shares += f" and {spend:.2%} of the spend" if self.has("paid") else ""
        commonest = Counter(self._reasons[index] for index in indices).most_common(3)
        reasons = "; ".join(f"{reason} ({count:,})" for reason, count in commonest)
        message = f"{len(indices):,} of {counted.sum():,} rows cannot be used, with {shares}"
        if max(weight, spend) > MOST_REJECTED:
            message += f", which is more than {MOST_REJECTED:.0%}: correct them, or filter them out"
            notes.give_up("REJECTED_ROWS", f"{message} in the mapping. Mostly: {reasons}", HISTORY)
        else:
            notes.warn("REJECTED_ROWS", f"{message}, and are left out. Mostly: {reasons}", HISTORY)
        headings = tuple(dict.fromkeys(chain.from_iterable(self._as_saved)))
        listing = tuple(self._listed(index, headings) for index in indices)
        return Rejected(("source", "row", "reason", *headings), listing, weight, spend)

    def _saved(self, index: int) -> tuple[Sheet, int, dict[str, Cell]]:
        part = int(np.searchsorted(self._starts, index, side="right")) - 1
        row = index - self._starts[part]
        return self.sheets[part], row, {h: cells[row] for h, cells in self._as_saved[part].items()}

    def _listed(self, index: int, headings: Sequence[str]) -> tuple[str, ...]:
        sheet, row, cells = self._saved(index)
        texts = (as_text(cells.get(heading, "")) for heading in headings)
        return sheet.source, str(sheet.lines[row]), self._reasons[index], *texts

    def _is_total(self, index: int) -> bool:
        """A row that says Total, or has figures alone and the weight of all its file's others."""
        sheet, row, cells = self._saved(index)
        if any("total" in as_text(c).casefold().rstrip("s:").split() for c in cells.values()):
            return not any(
                sheet.columns[name][row]
                for name in sheet.columns
                if name.startswith("destination_")
            ) and sum(cell != "" for cell in cells.values()) <= max(3, len(cells) // 2)
        if row != len(sheet.lines) - 1 or row < 2:
            return False
        others = np.nansum(self.weight[index - row : index])
        return bool(np.isclose(self.weight[index], others, rtol=MOST_REJECTED))


def _share(amounts: Floats, is_rejected: Mask) -> float:
    is_known = np.isfinite(amounts) & (amounts != 0)
    if not is_known.any():
        return 0.0
    sizes = np.abs(amounts)
    sizes[~is_known] = sizes[is_known].mean()
    return float(sizes[is_rejected].sum() / sizes.sum())

"""Columns of numbers under other names: read where the meaning is plain, and else refused."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled
from entrepot.io.importer.headings.columns import ask, refuse_unsupported
from entrepot.io.importer.headings.units import MONTHS, period_length
from entrepot.io.importer.naming import is_slip
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.tables import TABLES
from entrepot.io.importer.terms.unsupported import (
    EMISSIONS,
    SHELF_LIFE,
    VOLUME,
    Unsupported,
    unsupported,
)
from entrepot.io.importer.terms.vocabulary import (
    CELLS,
    Vocabulary,
    figure,
    has_fractions,
    has_numbers,
    is_cost_or_limit,
    is_label,
    is_summary,
)
from entrepot.io.importer.terms.wording import read_heading, words
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

# These tables have figures that only describe, such as a box's length or an order's value.
_UNPRICED = ("periods", "products", "customers", "demand", "initial_stock", "bills_of_material")
# A number, a formula's error, or what stands in for a number that is still to come.
_FIGURE = re.compile(r"[\d#]|^(tb[acd]|\?+)$", re.IGNORECASE)
_OUTLAYS = r"\b(labou?r|wages?|utilities|insurance|tax(es)?|maintenance|depreciation)\b"
_DECISIONS = r"(is |must |force |forced )?(open|closed|existing|required|active|selected)"


class Amounts:
    """Places the sheets' columns of numbers. What else the network has may settle a heading."""

    def __init__(self, sheets: Sequence[Sheet], periods: Sequence[str], notes: Notes) -> None:
        self._sheets, self._periods, self._notes = sheets, len(periods), notes
        self._length = period_length(sheets, periods)

    def place(self) -> None:
        """Products and modes come before the tables whose headings depend on them."""
        meanings: dict[Extra, list[str]] = {}
        for sheet in self._sheets:
            meanings |= self._adopt(sheet)
        self._mark_shared()
        for sheet in self._sheets:
            for extra in [e for e in sheet.extras if e in meanings and not e.is_read]:
                if lacking := self._unsupported(sheet, extra):
                    refuse_unsupported(sheet, extra, lacking, self._notes)
                elif self._may_matter(sheet, extra, meanings[extra]):
                    self._refuse(sheet, extra, meanings[extra])

    def _adopt(self, sheet: Sheet) -> dict[Extra, list[str]]:
        vocabulary = Vocabulary(sheet.table)
        extras = [extra for extra in sheet.extras if not (extra.adds_to or extra.is_mapped)]
        meanings = {extra: self._meanings(sheet, extra, vocabulary) for extra in extras}
        plain = {extra: found[0] for extra, found in meanings.items() if len(found) == 1}
        if sheet.table.name == "demand" and len(plain) > 1:
            # Beside a quantity, a weight is only another measure. Beside a volume, it is in doubt.
            counts = [e for e in plain if not (_is_weight(e.heading) or VOLUME.is_in(e.heading))]
            plain = {
                e: column for e, column in plain.items() if not (counts and _is_weight(e.heading))
            }
        claims = Counter(plain.values())
        for extra, column in plain.items():
            is_free = claims[column] == 1 and column in sheet.table.columns
            if is_free and column not in sheet.columns and self._fits(sheet, extra, column):
                sheet.adopt(extra, column)
        return meanings

    def _mark_shared(self) -> None:
        """Where a file feeds several tables, a column is read if some table reads each cell."""
        for sheet in self._sheets:
            others = [s for s in self._sheets if s is not sheet and s.source == sheet.source]
            for extra in sheet.extras if others else ():
                readers = [s for s in others if extra.heading in {*s.taken, *s.titles.values()}]
                read = {line for s in readers if s.range == sheet.range for line in s.lines}
                cells = zip(sheet.lines, extra.cells, strict=True)
                extra.is_read |= bool(readers) and all(
                    line in read or c in ("", "0") for line, c in cells
                )

    def _unsupported(self, sheet: Sheet, extra: Extra) -> Unsupported | None:
        heading = extra.heading
        if not has_numbers(extra.cells) or not any(map(figure, set(extra.cells[:1000]))):
            return None
        if VOLUME.is_in(heading) and not unsupported(heading):
            if sheet.table.name == "products":
                # It has no effect unless some price or limit may be by volume.
                limits = [
                    (s, c)
                    for s in self._sheets
                    for c in s.guessed
                    if s.column(c).measure == "weight" and c != "weight"
                ]
                others = (
                    t
                    for s in self._sheets
                    if s.table.name not in _UNPRICED
                    for t in (*s.titles.values(), *(e.heading for e in s.extras))
                )
                is_doubtful = any(not read_heading(s.titles[c]).weight for s, c in limits)
                return VOLUME if is_doubtful or any(map(VOLUME.is_in, others)) else None
            rivals = [name for name in sheet.columns if sheet.column(name).measure == "weight"]
            rivals += [
                e.heading
                for e in sheet.extras
                if e is not extra and is_cost_or_limit(e.heading) and read_heading(e.heading).weight
            ]
            return VOLUME if rivals and sheet.table.name not in _UNPRICED else None
        lacking = unsupported(heading)
        return None if lacking is SHELF_LIFE and self._periods < 2 else lacking

    @property
    def _counts_weight(self) -> bool:
        """Whether some price or limit is by a weight that the products do not give."""
        by_weight = (
            s.titles[c]
            for s in self._sheets
            if s.table.name != "demand"
            for c in s.titles
            if "weight" in s.column(c).unit
        )
        return not self._has("products", "weight") and any(
            "weight" in words(t) or read_heading(t).weight for t in by_weight
        )

    def _rows(self, table: str) -> int:
        return sum(len(sheet.lines) for sheet in self._sheets if sheet.table.name == table)

    def _has(self, table: str, *columns: str) -> bool:
        sheets = (sheet for sheet in self._sheets if sheet.table.name == table)
        return any(filled(sheet.columns.get(name, ())) for sheet in sheets for name in columns)

    @property
    def _has_weights(self) -> bool:
        """Whether a unit and a weight are different amounts."""
        products = (sheet for sheet in self._sheets if sheet.table.name == "products")
        return any(figure(c) != 1 for s in products for c in filled(s.columns.get("weight", ())))

    def _meanings(self, sheet: Sheet, extra: Extra, vocabulary: Vocabulary) -> list[str]:
        if not any(_FIGURE.search(as_text(cell)) for cell in dict.fromkeys(extra.cells)):
            return []
        if extra.label == CELLS:
            if self._has("modes", "trip_cost", "km_cost", "weight_km_cost") or self._rows(
                "rate_cards"
            ):
                return ["distance", "weight_cost", "vehicle_cost"]
            return self._price(sheet)
        found = vocabulary.amounts(extra.label)
        if found == ["weight_cost", "unit_cost", "vehicle_cost"]:
            return self._price(sheet)
        if found == ["max_flow", "vehicle_capacity"]:
            has_vehicles = "mode" in sheet.columns or "vehicle_cost" in sheet.columns
            has_vehicles |= any(
                vocabulary.amounts(e.label) == ["vehicle_cost"] for e in sheet.extras
            )
            return found if has_vehicles or self._rows("modes") else found[:1]
        if found == ["throughput_capacity", "storage_capacity"]:
            keeps_stock = self._rows("safety_stock") or self._rows("initial_stock")
            keeps_stock = keeps_stock or self._has("products", "service_level") or self._periods > 1
            return found if keeps_stock and "storage_capacity" not in sheet.columns else found[:1]
        return found

    def _price(self, sheet: Sheet) -> list[str]:
        """What a lane's bare rate is for."""
        if filled(sheet.columns.get("mode", ())):
            return ["vehicle_cost"]
        by_vehicle = ["vehicle_cost"] if self._has("modes", "capacity") else []
        return ["weight_cost", *["unit_cost"] * self._has_weights, *by_vehicle]

    def _fits(self, sheet: Sheet, extra: Extra, column: str) -> bool:
        """Whether the heading's units are those of the column."""
        heading, unit = read_heading(extra.heading), sheet.column(column).unit
        # A vehicle's capacity "per day" or a stock "at month end" is still that.
        if heading.time and "period" not in unit and column not in ("capacity", "quantity"):
            return False
        if column == "demand_factor":  # An index may be in hundreds.
            return all("%" in as_text(c) or (figure(c) or 0) < 10 for c in extra.cells)
        if column == "max_flow" and self._has_weights:
            return bool(heading.weight)
        if "carbon" in unit:
            return True
        other = "@weight" if "unit" in unit else "@unit"
        return column == "weight" or not self._has_weights or other not in heading.phrase

    def _may_matter(self, sheet: Sheet, extra: Extra, meanings: list[str]) -> bool:
        heading = extra.heading
        is_priced = sheet.table.name not in _UNPRICED
        if meanings == ["quantity"] and "quantity" in sheet.columns:
            # Beside the quantity itself, "Sales" or "Volume" is only another measure of it.
            is_priced_by = (
                _is_weight(heading)
                and self._counts_weight
                and not _is_weight(sheet.titles.get("quantity", ""))
            )
            return is_priced_by or (bool(sheet.spread) and not is_summary(heading))
        if meanings and (is_priced or "." not in meanings[0]):
            return True
        if extra.could_be or not has_numbers(extra.cells):
            return False
        if not heading:
            return not _is_counter(extra, len(set(sheet.lines)))
        absent = (name for name in sheet.table.columns if name not in sheet.columns)
        if re.search(EMISSIONS, words(heading)) and self._has("settings", "co2_price"):
            return True
        if sheet.table.name == "lanes" and re.search(synonyms.TRANSIT, words(heading)):
            return self._may_delay(extra)
        is_index = sheet.table.name == "periods" or words(heading).endswith("index")
        if is_index and has_fractions(extra.cells):
            return True
        if is_label(heading) or any(is_slip(heading, name) for name in absent):
            return False
        if is_summary(heading) and (sheet.spread or not is_priced or _is_row_total(sheet, extra)):
            return not (sheet.spread or is_priced) and is_cost_or_limit(heading)
        if is_priced or is_cost_or_limit(heading):
            return True
        if sheet.table.name == "customers" and Vocabulary(TABLES["demand"]).amounts(heading) == [
            "quantity"
        ]:
            return False  # The demand has a table of its own.
        return not re.search(synonyms.DESCRIPTIONS.get(sheet.table.name, "$^"), words(heading))

    def _may_delay(self, extra: Extra) -> bool:
        """Whether some time in transit is half a period. Unless told, they are days and weeks."""
        longest = max(figure(cell) or 0 for cell in set(extra.cells))
        unit, length = read_heading(extra.heading).time or "day", self._length or "week"
        return (
            self._periods > 1 and longest * MONTHS.get(unit, MONTHS[length]) >= MONTHS[length] / 2
        )

    def _refuse(self, sheet: Sheet, extra: Extra, meanings: list[str]) -> None:
        columns = meanings or _alike(sheet, extra.heading)
        taken = [name for name in columns if name in sheet.columns]
        if extra.label == CELLS:
            message = f"the matrix could hold {listed(columns)}; say which in the mapping, under *"
        elif not extra.heading:
            first = quote(as_text(filled(extra.cells)[0]))
            message = (
                f"the column of numbers with {first} has no heading; give it one, or map or ignore "
                f"it as {quote(extra.address)}"
            )
        else:
            if sheet.spread and not meanings and sheet.table.name == "demand":
                doubt = f"is not a known {sheet.spread[0]}; list it in the {sheet.spread[0]}s table"
            elif meanings == ["quantity"] and _is_weight(extra.heading) and taken:
                doubt = (
                    "may be what the prices by weight are for; give products a weight, map it as "
                    "quantity in the mapping"
                )
            elif len(columns) == 1 and taken:
                other = quote(sheet.titles.get(taken[0], taken[0]))
                doubt = (
                    f"could be part of {taken[0]}, or more on top of {other}; say so in the mapping"
                )
            elif len(meanings) == 1 and "." not in meanings[0]:
                doubt = (
                    f"could be {meanings[0]}, but is in other units or is not the only one; "
                    "say so in the mapping, with a factor if need be"
                )
            elif columns and all("." in name for name in columns):
                doubt = f"could be {listed(columns)}; make this file that table too in the mapping"
            elif columns:
                doubt = f"could be {listed(columns)}; rename it, say which in the mapping"
            else:
                doubt = (
                    "could be a cost or a limit, or a factor of one; read it into some table in "
                    "the mapping"
                )
            place = "there" if "mapping" in doubt else "in the mapping"
            message = f"{quote(extra.heading)} holds numbers and {doubt}, or ignore it {place}"
        self._notes.header("AMBIGUOUS_COLUMN", message, sheet)
        sheet.extras.remove(extra)
        sheet.in_doubt.update(meanings)
        ask(sheet, extra, [name for name in columns if "." not in name], self._notes)


def _alike(sheet: Sheet, heading: str) -> list[str]:
    """The table's costs for a heading that speaks of money, its limits for a limit, or both."""
    table = sheet.table
    columns = [name for name, column in table.columns.items() if column.unit and column.by_period]
    costs = [name for name in columns if table.columns[name].measure == "money"]
    limits = [name for name in columns if re.search("capacity|^m(in|ax)_", name)]
    text = words(heading)
    if table.name == "lanes" and re.search(synonyms.TRANSIT, text):
        return ["lead_time"]
    if re.search(f"{synonyms.MONEY_WORDS}|{_OUTLAYS}", text) or read_heading(heading).is_money:
        return costs
    if re.fullmatch(_DECISIONS, text) and "status" in table.columns:
        return ["status", "open_for"]
    if re.search(synonyms.LIMIT_WORDS, text):
        is_least = bool(re.search(r"\b(min|minimum|moq)\b", text))
        return [name for name in limits if name.startswith("min_") == is_least]
    return [name for name in columns if name not in sheet.columns and not name.startswith("min_")]


def _is_weight(heading: str) -> bool:
    return bool(re.search(r"\b(weight|mass|gewicht|poids|peso)\b", words(heading)))


def _is_counter(extra: Extra, rows: int) -> bool:
    """pandas saves the number of each row, or of those that a filter has left."""
    numbers = [as_text(cell) for cell in dict.fromkeys(extra.cells) if cell != ""]
    if len(numbers) < rows or not all(number.isdecimal() for number in numbers):
        return False
    steps = [int(after) - int(before) for before, after in pairwise(numbers)]
    return int(numbers[0]) <= rows + 1 and all(step > 0 for step in steps)


def _is_row_total(sheet: Sheet, extra: Extra) -> bool:
    costs = sheet.costs.values()
    return bool(costs) and all(
        math.isclose(
            sum(figure(cells[index]) or 0 for cells in costs), figure(total) or 0, rel_tol=0.002
        )
        for index, total in enumerate(extra.cells)
    )

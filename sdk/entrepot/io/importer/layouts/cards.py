"""Rate cards as carriers print them: zones down the side, and weight breaks across the top."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from entrepot.io.formats.grid import HEADER_WITHIN, Cell, Grid, Notes, Step, as_text, filled
from entrepot.io.importer.terms import shipments
from entrepot.io.importer.terms.vocabulary import CELLS, NO_LANE, Vocabulary
from entrepot.io.importer.terms.wording import read_heading, words
from entrepot.problem.wording import quote

_NUMBER = r"\d{1,3}(?:[,.' ]\d{3})+(?!\d)|\d+(?:[.,]\d+)?"
_BELOW = r"<|≤|^-|\b(up ?to|to|under|below|less|max|bis|jusqu|hasta)\b"
_ABOVE = r">|≥|\+|\b(over|above|from|more|and up|min|ab|uber|plus|desde)\b"
_OTHER_WORDS = r"than|and|or|a|de|von|weight|distance|rate|per|k"
# American carriers write L5C for under 500 lb, M5C for more, and M1M or 1M for over 1,000.
_CODE = re.compile(r"([lm]?)(\d{1,2})([cm])")
_FAR = float("inf")


class _Span(NamedTuple):
    """A bare number has neither end."""

    number: float
    low: float | None = None
    high: float | None = None


def is_printed_card(title: str, grid: Grid) -> bool:
    """Whether it has weight breaks, and more that tells it from a matrix of numbered sites."""
    if (found := _header(grid)) is None:
        return False
    top, breaks = found
    others = [as_text(c) for place, c in enumerate(grid.rows[top]) if place not in breaks]
    above = [as_text(cell) for row in grid.rows[:top] for cell in row]
    signs = [
        any(span.low is not None or span.high is not None for span in breaks.values()),
        any(re.fullmatch(shipments.MIN_CHARGE, _bare(heading)) for heading in others),
        any(map(_is_distance, others)),
    ]
    is_titled = re.search(shipments.CARD_TITLES, words(" ".join([title, *above])))
    return sum(signs) + bool(is_titled) >= 2


def tidy_card(grid: Grid, vocabulary: Vocabulary, source: str, notes: Notes) -> Grid | None:
    """A row for each zone and break, under our own headings with the card's units.

    Any other grid is returned as it is, and None after an error.
    """
    if (found := _header(grid)) is None:
        return grid
    (top, breaks), rows = found, grid.all_rows()
    header = rows[top]
    body = [
        (row + [""] * (len(header) - len(row)), line)
        for row, line in zip(rows[top + 1 :], grid.lines[top + 1 :], strict=True)
        if any(re.match(r"\W{0,3}\d", as_text(row[place])) for place in breaks if place < len(row))
    ]
    priced = {line for _, line in body}
    remarks = [row for row, line in zip(rows, grid.lines, strict=True) if line not in priced]
    texts = [
        source.rpartition(".")[0] or source,
        *(as_text(c) for row in remarks for c in filled(row)),
    ]
    doubt = next((t for t in texts if re.search(r"(?i)(discount|surcharge|fsc).*\d", t)), "")
    price = CELLS if vocabulary.rule(CELLS) else "" if doubt else _price_heading(texts)
    if not price:
        reason = (
            f"{quote(doubt)} may change its rates"
            if doubt
            else "nothing says what its rates are for"
        )
        message = (
            f"{quote(source)} is a rate card, and {reason}; put per cwt, per kg, per tonne or per "
            f"shipment in its name, or map {CELLS} to weight_cost or shipment_cost with a factor"
        )
        notes.give_up("AMBIGUOUS_COLUMN", message, "rate_cards")
        note = "column: weight_cost (with the factor 0.01 if by the hundred) or shipment_cost"
        notes.questions.append(Step(source, "rate_cards", CELLS, note=note))
        return None
    is_flat = "shipment_cost" in (price, vocabulary.rule(CELLS))
    limits = _limits(list(breaks.values()), are_upper=is_flat)
    unit = _unit_of_breaks([as_text(header[place]) for place in breaks], texts, price, limits)
    side = [place for place, _ in enumerate(header) if place not in breaks]
    zone_columns = [
        p for p in side if _is_zone(header[p], [row[p] for row, _ in body], p == side[0])
    ]
    zones = _zones([[as_text(row[p]) for p in zone_columns] for row, _ in body])
    if zones is None:
        message = f"the distances of {quote(source)} are not all such as 0-250, up to 500 or 501+"
        notes.give_up("INVALID_VALUE", message, "rate_cards", grid.lines[top])
        return None
    said = [as_text(cell) for p in zone_columns for cell in (header[p], body[0][0][p])] + texts
    length = next(filter(None, (read_heading(_spaced(text)).distance for text in said)), "")
    side = [place for place in side if place not in zone_columns]
    headings: list[Cell] = [_side_heading(header[place], bool(zone_columns)) for place in side]
    headings += [_with_unit(f"{end}_distance", length) for end in ("min", "max") if zone_columns]
    headings += [_with_unit("min_weight", unit), _with_unit("max_weight", unit), price]
    tidy = Grid([headings], [grid.lines[top]], grid.delimiter)
    for (row, line), zone in zip(body, zones, strict=True):
        for place, (light, heavy) in zip(breaks, limits, strict=True):
            if as_text(row[place]).casefold() not in ("", *NO_LANE):
                ends = [*zone, 0.0 if is_flat else light, heavy]
                cells = [*(row[p] for p in side), *(e if 0 < e < _FAR else "" for e in ends)]
                tidy.rows.append([*cells, row[place]])
                tidy.lines.append(line)
    return tidy


def _header(grid: Grid) -> tuple[int, dict[int, _Span]] | None:
    """The first row that ends in rising weights, after some other heading; and those by column."""
    for top, row in enumerate(grid.rows[:HEADER_WITHIN]):
        spans = {p: span for p, cell in enumerate(row[:60]) if p and (span := _span(as_text(cell)))}
        numbers = [span.number for span in spans.values()]
        is_rising = all(a <= b for a, b in pairwise(numbers)) and len(set(numbers)) > 1
        if spans:
            # Numbers that each have a heading of their own are a tidy table's first row.
            above = (
                {as_text(it[p]) for p in spans if p < len(it)} - {""} for it in grid.rows[:top]
            )
            is_data = any(len(headings) == len(spans) for headings in above)
            return None if is_data or not is_rising or _span(as_text(row[0])) else (top, spans)
    return None


def _spaced(text: str) -> str:
    return re.sub(r"(?<=\d)(?=[^\W\d])", " ", text)


def _span(text: str) -> _Span | None:
    """Read 500-999, <500, up to 50 kg, 10,000+, M1M or 500."""
    if code := _CODE.fullmatch(text := text.casefold().strip()):
        number = float(code[2]) * (100 if code[3] == "c" else 1000)
        return _Span(number, high=number) if code[1] == "l" else _Span(number, low=number)
    text = re.sub(r"(?<=\d)k\b", "000", text)
    numbers = [_number(found) for found in re.findall(_NUMBER, text)]
    rest = re.sub(
        f"{_BELOW}|{_ABOVE}|\\b({_OTHER_WORDS})\\b", " ", words(re.sub(_NUMBER, " ", text))
    )
    if not 0 < len(numbers) < 3 or re.sub(r"@(weight|distance)| ", "", read_heading(rest).phrase):
        return None
    if len(numbers) == 2:
        return _Span(numbers[0], *numbers) if numbers[0] < numbers[1] else None
    [number], plain = numbers, f"{text} {words(_spaced(text))}"
    if re.search(_ABOVE, plain):
        return _Span(number, low=number)
    return _Span(number, high=number if re.search(_BELOW, plain) else None)


def _number(text: str) -> float:
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([,.' ]\d{3})+", text)
    return float(re.sub(r"\D", "", text) if is_grouped else text.replace(",", ".").replace(" ", ""))


def _limits(spans: Sequence[_Span], are_upper: bool) -> list[tuple[float, float]]:
    """The ends of rising spans, with no gap between 499 and 500. A bare number is one end."""
    are_upper = are_upper and spans[0].number > 0
    lows = [s.number if s.high is None and not are_upper else s.low for s in spans]
    highs = [s.number if s.low is None and are_upper else s.high for s in spans]
    edges = [lows[0] if lows[0] is not None and lows[0] > 1 else 0.0]
    for high, low in zip(highs, lows[1:], strict=False):
        ends = [end for end in (high, low) if end is not None] or [edges[-1]]
        edges.append(min(ends, key=lambda end: len(f"{end:f}".replace(".", "").strip("0"))))
    return list(pairwise([*edges, highs[-1] or _FAR]))


def _zones(cells: list[list[str]]) -> list[tuple[float, ...]] | None:
    """The least and the greatest distance of each row. Each carrier's or origin's start afresh."""
    if not cells or not cells[0]:
        return [()] * len(cells)
    texts = (
        " - ".join(row) if all(row) else f"{row[0]}+" if row[0] else f"<{row[-1]}" for row in cells
    )
    runs: list[list[_Span]] = []
    for span in map(_span, texts):
        if span is None:
            return None
        if not runs or span.number < runs[-1][-1].number or span == runs[-1][-1]:
            runs.append([])
        runs[-1].append(span)
    return [zone for run in runs for zone in _limits(run, are_upper=True)]


def _bare(heading: str) -> str:
    return re.sub(r" ?\b(usd|eur|gbp|chf|pln)\b", "", words(heading)).strip()


def _is_distance(heading: str) -> bool:
    said = read_heading(heading)
    return bool(said.distance or "distance" in said.phrase) and "cost" not in said.phrase


def _is_zone(heading: Cell, cells: list[Cell], is_first: bool) -> bool:
    """A column of distances: by its heading, or by spans such as 0-250 under no telling one."""
    text = as_text(heading)
    if _is_distance(text):
        return True
    spans = [_span(as_text(cell)) for cell in cells]
    is_open = is_first or re.search(r"\b(zone|band|range)\b", words(text))
    is_postal = re.search(r"\b(zip\d?|post\w*|plz)\b", words(text))
    return bool(is_open and not is_postal) and all(s and s[1:] != (None, None) for s in spans)


def _side_heading(heading: Cell, has_distances: bool) -> Cell:
    text = _bare(as_text(heading))
    if re.fullmatch(shipments.MIN_CHARGE, text):
        return "min_charge"
    is_place = re.fullmatch(r"((dest|destination|to) )?(zone|state|country|region|zip ?3?)", text)
    return "destination" if is_place and not has_distances else heading


def _price_heading(texts: Sequence[str]) -> str:
    """Our heading for the card's cells, if its name or a remark says what they are for."""
    for text in (words(_spaced(text.replace("/", " per "))) for text in texts):
        if re.search(r"\b(cwt|hundredweight)\b", text):
            return "weight_cost (per cwt)"
        for found in re.finditer(
            r"\b(?:per|pro|je|par|por|by the) (100 |1000 )?(\w+)( \w+)?", text
        ):
            if read_heading(found[2]).weight:
                length = read_heading(found[3] or "").distance
                column = "weight_km_cost" if length else "weight_cost"
                return f"{column} (per {found[1] or ''}{found[2]}{found[3] if length else ''})"
            if found[2] in ("shipment", "consignment", "sendung", "envoi", "delivery"):
                return "shipment_cost"
    return ""


def _unit_of_breaks(
    headings: Sequence[str], texts: Sequence[str], price: str, limits: Sequence[tuple[float, float]]
) -> str:
    """Rates by the hundredweight go with breaks in pounds, and by the tonne often in kilograms."""
    own = (read_heading(_spaced(heading)).weight for heading in headings)
    small = (u for text in texts for u in words(_spaced(text)).split() if u in ("kg", "lb", "lbs"))
    rated = read_heading(price).weight
    usual = {"cwt": "lb", "t": "kg" if limits[-1][0] >= 100 else "t"}.get(rated, rated)
    return next(filter(None, own), "") or next(small, usual)


def _with_unit(column: str, unit: str) -> str:
    return f"{column} ({unit})" if unit else column

"""Coordinates as maps give them: both in one cell, or with minutes and a compass point."""

import re

from entrepot.io.formats.grid import Cell, Extra, Sheet, as_text, filled
from entrepot.io.importer.terms.wording import words

_BOTH = r"(gps |geo )?(coordinates?|coords?|lat(itude)? ?(lon|lng|long|longitude)|gps|geolocation)"
_PAIR = re.compile(r"\(?([^,;]+)[,;]([^,;)]+)\)?")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([-NSEW]?) ?{_NUMBER} ?[°º]? ?(?:{_NUMBER} ?['\u2032\u2019] ?)?"
    rf"(?:{_NUMBER} ?(?:[\"\u2033\u201d]|'') ?)?([NSEW]?)"
)
_POINTS = {"latitude": "NS", "longitude": "EW"}


def read_degrees(sheet: Sheet) -> None:
    """Leave a column of decimal degrees for each of the two."""
    if "latitude" not in sheet.table.columns:
        return
    for extra in sheet.extras[:]:
        is_both = re.fullmatch(_BOTH, words(extra.heading)) and not _POINTS.keys() & sheet.columns
        pairs = [_PAIR.fullmatch(as_text(cell)) for cell in extra.cells] if is_both else []
        if 0 < sum(map(bool, pairs)) == len(filled(extra.cells)):
            sheet.extras.remove(extra)
            for place, name in enumerate(_POINTS, 1):
                half = Extra(extra.label, [pair[place].strip() if pair else "" for pair in pairs])
                sheet.extras.append(half)
                sheet.adopt(half, name)
    for name in _POINTS.keys() & sheet.columns:
        sheet.columns[name] = [_decimal(cell, _POINTS[name]) for cell in sheet.columns[name]]


def _decimal(cell: Cell, points: str) -> Cell:
    """Any other cell is left as it is, such as a latitude that says W."""
    text = as_text(cell)
    found = _DEGREES.fullmatch(text) if re.search("[°ºNSEW]", text) else None
    if found is None or (sign := found[1] + found[5]) not in ("", "-", *points):
        return cell
    whole, minutes, seconds = (float((p or "0").replace(",", ".")) for p in found.groups()[1:4])
    if max(minutes, seconds) >= 60:
        return cell
    return round(whole + minutes / 60 + seconds / 3600, 7) * (-1 if sign in ("-", "S", "W") else 1)

"""The order of period labels, where no table gives it."""

import re
from collections.abc import Iterable

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def in_order(labels: Iterable[str]) -> list[str]:
    """The distinct labels in calendar or numeric order."""
    return sorted(dict.fromkeys(labels), key=_position)


def _position(label: str) -> tuple[list[float], str]:
    if re.fullmatch(r"-?\d+(\.\d+)?", label):
        return [float(label)], label
    numbers = [float(digits) for digits in re.findall(r"\d+", label)]
    words = re.findall(r"[a-z]+", label.lower())
    numbers += [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    return sorted(numbers, key=lambda number: number < 1000), label

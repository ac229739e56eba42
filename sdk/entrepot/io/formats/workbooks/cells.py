"""What the readers of each kind of workbook share: limits, cells, and merged ranges."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from entrepot.io.formats.grid import RECALCULATE, Cell, Grid, MergedNumber, MergedText, Unreadable
from entrepot.io.formats.numerals import read_numeral

MOST_BYTES = 200 << 20
MOST_CELLS = 10_000_000
# Of XML, in one workbook. A filled cell has four or five, and an empty one takes time too.
MOST_TAGS = 20_000_000

NOT_CALCULATED = Unreadable(f"the cell has a formula but no result; {RECALCULATE}")

# A function that reads each sheet with anything on it, by its title.
Sheets = dict[str, Callable[[], Grid]]


class PastLimitError(Exception):
    """Its text follows the file's name."""


class Merge(NamedTuple):
    """A merged range. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


def check_bytes(count: int) -> None:
    if count > MOST_BYTES:
        raise PastLimitError(
            f"unpacks to more than {MOST_BYTES >> 20} MB, which is the limit; save the tables as "
            "plain CSV files, which have none"
        )


def check_tags(count: int) -> None:
    if count > MOST_TAGS:
        raise PastLimitError(
            f"has more than about {MOST_TAGS // 5:,} cells, which is the limit; save the tables as "
            "plain CSV files, which have none"
        )


def check_extent(title: str, height: int, width: int) -> None:
    if height * width > MOST_CELLS:
        raise past_extent(title, height, width)


def past_extent(title: str, height: int, width: int) -> PastLimitError:
    return PastLimitError(
        f"has a sheet {title!r} with values as far as row {height:,} and column {width:,}, and the "
        f"limit is {MOST_CELLS:,} cells, empty ones included; clear any stray cell far from the "
        "table, or save the tables as CSV files"
    )


def error_cell(text: str) -> Unreadable:
    return Unreadable(f"the cell holds the error {text}")


def as_cell(value: object) -> Cell:
    """A whole number becomes text, as it may be a code, and so reads alike from every kind."""
    if isinstance(value, str):
        return value.replace("\r\n", "\n").replace("\r", "").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        if not value.is_integer():
            return value
        return str(int(value if abs(value) < 1e15 else Decimal(repr(value))))
    if isinstance(value, int):
        return str(value)
    if isinstance(value, datetime):
        return value.date() if value.time() == time.min else value.isoformat(" ")
    return value if isinstance(value, date) else Unreadable(f"the cell holds a time, {value}")


def padding(number_format: str) -> int:
    """How many digits a code is shown with: 7 in the format 000 is the name 007."""
    return 0 if number_format.strip("0") else len(number_format)


def as_grid(
    title: str,
    rows: Mapping[int, list[Cell]],
    merges: Iterable[Merge],
    results: Sequence[bool] = (),
) -> Grid:
    """The rows that are not blank, given by number, with merged cells filled in.

    `results` says of each formula whether it gives 0.
    """
    lines = sorted(line for line, row in rows.items() if row.count("") < len(row))
    grid = Grid([rows[line] for line in lines], lines, zero_formulas=len(results) * all(results))
    width = max(map(len, grid.rows), default=0)
    check_extent(title, len(lines), width)
    covered = 0
    for top, left, bottom, right in merges:
        value = rows[top][left] if left < len(rows.get(top, ())) else ""
        if value == "":
            continue
        # Words merged across are a title or a heading, and speak for the first column alone.
        if isinstance(value, float) or (isinstance(value, str) and read_numeral(value)):
            value = MergedNumber(value) if isinstance(value, float) else MergedText(value)
            right = min(right, width - 1)
        else:
            right = left
        under = grid.rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
        covered += len(under) * max(1, right + 1 - left)
        if covered > MOST_CELLS:
            raise PastLimitError(f"has a sheet {title!r} whose merged ranges overlap")
        first = rows[top][left]
        for row in under:
            row += [""] * (right + 1 - len(row))
            row[left : right + 1] = [value] * (right + 1 - left)
        rows[top][left] = first
        grid.has_merges = True
    return grid

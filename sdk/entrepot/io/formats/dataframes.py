"""From pandas data frames to grids."""

import numpy as np
import pandas as pd

from entrepot.errors import Finding, InvalidInputError
from entrepot.io.formats.grid import Cell, Grid
from entrepot.io.formats.workbooks.cells import as_cell
from entrepot.problem.wording import quote


def as_grid(name: str, frame: object) -> Grid:
    """The frame as it would be saved. Its first row is row 1, and the header has no number.

    Anything else that makes a frame will do, such as a list of dicts.
    """
    try:
        table = frame.to_frame() if isinstance(frame, pd.Series) else pd.DataFrame(frame)
    except (TypeError, ValueError):
        message = f"{quote(name)} holds a {type(frame).__name__}, and not a data frame"
        raise InvalidInputError([Finding("BAD_FILE", message)]) from None
    # An index of bare numbers only counts the rows, unless the columns are such labels too.
    is_counter = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    has_labels = not is_counter or pd.api.types.is_integer_dtype(table.columns)
    levels = range(table.index.nlevels if has_labels else 0)
    keys = [_cells(table.index.get_level_values(level)) for level in levels]
    names = [_cell(table.index.names[level]) for level in levels]
    header = [
        [
            *(names if level == 0 else [""] * len(names)),
            *_cells(table.columns.get_level_values(level)),
        ]
        for level in range(table.columns.nlevels)
    ]
    columns = [*keys, *(_cells(table.iloc[:, place]) for place in range(table.shape[1]))]
    rows = [*header, *map(list, zip(*columns, strict=True))]
    used = [place for place, row in enumerate(rows) if row.count("") < len(row)]
    return Grid([rows[i] for i in used], [max(0, i + 1 - len(header)) for i in used])


def _cells(values: "pd.Index | pd.Series") -> list[Cell]:
    codes, distinct = pd.factorize(values)
    cells = [*map(_cell, distinct), ""]  # A missing value has the code -1.
    return list(map(cells.__getitem__, codes.tolist()))


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, pd.Timestamp):
        return as_cell(value.to_pydatetime(warn=False))
    if isinstance(value, pd.Period) and value.freqstr.startswith("W"):
        return as_cell(value.start_time.date())
    if isinstance(value, np.floating):
        return as_cell(float(str(value)))  # As it prints, so that a float32 of 0.1 is 0.1.
    if isinstance(value, np.generic):
        return as_cell(value.item())
    is_plain = isinstance(value, int | float) or hasattr(value, "isoformat")
    return as_cell(value if is_plain else str(value))

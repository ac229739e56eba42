"""A mapping's rows: reading them, and drafting them."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path

from entrepot.errors import Finding
from entrepot.io.formats import delimited
from entrepot.io.formats.grid import Grid, Notes, Sheet, Step, as_text
from entrepot.io.formats.numerals import COMMA, POINT, read_numeral
from entrepot.io.importer.dates.spans import LENGTHS_TO_ADD_UP_BY
from entrepot.io.importer.terms.conditions import Area, Condition, translations
from entrepot.io.importer.terms.vocabulary import IGNORE, place_columns_of
from entrepot.problem.schema import Kind, Table, listed
from entrepot.problem.wording import fold, quote, suggest

MAPPING, DRAFT = "mapping", "mapping-draft"
COLUMNS: tuple[str, ...] = (
    "source",
    "table",
    "heading",
    "column",
    "factor",
    "period_length",
    "range",
    "transpose",
)
COLUMNS += ("where", "key", "translate", "value", "cell", "note")

_TELLING: tuple[tuple[str, ...], ...] = (
    COLUMNS[:2],
    COLUMNS[2:4],
    ("period_length",),
    ("table", "column"),
    ("source", "where"),
)
_TELLING += (("cell", "column"), ("value", "column"))


def read_mapping(grid: Grid, tables: Mapping[str, Table], notes: Notes) -> list[Step] | None:
    """The rows that say something; None if the header shows that the file is no mapping."""
    names = {fold(column): column for column in COLUMNS}
    titles = [as_text(cell) for cell in grid.rows[0]] if grid.rows else []
    header = [names.get(fold(title), "") for title in titles]
    if not any({*telling} <= {*header} for telling in _TELLING):
        return None
    for title in (title for title, name in zip(titles, header, strict=True) if title and not name):
        message = f"there is no column {quote(title)}, so it is ignored{suggest(title, COLUMNS)}"
        notes.warn("UNKNOWN_COLUMN", message, MAPPING, grid.lines[0])
    steps = []
    for cells, line in zip(grid.all_rows()[1:], grid.lines[1:], strict=True):
        texts = (as_text(cell).removeprefix("'") for cell in cells)
        row = dict.fromkeys(COLUMNS, "") | dict(zip(header, texts, strict=False))
        row.pop("", None)
        if "value" in header[: len(cells)] and isinstance(
            it := cells[header.index("value")], float
        ):
            row["value"] = it  # type: ignore[assignment]
        try:
            step = _checked(Step(**row, line=line), tables, grid.delimiter)  # type: ignore[arg-type]
        except ValueError as error:
            notes.give_up("INVALID_VALUE", str(error), MAPPING, line)
            continue
        # A draft's question that was left open says nothing.
        if (
            step.column
            or step.where
            or step.period_length
            or (step.source and (step.table or step.range))
        ):
            steps.append(step)
    return steps


def draft(steps: Iterable[Step], sheets: Iterable[Sheet], questions: Iterable[Step]) -> bytes:
    """A mapping of what is still open, then of what the user has said, then of what was guessed."""
    rows = [*questions, *steps]
    for sheet in sheets:
        for column, heading in sheet.titles.items():
            if column in sheet.guessed and heading and column not in sheet.spread:
                factor = f"{sheet.factors[column]:.12g}" if column in sheet.factors else ""
                rows.append(sheet.step(heading, column, factor=factor, note="a guess"))
    cells = (tuple(as_text(getattr(row, name)) for name in COLUMNS) for row in rows)
    return delimited.render_for_people(COLUMNS, dict.fromkeys(cells))


def save_draft(content: bytes, network: Path) -> Finding:
    """Write the draft beside the data, unless that would replace an earlier one."""
    prefix = "" if network.is_dir() else f"{network.stem}."
    folder = network if network.is_dir() else network.parent
    path = folder / f"{prefix}{DRAFT}.csv"
    place = f"{prefix}{MAPPING}.csv" + (", or as a sheet 'mapping'" if prefix else "")
    advice = f"check it, fill in its empty cells and save it as {place}"
    try:
        if not path.exists() and folder.stat().st_mode & 0o222:
            path.write_bytes(content)
        if path.read_bytes() == content:
            return Finding("MAPPING_DRAFT", f"a draft of the mapping is in {path}: {advice}")
        message = f"{path} is left as it is: {advice}, or delete it to get a new draft"
    except OSError:
        message = f"a draft of the mapping cannot be written in {folder}; try again on a copy"
    return Finding("MAPPING_DRAFT", message)


def _checked(step: Step, tables: Mapping[str, Table], delimiter: str) -> Step:
    """The step in our own spelling. Raises ValueError if its cells do not go together."""
    table = _choice("table", step.table, [*tables, IGNORE])
    meant = [tables[table]] if table in tables else list(tables.values())
    columns = {name: column for it in meant for name, column in it.columns.items()}
    places = [name for it in meant for name in place_columns_of(it)]
    key, sign, name = (part.strip() for part in step.key.partition("="))
    key = _choice("column of names", key, [n for n, it in columns.items() if it.kind is Kind.NAME])
    step = step._replace(
        table=table,
        column=_choice("column", step.column, [*columns, *places, IGNORE]),
        period_length=_choice("period_length", step.period_length, LENGTHS_TO_ADD_UP_BY),
        transpose=_choice("transpose", step.transpose, ["yes", "no"]).replace("no", ""),
        key=f"{key} = {name}" if sign else key,
        scale=_factor(step.factor, delimiter) if step.factor else None,
    )
    for parse, text in (
        (Area.parse, step.range),
        (Condition.parse, step.where),
        (translations, step.translate),
    ):
        if text:
            parse(text)
    inputs = sum(cell != "" for cell in (step.heading, step.value, step.cell))
    is_number = step.column in columns and columns[step.column].kind in (Kind.NUMBER, Kind.INTEGER)
    faults = {
        "a row takes its column from just one of a heading, a value and a cell": inputs > 1,
        "a column needs a heading, a value or a cell": step.column and not inputs,
        "a factor or a value needs a column": (step.factor or step.value) and not step.column,
        f"{step.column} takes no factor, as it is not a number": step.factor and not is_number,
        "a key needs a heading": step.key and not step.heading,
        "a range or a cell needs a source": (step.range or step.cell) and not step.source,
        "a value or a cell needs a table": (
            (step.cell or (step.value != "" and not step.source))
            and step.column not in ("", IGNORE)
            and not table
        ),
    }
    if fault := next((message for message, is_so in faults.items() if is_so), None):
        raise ValueError(fault)
    return step


def _choice(what: str, text: str, choices: Iterable[str]) -> str:
    by_fold: Mapping[str, str] = {fold(choice): choice for choice in choices}
    if text and fold(text) not in by_fold:
        known = list(by_fold.values())
        hint = suggest(text, known) or f"; choose {listed(known)}"
        raise ValueError(f"there is no {what} {quote(text)}{hint}")
    return by_fold[fold(text)] if text else ""


def _factor(text: str, delimiter: str) -> float:
    """A number, or a fraction such as 1/12."""
    numbers = []
    for part in text.split("/", 1):
        numeral = read_numeral(part.strip())
        if numeral and numeral.is_ambiguous and (COMMA in part or delimiter == ";"):
            raise ValueError(f"the factor {quote(text)} is ambiguous; write it with no separator")
        values = numeral.values if numeral and not numeral.is_percentage else {}
        numbers.append(values.get(POINT, values.get(COMMA, 0.0)))
    factor = numbers[0] / numbers[1] if len(numbers) > 1 and numbers[1] else math.prod(numbers)
    if not factor or not math.isfinite(factor):
        raise ValueError(f"the factor {quote(text)} is not a number such as 1000, 0.5 or 1/12")
    return factor

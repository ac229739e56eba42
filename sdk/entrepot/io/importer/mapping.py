"""The user's own word on which file is which table, and which heading is which column."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from entrepot.errors import Finding
from entrepot.io.formats import delimited
from entrepot.io.formats.grid import Grid, Guess, Notes, Sheet, as_text
from entrepot.io.formats.numerals import COMMA, POINT, read_numeral
from entrepot.io.formats.sources import Source
from entrepot.io.importer.dates.spans import LENGTHS_TO_ADD_UP_BY
from entrepot.io.importer.terms.vocabulary import IGNORE, Rule, heading_key
from entrepot.problem.schema import TABLES, Kind, listed
from entrepot.problem.wording import fold, quote, suggest

MAPPING, DRAFT = "mapping", "mapping-draft"
COLUMNS = ("source", "table", "heading", "column", "factor", "period_length", "note")


@dataclass
class UserMapping:
    """The rows that say something, each by column, with its line."""

    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    rules: dict[int, Rule] = field(default_factory=dict)
    period_length: str | None = None

    def table_of(self, source: Source) -> str | None:
        """The table that the source is said to be, or IGNORE."""
        said = (row["table"] for _, row in self.rows if _names(row["source"], source))
        return next(filter(None, said), None)

    def rules_for(self, source: Source, table: str) -> dict[str, Rule]:
        """By `heading_key`. A row for the source wins over one for the table, or for all."""
        rows = [
            (line, row)
            for line, row in self.rows
            if line in self.rules
            and row["table"] in ("", table)
            and (not row["source"] or _names(row["source"], source))
            and row["column"] in ("", IGNORE, *TABLES[table].columns)
        ]
        rows.sort(key=lambda item: (bool(item[1]["source"]), bool(item[1]["table"])))
        return {heading_key(row["heading"]): self.rules[line] for line, row in rows}

    def check_sources(self, sources: list[Source], notes: Notes) -> None:
        for line, row in self.rows:
            if row["source"] and not any(_names(row["source"], source) for source in sources):
                hint = suggest(row["source"], [source.name for source in sources])
                message = f"there is no file or sheet {quote(row['source'])}{hint}"
                notes.add(Finding("UNKNOWN_TABLE", message, MAPPING, None, "source", line))

    def check_used(self, notes: Notes) -> None:
        """A misspelt heading would leave its factor out, or its column unread."""
        for line, row in self.rows:
            if line in self.rules and not self.rules[line].is_used and not notes.has_errors:
                message = f"no table that this row is for has the heading {quote(row['heading'])}"
                notes.add(Finding("UNKNOWN_COLUMN", message, MAPPING, None, "heading", line))


def read_mapping(grid: Grid, notes: Notes) -> UserMapping | None:
    """None if the header shows that the file is about something else."""
    names = {fold(column): column for column in COLUMNS}
    header = [names.get(fold(as_text(cell)), "") for cell in grid.rows[0]] if grid.rows else []
    if not any({*pair} <= {*header} for pair in (COLUMNS[:2], COLUMNS[2:4], COLUMNS[5:6])):
        return None
    mapping = UserMapping()
    for cells, line in zip(grid.all_rows()[1:], grid.lines[1:], strict=True):
        row = dict.fromkeys(COLUMNS, "") | dict(zip(header, map(as_text, cells), strict=False))
        try:
            _read_row(row, line, grid.delimiter, mapping)
        except ValueError as error:
            notes.error("INVALID_VALUE", str(error), MAPPING, line)
    return mapping


def draft(mapping: UserMapping, sheets: Iterable[Sheet], questions: list[Guess]) -> bytes:
    """A mapping of what is still open, then of what the user has said, then of what was guessed."""
    rows = [guess._asdict() for guess in dict.fromkeys(questions)]
    rows += [row for _, row in mapping.rows]
    for sheet in sheets:
        for column, heading in sheet.titles.items():
            if column in sheet.guessed and heading and column not in sheet.spread:
                guess = Guess(sheet.source, sheet.table.name, heading, column, "a guess")
                factor = f"{sheet.factors[column]:.12g}" if column in sheet.factors else ""
                rows.append(guess._asdict() | {"factor": factor})
    cells = ([_as_plain_text(row.get(column, "")) for column in COLUMNS] for row in rows)
    return b"\xef\xbb\xbf" + delimited.render(COLUMNS, cells)  # Excel needs the mark.


def save_draft(content: bytes, network: Path) -> Finding:
    """Write the draft beside the data, unless that would replace an earlier one."""
    prefix = "" if network.is_dir() else f"{network.stem}."
    folder = network if network.is_dir() else network.parent
    path = folder / f"{prefix}{DRAFT}.csv"
    place = f"{prefix}{MAPPING}.csv" + (", or as a sheet 'mapping'" if prefix else "")
    advice = f"fill in its empty cells and save it as {place}"
    try:
        if not path.exists() and folder.stat().st_mode & 0o222:
            path.write_bytes(content)
        if path.read_bytes() == content:
            return Finding("MAPPING_DRAFT", f"a draft of the mapping is in {path}: {advice}")
        message = f"{path} is left as it is: {advice}, or delete it to get a new draft"
    except OSError:
        message = f"a draft of the mapping cannot be written in {folder}; try again on a copy"
    return Finding("MAPPING_DRAFT", message)


def _read_row(row: dict[str, str], line: int, delimiter: str, mapping: UserMapping) -> None:
    row["source"], row["heading"] = (row[key].removeprefix("'") for key in ("source", "heading"))
    row["table"] = _choice("table", row["table"], [*TABLES, IGNORE])
    tables = [TABLES[row["table"]]] if row["table"] in TABLES else TABLES.values()
    columns = {name: column for table in tables for name, column in table.columns.items()}
    row["column"] = _choice("column", row["column"], [*columns, IGNORE])
    row["period_length"] = _choice("period_length", row["period_length"], LENGTHS_TO_ADD_UP_BY)
    mapping.period_length = row["period_length"] or mapping.period_length
    if row["column"] or row["factor"]:
        if not (row["heading"] and row["column"]):
            raise ValueError("a column or a factor needs both a heading and a column")
        column = columns.get(row["column"])
        if row["factor"] and not (column and column.kind in (Kind.NUMBER, Kind.INTEGER)):
            raise ValueError(f"{row['column']} takes no factor, as it is not a number")
        factor = _factor(row["factor"], delimiter) if row["factor"] else None
        mapping.rules[line] = Rule(row["column"], factor)
    # A draft's question that was left open says nothing.
    if line in mapping.rules or row["period_length"] or (row["source"] and row["table"]):
        mapping.rows.append((line, row))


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


def _names(said: str, source: Source) -> bool:
    return bool(said) and heading_key(said) in map(heading_key, (source.name, source.title))


def _as_plain_text(text: str) -> str:
    """A spreadsheet would run a heading such as =A1 as a formula."""
    is_formula = text.startswith(("=", "+", "-", "@")) and not read_numeral(text)
    return f"'{text}" if is_formula else text

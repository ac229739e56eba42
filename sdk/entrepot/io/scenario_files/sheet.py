"""Scenarios as rows of a sheet, turned into the nodes that the same ones have in YAML."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from yaml import MappingNode, Mark, Node, ScalarNode, SequenceNode

from entrepot.analysis.scenarios.cells import MistakeError, unknown
from entrepot.analysis.scenarios.site_rows import group_columns
from entrepot.errors import Finding, InvalidInputError
from entrepot.io.formats.grid import Cell, Unreadable, as_text
from entrepot.io.formats.numerals import read_numeral
from entrepot.io.scenario_files.nodes import Document
from entrepot.io.scenario_files.rows import HEADINGS, read_rows
from entrepot.problem.schema import TABLES, Column, Kind, format_number
from entrepot.problem.wording import fold, quote
from entrepot.v1.plan_pb2 import SolveOptions

_ACTIONS = {"set": "set", "multiply": "scale", "add": "add", "add row": "add_rows"}
_ACTIONS |= {"remove rows": "remove_rows", "option": "options"}
_OTHER_WORDS = {"set to": "set", "scale": "multiply", "multiply by": "multiply"}
_OTHER_WORDS |= {"add rows": "add row", "remove": "remove rows", "remove row": "remove rows"}
_NOTES = ("note", "notes", "comment", "comments", "description")
_COLUMNS = list(dict.fromkeys(name for table in TABLES.values() for name in table.columns))
_COLUMNS += sorted({name for table in TABLES for name in group_columns(table)} - {*_COLUMNS})
_NUMBER = Column("value", Kind.NUMBER)


@dataclass
class _Scenario:
    """The values of its keys, and the line where it starts."""

    line: int
    keys: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Node] = field(default_factory=dict)
    lists: dict[str, list[Node]] = field(default_factory=lambda: defaultdict(list))

    def node(self) -> Node:
        options = {"options": self.options} if self.options else {}
        return _node(self.keys | options | self.lists, self.line)


def read_document(path: Path, *, lists_base: bool = False) -> Document:
    """Raises InvalidInputError with every row that cannot be understood."""
    (top, header), *rows = read_rows(path)
    findings, scenarios, name = [], dict[str, _Scenario](), ""
    for line, cells in rows:
        try:
            row = _by_heading(header, cells)
            name = as_text(row.pop("scenario", name))  # An empty cell goes on with the one above.
            if not name:
                raise MistakeError("MISSING_VALUE", "the row needs the name of its scenario")
            _read_row(row, line, scenarios.setdefault(name, _Scenario(line, {"name": name})))
        except MistakeError as error:
            findings.append(Finding(error.code, str(error), "scenarios", line=line))
    if findings:
        raise InvalidInputError(findings)
    root: dict[str, Any] = {}
    # The options of the base are the batch's. Anything else under that name is refused later.
    if (base := scenarios.get("base")) and not base.lists and len(base.keys) == 1:
        root |= {"options": base.options} if base.options else {}
        if not lists_base or base.options:
            del scenarios["base"]
    root["scenarios"] = [scenario.node() for scenario in scenarios.values()]
    return Document(path / "scenarios" if path.is_dir() else path, _node(root, top))


def _by_heading(header: list[Cell], cells: list[Cell]) -> dict[str, Cell]:
    row: dict[str, Cell] = {}
    for heading, cell in zip(map(as_text, header), cells, strict=True):
        if cell == "" or fold(heading) in _NOTES:
            continue
        if isinstance(cell, Unreadable):
            raise MistakeError("BAD_VALUE", cell.reason)
        if (name := _choice("heading", heading, [*HEADINGS, *_COLUMNS])) in row:
            raise MistakeError("DUPLICATE_COLUMN", f"two columns are headed {quote(heading)}")
        row[name] = cell
    return row


def _read_row(row: dict[str, Cell], line: int, scenario: _Scenario) -> None:
    if not row:
        return  # A scenario that changes nothing.
    word = _choice("action", as_text(row.pop("action", "")), [*_ACTIONS, *_OTHER_WORDS])
    action = _ACTIONS[_OTHER_WORDS.get(word, word)]
    if action == "options":
        _read_option(row, line, scenario)
        return
    table = TABLES[_choice("table", as_text(row.pop("table", "")), list(TABLES))]
    edit: dict[str, Any] = {"table": table.name}
    if action in ("set", "scale", "add"):
        name = _choice("column", as_text(row.pop("column", "")), list(table.columns))
        column = table.columns[name] if action == "set" else _NUMBER
        is_sweep, value = "sweep" in row, _value(row, column)
        if action != "set" and value == "":
            raise MistakeError("MISSING_VALUE", f"{quote(word)} needs a value")
        edit[action] = {name: value}
    else:
        is_sweep, edit[action] = False, "true"
    known = {name: Column(name, Kind.NAME) for name in group_columns(table.name)} | {
        **table.columns
    }
    if strays := [name for name in row if name not in known]:
        message = f"{quote(strays[0])} has no meaning for {quote(word)} in {table.name}; empty it"
        raise MistakeError("BAD_VALUE", message)
    cells = {name: _text(cell, known[name]) for name, cell in row.items()}
    if cells or action == "add_rows":
        edit["add_rows" if action == "add_rows" else "where"] = cells
    scenario.lists["sweep" if is_sweep else "edits"].append(_node(edit, line))


def _read_option(row: dict[str, Cell], line: int, scenario: _Scenario) -> None:
    """An option of the solve, or another key of the scenario, such as fix_contracts."""
    name = "_".join(as_text(row.pop("column", "")).lower().replace("-", " ").split())
    is_sweep, value = "sweep" in row, _value(row, Column(name, Kind.CHOICE))
    if row or name in ("", "name", "edits", "options", "sweep"):
        raise MistakeError("BAD_VALUE", "an option has only its name, under 'column', and a value")
    is_solves = name in SolveOptions.DESCRIPTOR.fields_by_name
    if is_sweep:
        scenario.lists["sweep"].append(_node({"options": {name: value}}, line))
    elif name in (keys := scenario.options if is_solves else scenario.keys):
        raise MistakeError("BAD_VALUE", f"the scenario already has {quote(name)}")
    else:
        keys[name] = _node(value, line)


def _value(row: dict[str, Cell], column: Column) -> str | list[str]:
    if "sweep" not in row:
        return _text(row.pop("value", ""), column)
    if "value" in row:
        raise MistakeError("BAD_VALUE", "a row has a value or a sweep, not both")
    return [_text(part.strip(), column) for part in as_text(row.pop("sweep")).split(";")]


def _text(cell: Cell, column: Column) -> str:
    """The cell as a clean CSV file has it. With no neighbours to tell by, 1,234 is refused."""
    numeral = read_numeral(cell) if isinstance(cell, str) and column.kind is not Kind.NAME else None
    if column is _NUMBER and "%" in as_text(cell):
        message = f"{quote(as_text(cell))} is ambiguous; for 15% more, multiply by 1.15"
        raise MistakeError("BAD_VALUE", message)
    if numeral is None:
        return as_text(cell)
    # 1.125 is a likely factor, but 12.000 may be a cost as much of Europe writes it.
    if numeral.is_ambiguous and ("," in as_text(cell) or as_text(cell).endswith("0")):
        message = f"{quote(as_text(cell))} is ambiguous; write it as 1200 or 1.2"
        raise MistakeError("BAD_VALUE", message)
    return format_number(
        next(iter(numeral.values.values())) / (100 if numeral.is_percentage else 1)
    )


def _choice(what: str, text: str, choices: list[str]) -> str:
    if not text:
        raise MistakeError("MISSING_VALUE", f"the {what} is missing")
    if found := next((choice for choice in choices if fold(choice) == fold(text)), None):
        return found
    raise unknown(what, text, [choice for choice in choices if choice not in _OTHER_WORDS])


def _node(value: Any, line: int) -> Node:
    mark = Mark("", 0, line - 1, 0, None, 0)
    if isinstance(value, dict):
        pairs = [(_node(key, line), _node(part, line)) for key, part in value.items()]
        return MappingNode("", pairs, mark, mark)
    if isinstance(value, list):
        return SequenceNode("", [_node(part, line) for part in value], mark, mark)
    return value if isinstance(value, Node) else ScalarNode("", value, mark, mark, style='"')

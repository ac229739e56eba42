"""Read a file of scenarios."""

from os import PathLike
from pathlib import Path

from yaml import Node

from entrepot.analysis.scenarios import cells
from entrepot.analysis.scenarios.contracts import contracts_edit
from entrepot.analysis.scenarios.names import name_fault
from entrepot.analysis.scenarios.sweeps import check_values, set_option
from entrepot.errors import InvalidInputError
from entrepot.io.plans import read_plan
from entrepot.io.scenario_files.nodes import Document, items, mapping, mistake, text
from entrepot.io.scenario_files.rows import is_sheet
from entrepot.io.scenario_files.sheet import read_document
from entrepot.v1.batch_pb2 import Axis, Scenario
from entrepot.v1.edit_pb2 import Edit, Filter, RemoveRows
from entrepot.v1.plan_pb2 import SolveOptions
from entrepot.v1.service_pb2 import SubmitBatchRequest

_CHANGES = ("set", "scale", "add")
_ACTIONS = (*_CHANGES, "add_rows", "remove_rows")
# Each column gets a copy of the edit's filters.
_MOST_COLUMNS = 50


def read_scenarios(path: str | PathLike[str]) -> SubmitBatchRequest:
    """Read scenarios as a batch that lacks only its problem.

    The path is a YAML file, a CSV file, or a workbook or a folder that has `scenarios` in it.
    Raises InvalidInputError with every mistake in the file's form, each with its line. Whether an
    edit fits the problem is found out when it is applied, and fails that scenario alone.
    """
    document, batch = open_document(Path(path)), SubmitBatchRequest()
    with document.at(document.root):
        top = mapping(document.root, ("options", "scenarios"))
        batch = read_batch(document, top)
        if "scenarios" not in top or not items(top["scenarios"]):
            raise mistake(document.root, "the file needs a list of 'scenarios'")
    if document.findings:
        raise InvalidInputError(document.findings)
    return batch


def open_document(path: Path, *, lists_base: bool = False) -> Document:
    """A YAML file or a sheet. In a hedge, which `lists_base`, "base" is a name like any other."""
    return read_document(path, lists_base=lists_base) if is_sheet(path) else Document(path)


def read_batch(
    document: Document, top: dict[str, Node], *, lists_base: bool = False
) -> SubmitBatchRequest:
    """The options and scenarios under a document's top keys. Mistakes go to the document."""
    batch = SubmitBatchRequest()
    if "options" in top:
        _read_options(document, top["options"], batch.options)
    for node in items(top["scenarios"]) if "scenarios" in top else ():
        with document.at(node):
            _read_scenario(document, node, batch, () if lists_base else ("base",))
    return batch


def _read_scenario(
    document: Document, node: Node, batch: SubmitBatchRequest, reserved: tuple[str, ...]
) -> None:
    keys = mapping(node, ("name", "edits", "options", "fix_contracts", "sweep", "probability"))
    scenario = Scenario(name=text(keys["name"]) if "name" in keys else "")
    if "probability" in keys:
        with document.at(keys["probability"]):
            _read_probability(keys["probability"], scenario)
    if "fix_contracts" in keys:
        with document.at(keys["fix_contracts"]):
            _read_contracts(document, keys["fix_contracts"], scenario)
    for edit in items(keys["edits"]) if "edits" in keys else ():
        with document.at(edit):
            scenario.edits.extend(_read_edits(edit))
    if "options" in keys:
        _read_options(document, keys["options"], scenario.options)

    if "sweep" in keys:
        sweep = batch.sweeps.add(scenario=scenario)
        if not items(keys["sweep"]):
            raise mistake(keys["sweep"], "the sweep has nothing to vary")
        for axis in items(keys["sweep"]):
            with document.at(axis):
                sweep.axes.extend(_read_axes(axis))
    elif not scenario.name:
        raise mistake(node, "the scenario needs a 'name'")
    elif fault := name_fault(scenario.name):
        raise mistake(keys["name"], fault)
    elif scenario.name in (*reserved, *(other.name for other in batch.scenarios)):
        raise mistake(keys["name"], f"the name {scenario.name!r} is already taken")
    else:
        batch.scenarios.append(scenario)


def _read_probability(node: Node, scenario: Scenario) -> None:
    try:
        scenario.probability = cells.parse_number(text(node))
    except cells.MistakeError:
        message = f"the probability of {scenario.name!r} must be a number from 0 to 1, such as 0.25"
        raise mistake(node, message) from None


def _read_options(document: Document, node: Node, options: SolveOptions) -> None:
    with document.at(node):
        for name, value in mapping(node).items():
            with document.at(value):
                set_option(options, name.replace("-", "_"), text(value))


def _read_contracts(document: Document, node: Node, scenario: Scenario) -> None:
    source = text(node)
    if source == "base":
        scenario.fix_base_contracts = True
        return
    try:
        plan = read_plan(document.path.parent / source)
    except (InvalidInputError, OSError) as error:
        raise mistake(node, f"{source!r} is neither 'base' nor a plan: {error}") from None
    scenario.edits.append(contracts_edit(plan))


def _read_edits(node: Node) -> list[Edit]:
    """The edits of one item, which may change several columns of the same rows."""
    keys = mapping(node, ("table", "where", *_ACTIONS))
    target = _read_target(node, keys)
    actions = [action for action in keys if action in _ACTIONS]
    if not actions or (len(actions) > 1 and not set(actions) <= set(_CHANGES)):
        raise mistake(node, "an edit needs set, scale or add, or else add_rows or remove_rows")
    if "remove_rows" in keys:
        if text(keys["remove_rows"]).lower() not in ("true", "yes"):
            raise mistake(keys["remove_rows"], "write 'remove_rows: true', with rows in 'where'")
        return [Edit(table=target.table, filters=target.filters, remove_rows=RemoveRows())]
    if "add_rows" in keys:
        for row in items(keys["add_rows"]):
            target.add_rows.rows.add(cells={c: text(cell) for c, cell in mapping(row).items()})
        return [target]

    changes = [(a, column, value) for a in actions for column, value in mapping(keys[a]).items()]
    if len(changes) > _MOST_COLUMNS:
        raise mistake(node, "the edit changes more columns than any table has")
    # A filter no longer finds its rows once its own column has changed, so that change goes last.
    filtered = {row_filter.column for row_filter in target.filters}
    edits = []
    for action, column, value in sorted(changes, key=lambda change: change[1] in filtered):
        edits.append(edit := _change(target, action, column))
        if action == "set":
            edit.set.value = text(value)
        else:
            getattr(edit, action).by = cells.parse_number(text(value))
    return edits


def _read_axes(node: Node) -> list[Axis]:
    keys = mapping(node, ("name", "options", "table", "where", *_CHANGES))
    varied = [
        (action, column, values)
        for action in keys
        if action in ("options", *_CHANGES)
        for column, values in mapping(keys[action]).items()
    ]
    if not varied or ("name" in keys and len(varied) > 1):
        raise mistake(
            node, "each item of a sweep needs a column or an option to vary; one if named"
        )
    if len(varied) > _MOST_COLUMNS:
        raise mistake(node, "the sweep varies more columns than any table has")
    axes = []
    for action, column, values in varied:
        axis = Axis(values=[text(value) for value in items(values)])
        axis.name = text(keys["name"]) if "name" in keys else ""
        if action == "options":
            axis.option = column.replace("-", "_")
        else:
            axis.edit.CopyFrom(_change(_read_target(node, keys), action, column))
        check_values(axis)  # While their line is known.
        axes.append(axis)
    return axes


def _read_target(node: Node, keys: dict[str, Node]) -> Edit:
    if "table" not in keys:
        raise mistake(node, "the edit needs a 'table'")
    where = mapping(keys["where"]) if "where" in keys else {}
    filters = [Filter(column=c, values=map(text, items(values))) for c, values in where.items()]
    return Edit(table=text(keys["table"]), filters=filters)


def _change(target: Edit, action: str, column: str) -> Edit:
    edit = Edit(table=target.table, filters=target.filters)
    getattr(edit, action).column = column
    return edit

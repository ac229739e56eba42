"""Read the scenarios of a hedge, listed and drawn, from a file."""

from pathlib import Path
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from yaml import Node

from entrepot.analysis.scenarios import cells
from entrepot.errors import InvalidInputError
from entrepot.io.scenario_files.nodes import Document, items, mapping, mistake, text
from entrepot.io.scenario_files.reader import open_document, read_batch
from entrepot.v1.hedge_pb2 import Futures
from entrepot.v1.plan_pb2 import SolveOptions


def read_futures(path: Path) -> tuple[Futures, SolveOptions]:
    """The scenarios and the options that a file gives. Raises InvalidInputError."""
    document, futures, options = open_document(path, lists_base=True), Futures(), SolveOptions()
    with document.at(document.root):
        top = mapping(document.root, ("options", "scenarios", "draw"))
        if "scenarios" not in top and "draw" not in top:
            raise mistake(document.root, "the file needs a list of 'scenarios', or a 'draw'")
        batch = read_batch(document, top, lists_base=True)
        futures, options = Futures(scenarios=batch.scenarios, sweeps=batch.sweeps), batch.options
        if "draw" in top:
            _fill(document, top["draw"], futures.draw)
    if document.findings:
        raise InvalidInputError(document.findings)
    return futures, options


def _fill(document: Document, node: Node, message: Any) -> None:
    """Read a mapping whose keys are the message's fields."""
    fields = message.DESCRIPTOR.fields_by_name
    for name, value in mapping(node, fields).items():
        with document.at(value):
            if fields[name].is_repeated:
                for item in items(value):
                    _fill(document, item, getattr(message, name).add())
            elif fields[name].message_type:
                _fill(document, value, getattr(message, name))
            elif fields[name].type == FieldDescriptor.TYPE_STRING:
                setattr(message, name, text(value))
            elif fields[name].type == FieldDescriptor.TYPE_DOUBLE:
                setattr(message, name, cells.parse_number(text(value)))
            else:
                try:
                    setattr(message, name, int(text(value)))
                except ValueError:
                    raise mistake(value, f"{name} must be a whole number, from 0") from None

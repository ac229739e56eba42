"""YAML as nodes of text, with the lines that they are on.

Nothing is left to YAML's own typing, under which 007 is a number and NO is false.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from entrepot.analysis.scenarios.cells import MistakeError, unknown
from entrepot.errors import Finding, InvalidInputError

# What a node counts for beside its text, and how much aliases may add to a file.
_NODE_BYTES, _ALIAS_BYTES = 8.0, 8_000_000


class _MisplacedError(MistakeError):
    def __init__(self, node: Node, mistake: MistakeError) -> None:
        super().__init__(mistake.code, str(mistake))
        self.node = node


class Document:
    """A YAML file, and the mistakes found in it so far."""

    def __init__(self, path: Path, root: Node | None = None) -> None:
        """Without a `root`, the file is read for it."""
        self.path = path
        self.findings: list[Finding] = []
        self.root = root or self._compose()

    def _compose(self) -> Node:
        line = None
        try:
            content = self.path.read_bytes()
            root: Node | None = yaml.compose(content, yaml.BaseLoader)
            size = 0.0 if root is None else _expanded_size(root, {})
        except OSError as error:
            problem = f"the file cannot be read: {error.strerror}"
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else None
            problem = f"this is not valid YAML: {error.problem}"
        except yaml.YAMLError:
            problem = "the file is not UTF-8 or UTF-16 text"
        except RecursionError:
            problem = "the file is nested too deeply"
        else:
            if root is None:
                problem = "the file is empty"
            elif size > _ALIAS_BYTES + _NODE_BYTES * len(content):
                problem = "its aliases (*name) repeat too much, or refer to themselves"
            else:
                return root
        raise InvalidInputError([self._finding("UNREADABLE_FILE", problem, line)])

    @contextmanager
    def at(self, node: Node) -> Iterator[None]:
        """Record a mistake made within, at this node unless it has its own, and carry on."""
        try:
            yield
        except MistakeError as error:
            place = error.node if isinstance(error, _MisplacedError) else node
            self.findings.append(self._finding(error.code, str(error), place.start_mark.line + 1))

    def _finding(self, code: str, message: str, line: int | None) -> Finding:
        return Finding(code, message, self.path.name, line=line)


def _expanded_size(node: Node, known: dict[int, float]) -> float:
    """About how many bytes a node comes to with its aliases written out."""
    if id(node) not in known:
        known[id(node)] = math.inf  # If it turns out to hold itself.
        if isinstance(node, ScalarNode):
            size: float = len(node.value)
        else:
            parts = chain.from_iterable(node.value) if isinstance(node, MappingNode) else node.value
            size = sum(_expanded_size(part, known) for part in parts)
        known[id(node)] = _NODE_BYTES + size
    return known[id(node)]


def mistake(node: Node, message: str) -> MistakeError:
    """A mistake in the form of a node."""
    return _MisplacedError(node, MistakeError("BAD_VALUE", message))


def text(node: Node) -> str:
    """A single value, where YAML's null is an empty cell."""
    if not isinstance(node, ScalarNode):
        raise mistake(node, "a single value is needed here; lists of values belong in a sweep")
    return "" if node.style is None and node.value in ("~", "null") else str(node.value)


def items(node: Node) -> list[Node]:
    """A list, of which one item may stand alone."""
    return list(node.value) if isinstance(node, SequenceNode) else [node]


def mapping(node: Node, keys: Collection[str] | None = None) -> dict[str, Node]:
    """Values by key, each key given once and, if `keys` are given, one of them."""
    if not isinstance(node, MappingNode) or not node.value:
        raise mistake(node, "pairs of the form 'key: value' are needed here")
    pairs = {}
    for key_node, value in node.value:
        key = text(key_node)
        if keys is not None and key not in keys:
            raise _MisplacedError(key_node, unknown("key", key, keys))
        if key in pairs:
            raise mistake(key_node, f"the key {key!r} is given twice")
        pairs[key] = value
    return pairs

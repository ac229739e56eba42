"""All that the command prints passes through here, so that users' text stays text.

Results go to standard output; progress, warnings and errors go to standard error.
"""

import functools
import re
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

# Control characters, line separators, the marks that reorder text, and undecodable file names.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

# The warnings printed so far, in order. The files that are written keep them too.
warned: dict[str, None] = {}


def plain(text: object) -> str:
    """Spell out what a terminal would obey, such as an escape or a new line."""
    return _UNSAFE.sub(lambda match: repr(match[0])[1:-1], str(text))


def say(text: object = "") -> None:
    """Print one line of a result."""
    print(plain(text), flush=True)


def note(text: object) -> None:
    """Print one line that is not part of the result."""
    print(plain(text), file=sys.stderr, flush=True)


def warn(text: object) -> None:
    """Print a warning."""
    warned[str(text)] = None
    note(f"warning: {text}")


@functools.cache
def console(*, stderr: bool = False) -> "Console":
    """A console for tables, which reads no markup. Its text must still go through `plain`."""
    from rich.console import Console

    # Off a terminal there is no edge to wrap at.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 10_000
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)

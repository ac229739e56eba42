"""Exit statuses, and the one place where errors become them."""

import contextlib
import enum
import os
import sys
from collections.abc import Iterator

import typer

from entrepot.cli.terminal import note
from entrepot.errors import EntrepotError, Finding, InvalidInputError


class Status(enum.IntEnum):
    """What the command tells the program that ran it."""

    PLAN = 0
    FAILURE = 1
    INVALID_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4


def misuse(message: str) -> InvalidInputError:
    """An error in the command line."""
    return InvalidInputError([Finding("BAD_OPTION", message)])


@contextlib.contextmanager
def exiting_on_error() -> Iterator[None]:
    """Print what went wrong, with no traceback unless it is a bug."""
    try:
        yield
    except InvalidInputError as error:
        for finding in error.findings:
            note(f"{'warning' if finding.is_warning else 'error'}: {finding}")
        raise typer.Exit(Status.INVALID_INPUT) from None
    except UnicodeEncodeError as error:
        note(f"error: {error.object[:80]} is not text that can be sent or saved.")
        raise typer.Exit(Status.INVALID_INPUT) from None
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(Status.FAILURE) from None
    except OSError as error:
        note(f"error: {error.filename}: {error.strerror}." if error.filename else f"error: {error}")
        raise typer.Exit(Status.FAILURE) from None
    except EntrepotError as error:
        first, *rest = str(error).split("\n")
        for line in [f"error: {first}", *(f"  {line}" for line in rest)]:
            note(line)
        raise typer.Exit(Status.FAILURE) from None
    except KeyboardInterrupt:
        note("Interrupted.")
        raise typer.Exit(Status.FAILURE) from None

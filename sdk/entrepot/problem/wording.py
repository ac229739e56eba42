"""Users' text inside messages."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

from entrepot.problem.schema import FORMAT_VERSION

NO_PLAN = "there is no plan"

_LONGEST_QUOTE = 80
# Comparing spellings is slow, and a suggestion is only a courtesy.
_MOST_CANDIDATES = 2000


def quote(text: str) -> str:
    """The text in quotes, cut short if it is long, with no character that a terminal obeys."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def fold(text: str) -> str:
    """The text's letters and digits, without case or accents: "Zürich 2" gives "zurich2"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    folded = {fold(k[:_LONGEST_QUOTE]): k for k in islice(known, _MOST_CANDIDATES) if k}
    wanted = fold(name[:_LONGEST_QUOTE])
    if wanted.isdecimal():  # A spreadsheet drops the zeros of 007.
        for key, candidate in folded.items():
            if key.lstrip("0") == wanted.lstrip("0"):
                return candidate
    matches = get_close_matches(wanted, folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: "; did you mean 'x'?", or nothing."""
    match = closest(name, known)
    return "" if match is None else f"; did you mean {quote(match)}?"


def unsupported_version(version: object, latest: int = FORMAT_VERSION) -> str:
    """Why data of this format version cannot be read."""
    return (
        f"format version {version!r} is not one that this Entrepot reads (it reads up to "
        f"{latest}); upgrade Entrepot"
    )

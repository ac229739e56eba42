"""Which table a file or a sheet holds, and which known name a stray one was meant to be."""

from collections.abc import Collection, Iterable, Mapping

from entrepot.files.grid import Notes
from entrepot.schema import Table
from entrepot.validation.wording import closest, fold, quote


def assign(
    titles: Mapping[str, str], tables: Mapping[str, Table], kind: str, notes: Notes
) -> dict[str, str]:
    """Each table's file or sheet, given the name of each and the part of it that is its title."""
    by_title = {fold(table): table for table in tables}
    found: dict[str, str] = {}
    strays = []
    for name, title in titles.items():
        table = by_title.get(fold(title))
        if table is None:
            strays.append(name)
        elif found.setdefault(table, name) != name:
            message = f"both {quote(found[table])} and {quote(name)} are this table; remove one"
            notes.give_up("DUPLICATE_TABLE", message, table)
    absent = [table for table in tables if table not in found]
    for name in strays:
        meant = resembles(titles[name], absent)
        message = f"the {kind} {quote(name)} is not one of the tables"
        if meant and (
            tables[meant].required or meant == "production" or is_slip(titles[name], meant)
        ):
            notes.give_up("UNKNOWN_TABLE", f"{message}; did you mean {quote(meant)}?", meant)
        else:
            hint = f"; did you mean {quote(meant)}?" if meant else ""
            notes.warn("UNKNOWN_TABLE", f"{message}, and is ignored{hint}")
    for table in absent:
        if tables[table].required and table not in notes.broken:
            notes.give_up("MISSING_TABLE", f"there is no {kind} for this table", table)
    return {table: name for table, name in found.items() if table not in notes.broken}


def resembles(name: str, known: Collection[str]) -> str | None:
    """The known name that this one misspells, shortens or adds to."""
    folded = fold(name)
    related: Iterable[str] = (
        k for k in known if fold(k) in folded or (len(folded) >= 4 and folded in fold(k))
    )
    return closest(name, known, cutoff=0.7) or next(iter(related), None)


def is_slip(name: str, meant: str) -> bool:
    """Whether the two are so close that ignoring `name` would surely lose what was meant."""
    typed, right = fold(name), fold(meant)
    if sorted(typed) == sorted(right):
        return True
    return abs(len(typed) - len(right)) <= 2 and closest(name, [meant], cutoff=0.85) is not None

"""Which table a file or a sheet holds, and which known name a stray one was meant to be."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from entrepot.io.formats.grid import Notes, Step
from entrepot.io.formats.sources import Source
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.tables import HISTORY, TABLES
from entrepot.io.importer.terms.vocabulary import IGNORE
from entrepot.io.importer.terms.wording import words
from entrepot.problem import schema
from entrepot.problem.schema import Table, listed
from entrepot.problem.wording import closest, fold, quote


def assign(
    sources: Iterable[Source],
    tables: Mapping[str, Table],
    notes: Notes,
    said: Mapping[Source, list[str]] | None = None,
) -> dict[Source, list[str]]:
    """The tables of each source: by the user's word, its name, or a usual other name."""
    said = said or {}
    found = {source: own for source, own in said.items() if own != [IGNORE]}
    strays = [source for source in sources if source not in said]
    by_title = {fold(table): table for table in tables if table != HISTORY}
    _take({s: by_title[fold(s.title)] for s in strays if fold(s.title) in by_title}, found, notes)
    if tables is TABLES:
        taken = {table for own in found.values() for table in own}
        guesses = _guesses([source for source in strays if source not in found], taken)
        _take(guesses, found, notes)
        if read := [f"{quote(s.name)} as {t}" for s, t in guesses.items() if t not in notes.broken]:
            notes.warn("GUESSED_TABLE", f"read {listed(read, 'and')}")
    return found


def report_missing(
    tables: Mapping[str, Table], present: Collection[str], kind: str, notes: Notes
) -> None:
    for name, table in tables.items():
        if table.required and name not in present and name not in notes.broken:
            notes.give_up("MISSING_TABLE", f"there is no {kind} for this table", name)


def table_named(title: str) -> str | None:
    """The table that the title names, in its own words or in usual other ones."""
    text = " ".join(re.sub(synonyms.TITLE_FILLERS, "", words(title)).split())
    own = (table for table in schema.TABLES if fold(text) in (fold(table), fold(table).rstrip("s")))
    other = (table for table, pattern in synonyms.TABLES.items() if re.fullmatch(pattern, text))
    return next(own, None) or next(other, None)


def holds_distances(title: str) -> bool:
    return bool(re.search(r"\b(distances?|mileages?|miles|km)\b", words(title)))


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


def _take(claims: Mapping[Source, str], found: dict[Source, list[str]], notes: Notes) -> None:
    """Only lanes may be spread over several files unasked, and those must differ in name."""
    for source, table in claims.items():
        for other, own in found.items():
            if table in own and (table != "lanes" or fold(other.title) == fold(source.title)):
                message = (
                    f"both {quote(other.name)} and {quote(source.name)} are this table; remove "
                    "one, or say in the mapping which to read, or that both are"
                )
                notes.give_up("DUPLICATE_TABLE", message, table)
                for each in (other, source):
                    notes.questions.append(Step(each.name, "", note=f"table: {table} or ignore"))
                break
        found[source] = [table]


def _guesses(strays: list[Source], taken: Collection[str]) -> dict[Source, str]:
    """A table that has a file of its own name takes no other, but for lanes' distances."""
    named = {source: table_named(source.title) for source in strays}
    for group in _by_shared_words(strays).values():
        # An old copy beside the real tables is not read: the group must bring what is missing.
        is_needed = any(TABLES[table].required and table not in taken for table in group.values())
        if is_needed and len(set(group.values())) > 1:
            named |= {source: named[source] or table for source, table in group.items()}
    return {
        source: table
        for source, table in named.items()
        if table in TABLES
        and (table not in taken or (table == "lanes" and holds_distances(source.title)))
    }


def _by_shared_words(strays: list[Source]) -> dict[str, dict[Source, str]]:
    """The sources that name a table after, or before, the same words."""
    groups: dict[str, dict[Source, str]] = defaultdict(dict)
    for source in strays:
        parts = words(source.title).split()
        for cut in range(1, len(parts)):
            start, end = " ".join(parts[:cut]), " ".join(parts[cut:])
            for shared, rest in ((f"{start} *", end), (f"* {end}", start)):
                if table := table_named(rest):
                    groups[shared][source] = table
    return dict(sorted(groups.items(), key=lambda group: (-len(group[1]), len(group[0]))))


def meant_table(source: Source, absent: Mapping[str, Table]) -> str | None:
    """The absent table that the source's name is too near to for it to be ignored."""
    meant = resembles(source.title, absent) if not source.is_litter else None
    # Without production, warehouses would be taken as free sources.
    is_needed = meant and (absent[meant].required or meant == "production")
    return meant if is_needed or (meant and is_slip(source.title, meant)) else None


def report_stray(source: Source, absent: Mapping[str, Table], notes: Notes) -> None:
    message = f"the {source.kind} {quote(source.name)} is not one of the tables"
    if meant := meant_table(source, absent):
        notes.give_up("UNKNOWN_TABLE", f"{message}; did you mean {quote(meant)}?", meant)
        notes.questions.append(Step(source.name, "", note=f"table: {meant} or {IGNORE}"))
    else:
        like = resembles(source.title, absent)
        hint = f"; did you mean {quote(like)}?" if like else ""
        notes.warn("UNKNOWN_TABLE", f"{message}, and is ignored{hint}")

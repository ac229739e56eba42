"""Files that are none of the tables, and yet hold a cost or a limit that the sites lack."""

from collections.abc import Sequence

from entrepot.io.formats.grid import HEADER_WITHIN, Grid, Guess, Notes, Sheet, as_text
from entrepot.io.formats.sources import Source
from entrepot.io.importer.terms.vocabulary import Vocabulary, is_amount, is_cost_or_limit
from entrepot.io.importer.terms.wording import read_heading
from entrepot.problem.wording import quote


def may_hold_terms(source: Source) -> bool:
    """Whether its name, such as "Rents" or "DC capacities", makes it worth a look."""
    title = read_heading(source.title).phrase
    return not source.is_litter and (is_cost_or_limit(title) or is_cost_or_limit(title.rstrip("s")))


def check_stray(source: Source, grid: Grid, sheets: Sequence[Sheet], notes: Notes) -> None:
    """Refuse it if it lists a table's sites beside such a column. An old copy has no new one."""
    rows = grid.rows[:HEADER_WITHIN]
    cells = {as_text(cell).casefold() for row in rows for cell in row} - {""}
    for table, key in (("warehouses", "warehouse"), ("plants", "plant")):
        parts = [sheet for sheet in sheets if sheet.table.name == table]
        if cells.isdisjoint(as_text(name).casefold() for s in parts for name in s.columns[key]):
            continue
        vocabulary = Vocabulary(parts[0].table)
        for heading in map(as_text, max(rows, key=vocabulary.recognised)):
            exact = vocabulary.exact(heading)
            columns = [exact] if exact else vocabulary.amounts(heading)
            columns = [c for c in columns if "." not in c and is_amount(vocabulary.table, c)]
            if columns and not any(c in sheet.columns for c in columns for sheet in parts):
                message = (
                    f"the {source.kind} {quote(source.name)} has {quote(heading)} for these sites, "
                    f"which would be lost; say in the mapping that both it and "
                    f"{quote(parts[0].source)} are {table}, or ignore it there"
                )
                notes.error("UNKNOWN_TABLE", message, table)
                notes.questions.append(Guess(source.name, "", note=f"table: {table} or ignore"))
                notes.questions.append(Guess(parts[0].source, table))
                return

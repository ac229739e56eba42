"""From sources to sheets: which cells are which table, with their columns of names placed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from entrepot.errors import InvalidInputError
from entrepot.io.formats import delimited
from entrepot.io.formats.grid import Grid, Notes, Sheet, Step, as_text
from entrepot.io.formats.sources import Source, read_texts
from entrepot.io.importer import naming, strays
from entrepot.io.importer.dates import horizon
from entrepot.io.importer.headings.columns import missing_names, place_columns, report_extras
from entrepot.io.importer.headings.headers import read_sheet
from entrepot.io.importer.history.columns import is_history
from entrepot.io.importer.layouts import implied, linking
from entrepot.io.importer.layouts.cards import is_printed_card, tidy_card
from entrepot.io.importer.layouts.matrix import read_matrix
from entrepot.io.importer.layouts.wide import spread_demand
from entrepot.io.importer.mapping import parts, proposals
from entrepot.io.importer.mapping.parts import Part
from entrepot.io.importer.mapping.steps import COLUMNS, MAPPING, read_mapping
from entrepot.io.importer.terms.tables import HISTORY, TABLES
from entrepot.io.importer.terms.vocabulary import IGNORE, Vocabulary
from entrepot.problem.schema import Table, listed
from entrepot.problem.wording import fold, quote

SCENARIOS = "scenarios"
_SETTLED = ([IGNORE], [HISTORY], ["rate_cards"])
# A text file's header is within this many characters.
_HEAD = 100_000


@dataclass
class Sources:
    """The tables of each source, the grids of all that are looked at, and the mapping's steps."""

    steps: list[Step]
    tables: dict[Source, list[str]] = field(default_factory=dict)
    strays: list[Source] = field(default_factory=list)
    grids: dict[Source, Grid] = field(default_factory=dict)

    def present(self, but: Source | None = None) -> set[str]:
        return {table for source, own in self.tables.items() if source != but for table in own}


def find_mapping(
    sources: list[Source], tables: Mapping[str, Table], encoding: str | None, notes: Notes
) -> tuple[list[Step], list[Source]]:
    """The mapping's steps into these tables, and the sources that may be tables."""
    others = [source for source in sources if fold(source.title) != SCENARIOS]
    mappings = {}
    for source in [source for source in others if fold(source.title) == MAPPING]:
        grid = read_grid(source, MAPPING, COLUMNS, notes, encoding)
        if grid and (steps := read_mapping(grid, tables, notes)) is not None:
            mappings[source] = steps
    if len(mappings) > 1:
        notes.give_up("DUPLICATE_TABLE", "there are two mappings; remove one", MAPPING)
    others = [source for source in others if source not in mappings]
    steps = next(iter(mappings.values()), [])
    parts.check_sources(steps, others, notes)
    return steps, others


def sort_sources(
    sources: list[Source], steps: list[Step], encoding: str | None, notes: Notes
) -> Sources:
    """Settle each source's tables: by the mapping, by its name, or by a layout that is plain."""
    said = {source: tables for source in sources if (tables := parts.tables_said(steps, source))}
    said |= _tables_by_layout(sources, said, encoding, notes)
    named = naming.assign(sources, TABLES, notes, said)
    is_mapped = any(step.column == "quantity" and step.table in ("", "demand") for step in steps)
    if is_mapped and not any("demand" in own for own in named.values()):
        named |= {source: [*own, "demand"] for source, own in named.items() if "customers" in own}
    found = Sources(steps, named, [s for s in sources if s not in named and s not in said])
    found.grids = read_grids(
        {s: parts.parts_of(s, TABLES[own[0]], steps)[0].vocabulary for s, own in named.items()},
        encoding,
        notes,
    )
    for source in [s for s in sources if s not in named]:
        if any(step.cell and parts.is_for(step, source) for step in steps):
            found.grids |= _grid_of(source, encoding, notes)
        elif source in found.strays and _may_matter(source, encoding):
            with suppress(InvalidInputError):  # One that cannot be read gets a stray's warning.
                found.grids |= _grid_of(source, encoding, Notes())
    for source, grid in found.grids.items():
        own = [step for step in steps if parts.is_for(step, source)]
        is_laid_out = any(s.range or s.where or s.key or s.transpose for s in own)
        if said.get(source) not in _SETTLED and not is_laid_out and len(named.get(source, ())) < 2:
            _recognise(source, grid, found, own, notes)
    return found


def read_sheets(found: Sources, notes: Notes) -> list[Sheet]:
    """Each part's cells with its columns of names placed, and a row for each cell of a matrix."""
    steps = parts.take_cells(found.steps, found.grids, notes)
    every = [
        part
        for source, tables in found.tables.items()
        for table in tables
        if source in found.grids and table not in notes.broken
        for part in parts.parts_of(source, TABLES[table], steps)
    ]
    counts = Counter(part.vocabulary.table.name for part in every)
    notes.joined = {table for table, count in counts.items() if count > 1}
    # Demand and lanes go last, as their headings may be names from the other tables.
    order = sorted(TABLES, key=lambda table: (table == "lanes", table == "demand"))
    sheets: list[Sheet] = []
    for part in sorted(every, key=lambda part: order.index(part.vocabulary.table.name)):
        if sheet := _read_part(part, part.cut(found.grids[part.source]), sheets, notes):
            sheets.append(sheet)
            if sheet.table.name == "customers" and not {"demand", HISTORY} & found.present():
                sheets += implied.demand_of(sheet, notes)
            if sheets[-1].table.name == "demand":
                products = map(as_text, linking.cells_of(sheets[:-1], "product"))
                spread_demand(sheets[-1], horizon.listed_periods(sheets), set(products), notes)
            if sheet.table.name == "production" and "plants" not in found.present():
                implied.as_plants(sheet, notes)
            if missing_names(sheet):
                report_extras(sheets.pop(sheets.index(sheet)), notes, names_only=True)
    for table in dict.fromkeys(s.table for s in steps if s.value != "" and not s.source):
        if table not in found.present() | {sheet.table.name for sheet in sheets}:
            sheets.append(sheet := Sheet(TABLES[table], {}, [0]))  # One row, of constants alone.
            own = tuple(step for step in steps if step.table == table and not step.source)
            place_columns(sheet, Vocabulary(sheet.table, own), notes)
            if missing_names(sheet):
                report_extras(sheet, notes, names_only=True)
    found.grids = {source: found.grids[source] for source in found.strays if source in found.grids}
    return [sheet for sheet in sheets if not missing_names(sheet)]


def read_grids(
    tables: Mapping[Source, Vocabulary], encoding: str | None, notes: Notes
) -> dict[Source, Grid]:
    """The grid of each source that can be read."""
    texts = read_texts({s: words.table.name for s, words in tables.items()}, encoding, notes)
    grids = {}
    for source, vocabulary in tables.items():
        name = vocabulary.table.name
        if source.read:
            grids[source] = grid = source.read()
            if grid.zero_formulas:
                notes.warn("ZERO_FORMULAS", grid.doubt_of_formulas(source.name), name)
        elif source in texts and (
            parsed := delimited.parse(texts.pop(source), name, vocabulary.recognised, notes)
        ):
            grids[source] = parsed
    return grids


def read_grid(
    source: Source, table: str, headings: tuple[str, ...], notes: Notes, encoding: str | None = None
) -> Grid | None:
    """The grid of a source that is none of the tables, and has some of these headings."""
    if source.read:
        return source.read()
    text = read_texts({source: table}, encoding, notes).get(source)
    known = set(map(fold, headings))
    if text is None:
        return None
    return delimited.parse(text, table, lambda row: len(known & set(map(fold, row))), notes)


def read_plain_sheets(
    sources: Sequence[Source], tables: Mapping[str, Table], notes: Notes
) -> list[Sheet]:
    """The sheets of tables that are read under their own names only, as a plan's are."""
    found = {source: own[0] for source, own in naming.assign(sources, tables, notes).items()}
    absent = {name: table for name, table in tables.items() if name not in found.values()}
    for source in [source for source in sources if source not in found and not source.is_litter]:
        naming.report_stray(source, absent, notes)
    found = {source: table for source, table in found.items() if table not in notes.broken}
    naming.report_missing(tables, found.values(), next((s.kind for s in sources), "file"), notes)
    vocabularies = {source: Vocabulary(tables[table]) for source, table in found.items()}
    sheets = []
    for source, grid in read_grids(vocabularies, None, notes).items():
        if sheet := read_sheet(grid, vocabularies[source], source.name, notes):
            place_columns(sheet, vocabularies[source], notes)
            report_extras(sheet, notes)
            sheets.append(sheet)
    sheets = [sheet for sheet in sheets if sheet.table.name not in notes.broken]
    for sheet in sheets:
        for name, cells in sheet.columns.items():
            if name.endswith("period"):
                sheet.columns[name] = horizon.name_months(cells)
            if sheet.column(name).required and "" in cells:
                for index in (i for i, cell in enumerate(cells) if cell == ""):
                    notes.cell("MISSING_VALUE", "the cell must be filled", sheet, index, name)
    return sheets


def _tables_by_layout(
    sources: list[Source], said: Mapping[Source, list[str]], encoding: str | None, notes: Notes
) -> dict[Source, list[str]]:
    """Printed rate cards; and histories of shipments, unless the demand is given."""
    named = naming.assign(sources, TABLES, Notes(), said)
    tables = {table for own in named.values() for table in own}
    demand = Vocabulary(TABLES["demand"])
    heads = (_head(s, encoding) for s, own in named.items() if "customers" in own)
    has_demand = "demand" in tables or any(
        demand.amounts(cell) for grid in heads for row in grid.rows[:5] for cell in row[:100]
    )
    found = {}
    for source in [s for s in sources if s not in said and fold(s.title) != "lanes"]:
        is_wanted = named.get(source) == ["lanes"] or strays.is_worth_a_look(source)
        if named.get(source, ["lanes"]) != ["lanes"] or (has_demand and not is_wanted):
            continue
        grid = _head(source, encoding)
        if not (has_demand or strays.is_copy_by_name(source)) and is_history(source.title, grid):
            found[source] = [HISTORY]
        elif is_wanted and is_printed_card(source.title, grid):
            found[source] = ["rate_cards"]
    if read := [f"{quote(source.name)} as {table}" for source, [table] in found.items()]:
        notes.warn("GUESSED_TABLE", f"read {listed(read, 'and')}")
    return found


def _may_matter(source: Source, encoding: str | None) -> bool:
    if strays.is_worth_a_look(source):
        return True
    return strays.may_have_parameters(source) and any(
        strays.parameter_steps(source, _head(source, encoding))
    )


def _head(source: Source, encoding: str | None) -> Grid:
    """The first rows of a source. What is wrong with it is found when it is read in earnest."""
    notes, grid = Notes(), None
    with suppress(InvalidInputError):
        if source.read:
            return source.read()
        text = read_texts({source: ""}, encoding, notes).get(source, "")
        head = text[:_HEAD].rpartition("\n")[0] if len(text) > _HEAD else text
        grid = delimited.parse(head, "lanes", lambda _: 0, notes)
    return grid or Grid([], [])


def _grid_of(source: Source, encoding: str | None, notes: Notes) -> dict[Source, Grid]:
    grid = read_grid(source, "", (), notes, encoding)
    return {source: grid} if grid else {}


def _recognise(source: Source, grid: Grid, found: Sources, own: list[Step], notes: Notes) -> None:
    """Take the steps of a layout that is plain, and propose those of one that is not."""
    [table] = found.tables.get(source, [""])
    present = found.present(but=source)
    if (not table or TABLES[table].is_one_row) and strays.parameters(source, grid):
        taken = {fold(step.cell) for step in own}
        for step in strays.parameter_steps(source, grid):
            if fold(step.cell) not in taken and step.table not in present:
                found.steps.append(step)
                message = f"read {quote(step.cell)} in {quote(source.name)} as {step.column}"
                notes.warn("GUESSED_COLUMN", message, step.table)
        if found.tables.pop(source, None):
            found.strays.append(source)
        return
    what, steps = proposals.doubtful_steps(source, grid, table, present)
    if what and not any(step.heading for step in own):
        message = f"{quote(source.name)} {what}; the mapping can say so, as its draft proposes"
        notes.error("UNREAD_DATA", message, table)
        notes.broken.update(filter(None, [table, *(step.table for step in steps)]))
        notes.questions += steps
    elif not own and (steps := proposals.plain_steps(source, grid, table, present)):
        found.steps += steps
        found.tables[source] = tables = list(
            dict.fromkeys(step.table for step in steps if step.table)
        )
        notes.warn("GUESSED_TABLE", f"read {quote(source.name)} as {listed(tables, 'and')}")
    else:
        return
    found.strays = [stray for stray in found.strays if stray != source]


def _read_part(part: Part, grid: Grid, earlier: list[Sheet], notes: Notes) -> Sheet | None:
    vocabulary, name, sheet = part.vocabulary, part.source.name, None
    if vocabulary.table.name == "lanes" and not any(step.key for step in vocabulary.steps):
        sheet = read_matrix(grid, vocabulary, name, linking.site_names(earlier), notes)
    if vocabulary.table.name == "rate_cards" and not any(step.key for step in vocabulary.steps):
        if (tidy := tidy_card(grid, vocabulary, name, notes)) is None:
            return None
        grid = tidy
    if not sheet and (sheet := read_sheet(grid, vocabulary, name, notes)):
        place_columns(sheet, vocabulary, notes)
    if sheet:
        sheet.range = part.range
    return sheet

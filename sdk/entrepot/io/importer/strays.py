"""Files that are none of the tables. One that may change the answer stops the reading."""

import re
from collections.abc import Iterator, Sequence

from entrepot.io.formats.grid import (
    HEADER_WITHIN,
    Cell,
    Grid,
    Notes,
    Sheet,
    Step,
    as_text,
    filled,
    some,
)
from entrepot.io.formats.sources import Source
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.tables import HISTORY, TABLES
from entrepot.io.importer.terms.unsupported import unsupported
from entrepot.io.importer.terms.vocabulary import (
    IGNORE,
    Vocabulary,
    has_fractions,
    has_numbers,
    is_cost_or_limit,
    is_label,
)
from entrepot.io.importer.terms.wording import read_heading, words
from entrepot.problem.schema import NAMED_IN, PLAN_TABLES
from entrepot.problem.wording import fold, quote

# Files that other commands read or write, earlier copies, and what is plainly for people.
_COPY = "old|copy|backup|bak|previous|archived?|unused"
_HARMLESS = (
    rf"\b({_COPY}|results?|solutions?|outputs?|summary|"
    r"overview|report|expected|read ?me|notes?|instructions?|about|cover|contents|agenda|legend|"
    r"log|today|shipments(?! (sizes?|profile|mix))|"
    r"baseline|comparison|icons|pivot|charts?|actuals?|as is|"
    r"(current|existing) (flows|network|design))\b"
)
_SETTINGS = r"\b(param\w*|settings?|assumptions?|options?|config\w*|scalars?|constants?|general)\b"
_SETTINGS += "|^setup$"
_RULES = (
    r"\b(constraints?|limits?|rules?|restrictions?|polic(y|ies)|requirements?|seasonality|factors?|"
    r"multipliers?|growth)\b"
)
_NAME = "name|parameter|param|setting|key|item|option|assumption|limit|constraint|description"
_ONE_ROW = [name for name, table in TABLES.items() if table.is_one_row] + ["open_limits"]


def is_worth_a_look(source: Source) -> bool:
    title = words(source.title)
    is_result = fold(title) in map(fold, PLAN_TABLES)
    if has_rules_by_name(title):  # As in Output capacity, or Log costs for logistics.
        title = re.sub(r"\b(output|log|notes)\b", "", title)
    return not (source.is_litter or is_result or re.search(_HARMLESS, title))


def may_have_parameters(source: Source) -> bool:
    """Whether it is for people, by its name, and yet is where they would put a setting."""
    is_front = re.search(r"\b(overview|cover|summary|notes?|about)\b", words(source.title))
    return bool(is_front) and not (source.is_litter or is_copy_by_name(source))


def is_copy_by_name(source: Source) -> bool:
    return bool(re.search(rf"\b({_COPY})\b", words(source.title)))


def has_rules_by_name(title: str) -> bool:
    return bool(re.search(f"{_SETTINGS}|{_RULES}", words(title))) or is_cost_or_limit(title)


def parameters(source: Source, grid: Grid) -> dict[str, Cell]:
    """The rows of a table of names and values; none if it is another kind of table."""
    rows = [filled(row) for row in grid.rows[: 4 * HEADER_WITHIN]]
    rows = [row for row in rows if len(row) > 1]
    first = [words(as_text(cell)) for cell in rows[0]] if rows else ["", ""]
    has_header = bool(re.fullmatch(f"(\\w+ )?({_NAME})", first[0])) and "value" in first[1]
    is_headless = has_rules_by_name(source.title) or any(_parameter(as_text(r[0])) for r in rows)
    if not has_header and not (
        is_headless and max(map(len, rows), default=9) <= 3 and not _is_header(rows)
    ):
        return {}
    return {as_text(row[0]): row[1] for row in rows[has_header:] if not has_numbers(row[:1])}


def parameter_steps(source: Source, grid: Grid) -> Iterator[Step]:
    """Steps for the parameters whose meaning is plain."""
    for name in parameters(source, grid):
        if found := _parameter(name):
            yield Step(source.name, found[0], column=found[1], cell=name, note="a guess")


def check_stray(source: Source, grid: Grid, sheets: Sequence[Sheet], notes: Notes) -> bool:
    """Refuse what may change the answer. Returns whether there was any."""
    said = f"the {source.kind} {quote(source.name)}"
    if found := parameters(source, grid):
        found = {name: value for name, value in found.items() if _may_matter(name, value)}
        for name, value in found.items():
            text = f"{said} gives {quote(name)} as {quote(as_text(value))}"
            _refuse(name, text, "read it into a column with `cell`", notes)
            note = f"table and column, or column: {IGNORE}"
            notes.questions.append(Step(source.name, "", cell=name, note=note))
        return bool(found)
    if not (headings := _telling_headings(source, grid, sheets)):
        return False
    table = _likeliest_table(grid, sheets)
    cure = f"say that it is (more of) {table}" if table else "say which table it is"
    _refuse(
        " ".join([source.title, *headings]),
        f"{said} has {some(headings)}, which would be lost",
        cure,
        notes,
    )
    notes.questions.append(Step(source.name, "", note=f"table: {table or 'its table'} or {IGNORE}"))
    return True


def _refuse(name: str, said: str, cure: str, notes: Notes) -> None:
    if lacking := unsupported(name):
        notes.error("CANNOT_MODEL", f"{said}: that is {lacking}; then ignore it in the mapping", "")
    elif re.search(synonyms.SINGLE_SOURCING, words(said)):
        notes.error("UNREAD_DATA", f"{said}; use --sourcing, and ignore it in the mapping", "")
    else:
        notes.error("UNREAD_DATA", f"{said}; in the mapping, {cure}, or ignore it", "")


def _is_header(rows: list[list[Cell]]) -> bool:
    """Whether the first row heads columns, as `min_open, max_open` or `DC, Rent` does."""
    name, value = map(as_text, rows[0][:2])
    is_named = any(Vocabulary(TABLES[table]).column(value) for table in ("warehouses", *_ONE_ROW))
    is_key = Vocabulary(TABLES["demand"]).name(name) or (len(rows[0]) > 2 and not _parameter(name))
    return is_named or (not has_numbers([value]) and bool(is_key or is_cost_or_limit(value)))


def _parameter(name: str) -> tuple[str, str] | None:
    for pattern, place in synonyms.PARAMETERS.items():
        table, column = place.split(".")
        if re.fullmatch(pattern, words(name)) and table in TABLES:
            return table, column
    exact = ((table, Vocabulary(TABLES[table]).exact(name)) for table in _ONE_ROW)
    return next(((t, c) for t, c in exact if c and not TABLES[t].columns[c].names), None)


def _may_matter(name: str, value: Cell) -> bool:
    if unsupported(name):
        return True
    if re.fullmatch(synonyms.HARMLESS_PARAMETERS, words(name)):
        return bool(re.search(r"\bunits?$", words(name))) and has_numbers([value])
    if has_numbers([value]):
        return bool(re.search(r"\b(number|count)\b", words(name))) or not is_label(name)
    is_rule = re.fullmatch(f"{synonyms.YES}|{synonyms.RULES}", words(as_text(value)))
    return bool(
        is_rule
        or (
            re.search(synonyms.RULE_WORDS, words(name))
            and words(as_text(value)) not in ("no", "false", "none")
        )
    )


def _telling_headings(source: Source, grid: Grid, sheets: Sequence[Sheet]) -> list[str]:
    """The headings over what may be costs, limits or rules of this network."""
    rows = grid.rows[: 4 * HEADER_WITHIN]
    top = max(
        range(min(len(rows), HEADER_WITHIN)), key=lambda i: min(len(filled(rows[i])), 2), default=0
    )
    if len(rows) - top < 2:
        return []
    columns = {
        as_text(heading): [row[p] for row in rows[top + 1 :] if p < len(row)]
        for p, heading in enumerate(rows[top])
        if heading != ""
    }
    is_scenarios = {"scenario", "action"} <= set(map(fold, columns))
    if is_scenarios or any(_is_copy(columns, sheet) for sheet in sheets):
        return []
    kinds = [kind for kind in NAMED_IN if kind != "mode"]
    known = {
        as_text(c).casefold() for s in sheets for k in kinds for c in set(s.columns.get(k, ()))
    }
    texts = (
        as_text(cell) for row in rows for cell in row if cell != "" and not has_numbers([cell])
    )
    is_about = any(text.casefold() in known for text in texts)
    is_rule = has_rules_by_name(source.title) or _likeliest_table(grid, sheets)
    telling = [
        heading
        for heading, cells in columns.items()
        if (
            has_numbers(cells)
            and (not is_label(heading) or (is_rule and has_fractions(cells)))
            and (is_about or is_rule or is_cost_or_limit(heading) or read_heading(heading).is_money)
        )
        or (
            is_about
            and any(
                re.fullmatch(f"{synonyms.STATES}|{synonyms.RULES}", words(as_text(c)))
                for c in cells
            )
        )
    ]
    is_list = is_about and (
        is_rule or re.search(f"{synonyms.RULE_WORDS}|{synonyms.STATES}", words(source.title))
    )
    return telling or (list(columns) if is_list else [])


def _is_copy(columns: dict[str, list[Cell]], sheet: Sheet) -> bool:
    """Whether it has no heading that a table's own file lacks, and some of the same rows."""
    vocabulary = Vocabulary(sheet.table)
    own = {fold(text) for text in (*sheet.titles.values(), *sheet.headings, *sheet.taken)}
    own |= {fold(extra.heading) for extra in sheet.extras}
    if not all(
        fold(h) in own or vocabulary.column(h) in sheet.columns or is_label(h) for h in columns
    ):
        return False
    found = {vocabulary.column(heading): cells for heading, cells in columns.items()}
    key = [
        name
        for name in sheet.table.key
        if name in found and name in sheet.columns and name != "period"
    ]
    rows = set(zip(*(found[name] for name in key), strict=False))
    return bool(key) and not rows.isdisjoint(
        zip(*(sheet.columns[name] for name in key), strict=True)
    )


def _likeliest_table(grid: Grid, sheets: Sequence[Sheet]) -> str:
    """The table most of whose headings it has, with all the required ones."""
    scores = {}
    for name, table in TABLES.items():
        if name == HISTORY:
            continue
        vocabulary = Vocabulary(table)
        header = max(grid.rows[:5], key=vocabulary.recognised)
        columns = set(map(vocabulary.column, header)) & table.columns.keys()
        required = {column.name for column in table.columns.values() if column.required}
        if len(columns) > 1 and required <= columns:
            scores[name] = (len(columns), any(sheet.table.name == name for sheet in sheets))
    return max(scores, key=scores.__getitem__, default="")

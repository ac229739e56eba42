"""Layouts of other tools, each recognised as the steps of a mapping that would read it.

Those that are plain are taken, with a warning. The others stop the reading, and go in the draft.
"""

import re
from collections.abc import Collection, Iterator

from entrepot.io.formats.grid import (
    HEADER_WITHIN,
    Cell,
    Grid,
    Notes,
    Sheet,
    Step,
    as_text,
    filled,
    letters,
)
from entrepot.io.formats.sources import Source
from entrepot.io.importer.dates.spans import MONTHS_IN, scale_of
from entrepot.io.importer.headings.headers import read_sheet
from entrepot.io.importer.mapping.parts import cropped, transposed
from entrepot.io.importer.naming import table_named
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.conditions import Area
from entrepot.io.importer.terms.tables import TABLES
from entrepot.io.importer.terms.vocabulary import (
    IGNORE,
    Vocabulary,
    has_numbers,
    is_amount,
    is_label,
    is_summary,
    kind_of_type,
    says,
    says_kinds,
    site_kind,
)
from entrepot.io.importer.terms.wording import words

_DEMAND = r"(total |annual |monthly |customer )?(demands?|requirements?|required|needs?)\b.*"
_SUPPLY = r"(total |max )?(supply|supplies|capacity|capacities|available|availability)\b.*"
_SIZE = r"\b(x?small|medium|mid|x?large|big|low|high|x?[sl]|m|(size|option|level) ?\w)\b"
# Sheets with several tables are laid out by hand, and are not long.
_MOST_ROWS = 5000
_TOTALS = ("total", "totals", "grand total", "sum")
_GUESS = "a guess"


def plain_steps(source: Source, grid: Grid, table: str, present: Collection[str]) -> list[Step]:
    """`table` is what the source's name says, if anything; `present` are the others' tables."""
    may_list_sites = table in ("warehouses", "plants") or (
        not table and "warehouses" not in present
    )
    if may_list_sites and (steps := _kinds_of_site(source, grid, table or "warehouses")):
        return steps
    is_whole = "demand" in present and "warehouses" in present
    if table in ("lanes", "") and len(grid.lines) <= _MOST_ROWS and not is_whole:
        steps = _tableau(source, grid, present)
        turned = [] if steps else _tableau(source, transposed(grid), present)
        return steps + [step._replace(transpose="yes") for step in turned]
    return []


def doubtful_steps(
    source: Source, grid: Grid, table: str, present: Collection[str]
) -> tuple[str, list[Step]]:
    """What the source seems to be, if it is not one tidy table, and the steps that may read it."""
    if len(grid.lines) > _MOST_ROWS:
        return "", []
    if steps := _several_tables(source, grid):
        ranges = ", ".join(f"{step.table or 'another'} in {step.range}" for step in steps)
        return f"seems to have another table beside or below its first ({ranges})", steps
    if table in ("", "warehouses", "warehouse_sizes") and (
        steps := _keys_across(source, grid, table)
    ):
        names = Step(source.name, "warehouses", note="for their names")
        is_listed = "warehouses" in present or any(step.table == "warehouses" for step in steps)
        return f"seems to have a column for each {steps[0].key.split()[0]}", steps + [names] * (
            not is_listed
        )
    return "", []


def _sheet(source: Source, grid: Grid, table: str) -> Sheet | None:
    return read_sheet(grid, Vocabulary(TABLES[table]), source.name, Notes())


def _kinds_of_site(source: Source, grid: Grid, table: str) -> list[Step]:
    """One table of sites, with a column that says which are plants, warehouses or customers."""
    is_titled = table_named(source.title) or says(synonyms.SITES, source.title)
    if not is_titled or not (sheet := _sheet(source, grid, table)) or not sheet.extras:
        return []
    own = Vocabulary(TABLES[table])
    ranked = sorted((rank, e.heading) for e in sheet.extras if (rank := own.name(e.label)))
    names = [heading for (_, column), heading in ranked if column == table[:-1]]
    is_total = [words(as_text(cell)) in _TOTALS for cell in sheet.extras[0].cells]
    for extra in [extra for extra in sheet.extras if extra.heading not in names[:1]]:
        rows = zip(map(as_text, extra.cells), is_total, strict=True)
        kinds = {value: kind_of_type(value) or "" for value, skip in rows if value or not skip}
        if not kinds or "" in kinds.values() or not says_kinds(extra.heading, kinds):
            continue
        found = list(dict.fromkeys(kinds.values()))
        is_as_titled = found == [table[:-1]] and table_named(source.title)
        if is_as_titled or (len(found) == 1 and words(source.title) == table):
            return []
        steps = []
        for kind in found:
            where = f"{extra.heading} = {' | '.join(v for v in kinds if kinds[v] == kind)}"
            steps.append(Step(source.name, f"{kind}s", where=where, note=_GUESS))
            if names and kind not in map(Vocabulary(TABLES[f"{kind}s"]).column, names):
                steps.append(Step(source.name, f"{kind}s", names[0], kind, note=_GUESS))
        return steps
    return []


def _tableau(source: Source, grid: Grid, present: Collection[str]) -> list[Step]:
    """A matrix of costs with the sites' terms to its right, the demand below it, or both."""
    rows = grid.all_rows()
    widest = max(map(len, map(filled, rows)), default=0)
    top = next((i for i, row in enumerate(rows) if len(filled(row)) >= max(2, widest - 2)), None)
    if top is None or len(rows) - top < 3:
        return []
    header, body = list(map(as_text, rows[top])), rows[top + 1 :]
    side = min(row.index(filled(row)[0]) for row in body)
    labels = [as_text(row[side]) if side < len(row) else "" for row in body]
    sites = Vocabulary(TABLES["warehouses"])
    across = [heading for heading in header[side + 1 :] if heading]
    terms = [h for h in across if re.fullmatch(_SUPPLY, words(h)) or sites.amounts(h)]
    texts = (h for p, h in enumerate(header) if not has_numbers(r[p] for r in body if p < len(r)))
    remarks = [heading for heading in texts if heading in across and is_label(heading)]
    totals = [h for h in across if (is_summary(h) or h in remarks) and h not in terms]
    customers = [heading for heading in across if heading not in terms + totals]
    demand = [label for label in labels if re.fullmatch(_DEMAND, words(label))]
    is_list = any(
        Vocabulary(TABLES["lanes"]).column(heading) in ("destination", "customer", "warehouse")
        for heading in customers
    )
    has_sites = not {"warehouses", "plants", "production"}.isdisjoint(present)
    if (
        is_list
        or not customers
        or len(demand) != ("demand" not in present)
        or not (demand or (terms and not has_sites))
        or any(re.fullmatch(_DEMAND, words(heading)) for heading in customers)
    ):
        return []
    first, name = f"column {letters(side)}", source.name
    across_top = " | ".join(customers)
    steps = [Step(name, "lanes"), *(Step(name, "lanes", heading, IGNORE) for heading in terms)]
    if terms or not has_sites:
        table = "plants" if "plants" in present and "warehouses" not in present else "warehouses"
        limit = "capacity" if table == "plants" else "throughput_capacity"
        steps += [Step(name, table, first, table[:-1]), Step(name, table, across_top, IGNORE)]
        steps += [Step(name, table, h, limit) for h in terms if re.fullmatch(_SUPPLY, words(h))]
    steps += [Step(name, "", heading, IGNORE) for heading in totals]
    if others := " | ".join(it for it in labels if it in demand or words(it) in _TOTALS):
        tables = dict.fromkeys(step.table for step in steps if step.table)
        steps += [Step(name, table, where=f"{first} != {others}") for table in tables]
    for label in demand:
        steps += [Step(name, "demand", where=f"{first} = {label}")]
        steps += [Step(name, "demand", across_top, "quantity", key="customer")]
        steps += [Step(name, "demand", heading, IGNORE) for heading in (first, *terms)]
    return [step._replace(note=_GUESS) for step in steps]


def _keys_across(source: Source, grid: Grid, table: str) -> list[Step]:
    """Sites with a column for each size or period, whose measure the heading or the title says."""
    sheet, sizes = _sheet(source, grid, "warehouses"), Vocabulary(TABLES["warehouse_sizes"])
    steps = []
    for extra in sheet.extras[1:] if sheet else ():
        text, is_known = words(extra.heading), Vocabulary(TABLES["warehouses"]).column(extra.label)
        size = re.search(_SIZE, text)
        is_period = scale_of(extra.heading) in MONTHS_IN
        measure = re.sub(_SIZE, "", text).strip() if size else ""
        title = re.sub(r"\b(by )?sizes?\b", "", words(source.title))
        columns = sizes.amounts(measure or title) or [sizes.exact(measure or title) or ""]
        # Under a title such as Capacities, other unknown headings are sizes too.
        is_key = size or (not is_period and not table_named(source.title)) or is_period
        if columns[0] and is_key and not is_known and has_numbers(extra.cells):
            key = "period" if is_period else f"size = {size[0]}" if size and measure else "size"
            note = f"or {' or '.join(columns[1:])}" if columns[1:] else _GUESS
            its_table = "warehouses" if is_period else "warehouse_sizes"
            steps.append(
                Step(source.name, its_table, extra.heading, columns[0], key=key, note=note)
            )
    return steps if len(steps) > 1 and len({step.table for step in steps}) == 1 else []


def _several_tables(source: Source, grid: Grid) -> list[Step]:
    """Blocks between empty rows and columns, if their headers are those of different tables."""
    areas = list(_blocks(grid))
    blocks = {area: _table_in(cropped(grid, area)) for area in areas if len(areas) > 1}
    tables = {area: table for area, table in blocks.items() if table}
    if len(set(tables.values())) < 2:
        return []
    return [
        Step(source.name, table, range=str(area), note=_GUESS) for area, table in tables.items()
    ]


def _blocks(grid: Grid, depth: int = 3) -> Iterator[Area]:
    rows = grid.all_rows()
    used = sorted({place for row in rows for place, cell in enumerate(row) if cell != ""})
    down, across = _runs(grid.lines), _runs(used)
    if len(down) * len(across) > HEADER_WITHIN:
        return
    for top, bottom in down:
        for left, right in across if len(down) == 1 else [(used[0], used[-1])]:
            area = Area(top, left, bottom, right)
            if depth and len(down) * len(across) > 1:
                yield from _blocks(cropped(grid, area), depth - 1)
            else:
                yield area


def _runs(numbers: list[int]) -> list[tuple[int, int]]:
    present = set(numbers)
    starts = [number for number in numbers if number - 1 not in present]
    return list(
        zip(starts, (number for number in numbers if number + 1 not in present), strict=True)
    )


def _table_in(block: Grid) -> str:
    """The table that a block's title names, or whose required columns its header has."""
    title = filled(block.rows[0]) if block.rows else []
    rows = block.rows[len(title) == 1 :]
    header: list[Cell] = filled(rows[0]) if len(rows) > 1 else []
    if len(header) < 2 or not any(has_numbers([cell]) for row in rows[1:3] for cell in filled(row)):
        return ""
    if len(title) == 1 and (named := table_named(as_text(title[0]))):
        return named
    scores = {}
    for name in ("warehouses", "plants", "customers", "demand", "lanes", "modes", "production"):
        table = TABLES[name]
        columns = table.columns.keys() & {Vocabulary(table).column(cell) or "" for cell in header}
        is_named = (
            not name.startswith(("ware", "plant", "cust"))
            or site_kind(as_text(header[0])) == name[:-1]
            or says("site|name", as_text(header[0]))
        )
        required = {column.name for column in table.columns.values() if column.required}
        if is_named and required <= columns and any(is_amount(table, c) for c in columns):
            scores[name] = len(columns)
    return max(scores, key=scores.__getitem__, default="")

"""The columns that are left over. One that may change the answer stops the reading.

`amounts.py` has judged those of numbers by their headings. Here the values count too.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from entrepot.io.formats.grid import Extra, Notes, Sheet, as_text, filled, some
from entrepot.io.importer.headings.columns import refuse_unsupported
from entrepot.io.importer.terms import synonyms, unsupported
from entrepot.io.importer.terms.vocabulary import (
    IGNORE,
    figure,
    has_numbers,
    is_cost_or_limit,
    is_label,
    kind_of_type,
    place_part,
    says_kinds,
)
from entrepot.io.importer.terms.wording import words
from entrepot.problem.wording import quote

_OF_A_COMPONENT = (
    r"\b(component|item|part|material|ingredient|line|position|pos|seq|unit|uom|category|level|"
    r"supplier|vendor)\b"
)
_OF_A_BILL = r"\b(bom|bill|recipe|formula|alt\w*|version|variant|option)\b"
_FOR_REFERENCE = r"\b(current|today|nearest|closest|actual|historic\w*|previous|old)\b"
_MOST_VALUES = 1000
_MOST_CLASSES = 20
_HOLDERS = ("plants", "warehouses", "modes", "lanes")


def check_unread(sheet: Sheet, sheets: Sequence[Sheet], is_added_up: bool, notes: Notes) -> None:
    for extra in [e for e in sheet.extras if not (e.is_read or e.adds_to or e.is_mapped)]:
        values = [as_text(cell) for cell in dict.fromkeys(extra.cells) if cell != ""]
        if not values or (extra.could_be in sheet.columns and extra.could_be != "period"):
            continue  # The other of a code and a name.
        is_recipe = _varies_in_a_bill(sheet, extra)
        if is_recipe and re.search(_OF_A_BILL, words(extra.heading)):
            refuse_unsupported(
                sheet, extra, unsupported.RECIPES, notes, where=f"{extra.heading} = {values[0]}"
            )
        elif doubt := (
            (is_recipe and "may tell alternative recipes apart, which would be added together")
            or _by_words(sheet, extra, values[:_MOST_VALUES])
            or _by_names(sheet, extra, values, sheets, is_added_up)
            or _by_classes(sheet, extra, values, sheets)
            or (not is_added_up and _by_rows(sheet, extra, values))
        ):
            _refuse(sheet, extra, values, doubt, notes)


def _by_words(sheet: Sheet, extra: Extra, values: list[str]) -> str:
    heading, said = words(extra.heading), [words(value) for value in values]

    def count(pattern: str) -> int:
        return sum(bool(re.fullmatch(pattern, word)) for word in said)

    if place_part(extra.heading) and count(synonyms.STATES) < len(said):
        return ""
    is_site = "status" in sheet.table.columns
    if (
        is_site
        and says_kinds(heading, values)
        and {*map(kind_of_type, values)} - {None, sheet.table.name[:-1]}
    ):
        return "may say which rows are plants, warehouses or customers"
    is_note = bool(re.fullmatch(synonyms.NOTES, heading))
    if count(synonyms.STATES) >= (len(said) if is_note else 1) and (
        is_site or count("new|existing|open") < len(said)
    ):
        return "may say which sites are open, or must be" if is_site else "may say which rows count"
    if is_note:
        return ""
    if count(synonyms.RULES) or (sheet.table.name == "demand" and count("optional|soft")):
        return "may be a rule"
    is_answer = count(f"{synonyms.YES}|{synonyms.NO}") == len(said) and not has_numbers(values)
    if is_answer and count(synonyms.YES) and not is_label(extra.heading):
        return "may switch a rule on or off"
    if len(said) > 1 and re.search(synonyms.RULE_WORDS, heading):
        return "may be a rule, or say which rows count"
    if not is_label(extra.heading) and not has_numbers(values):
        has_figure = any(re.search(r"\d", word) and is_cost_or_limit(word) for word in said)
        if has_figure or (len(said) > 1 and is_cost_or_limit(extra.heading)):
            return "may be a cost or a limit in words"
    return ""


def _by_names(
    sheet: Sheet, extra: Extra, values: list[str], sheets: Sequence[Sheet], is_history: bool
) -> str:
    """Another table's names tie the row to them, as the warehouse that must serve a customer."""
    is_place = place_part(extra.heading) or re.search(_FOR_REFERENCE, words(extra.heading))
    if is_place or figure(values[0]) is not None or (is_history and sheet.table.name == "demand"):
        return ""
    if any(cells == extra.cells for cells in sheet.columns.values()):
        return ""
    held = {kind for name in sheet.columns for kind in sheet.column(name).names}
    for kind in {"plant", "warehouse", "product"} - held:
        known = (
            it.columns[kind] for it in sheets if kind in it.columns and it.source != sheet.source
        )
        names = {as_text(cell).casefold() for cells in known for cell in set(cells)}
        # A cell may list several, and some cells may say "any".
        parts = ({v.casefold(), *re.split(r" *[,;|/+&] *", v.casefold())} for v in values)
        count = sum(not names.isdisjoint(own) for own in parts)
        if count == len(values) or (2 * count >= len(values) and not is_label(extra.heading)):
            return f"may tie each row to that {kind}"
    return ""


def _by_classes(sheet: Sheet, extra: Extra, values: list[str], sheets: Sequence[Sheet]) -> str:
    """Frozen and Ambient beside both the products and the warehouses say which may hold which."""
    if not 1 < len(values) <= _MOST_CLASSES or is_label(extra.heading) or has_numbers(values):
        return ""
    own = {word for value in values for word in re.split(r" *[,;|/+&] *", value.casefold())}
    for other in sheets:
        is_product = [it.table.name == "products" for it in (sheet, other)]
        is_holder = any(it.table.name in _HOLDERS for it in (sheet, other))
        for rival in other.extras if any(is_product) and is_holder else ():
            shared = own & {as_text(cell).casefold() for cell in set(rival.cells)}
            if len(shared) > 1 and not any(re.fullmatch(synonyms.YES, word) for word in shared):
                return f"may have to match {quote(rival.heading)} in {other.table.name}"
    return ""


def _by_rows(sheet: Sheet, extra: Extra, values: list[str]) -> str:
    """Each of the rows that it tells apart would otherwise be reported as a duplicate."""
    keys = [sheet.columns[name] for name in sheet.table.key if name in sheet.columns]
    rows = len(sheet.lines)
    if not keys or not 1 < len(values) <= rows / 2 or sheet.is_pivoted or "" in keys[0]:
        return ""
    is_told = (
        len(set(zip(*keys, strict=True))) < len(set(zip(*keys, extra.cells, strict=True))) == rows
    )
    return "tells apart rows that are otherwise for the same thing" if is_told else ""


def _varies_in_a_bill(sheet: Sheet, extra: Extra) -> bool:
    """Whether the rows of one product's bill differ in it, and it does not describe a component."""
    heading = words(extra.heading)
    if sheet.table.name != "bills_of_material" or re.search(_OF_A_COMPONENT, heading):
        return False
    if re.fullmatch(synonyms.NOTES, heading) or not heading:
        return False
    bills = defaultdict(set)
    for product, plant, cell in zip(
        sheet.cells("product"), sheet.cells("plant"), extra.cells, strict=True
    ):
        bills[product, plant].add(cell)
    return any(len(filled(cells)) > 1 for cells in bills.values())


def _refuse(sheet: Sheet, extra: Extra, values: list[str], doubt: str, notes: Notes) -> None:
    heading, pairs = extra.address, " | ".join(f"{value} = " for value in values[:12])
    cure = "keep some rows with a filter (where)"
    steps = [sheet.step(heading, note=f"column: ignore; or where: {heading} = {values[0]}")]
    if "which rows are" in doubt:
        cure = "give each table its rows with a filter (where)"
        kinds = {value: kind_of_type(value) or sheet.table.name[:-1] for value in values}
        steps = [
            sheet.step(
                where=f"{heading} = {' | '.join(v for v in values if kinds[v] == kind)}",
                note="a guess",
            )._replace(table=f"{kind}s")
            for kind in dict.fromkeys(kinds.values())
        ]
    elif "status" in sheet.table.columns and ("open" in doubt or "switch" in doubt):
        cure = (
            "translate it into status (open, closed or candidate) or, for today's sites, open_for"
        )
        steps = [sheet.step(heading, translate=pairs, note=f"column: status, open_for or {IGNORE}")]
    elif any(re.search(synonyms.SINGLE_SOURCING, words(text)) for text in (heading, *values)):
        cure = (
            "single sourcing is the option --sourcing, for all customers; apart from that, filter "
            "rows (where)"
        )
    elif "tie" in doubt:
        cure = "say that with lanes or production that list only those pairs, or map it"
    message = (
        f"{quote(heading)} says {some(values)}, and {doubt}; {cure}, or ignore it, in the mapping"
    )
    notes.header("UNREAD_DATA", message, sheet)
    notes.questions += steps
    sheet.extras.remove(extra)

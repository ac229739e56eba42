"""Rows that are not data, and merged cells that would be counted more than once."""

from collections.abc import Sequence

from entrepot.io.formats.grid import MergedNumber, MergedText, Notes, Sheet, as_text, filled
from entrepot.io.importer.layouts.totals import drop_totals
from entrepot.io.importer.terms.vocabulary import is_amount
from entrepot.problem.wording import fold


def drop_extra_rows(sheets: Sequence[Sheet], notes: Notes) -> None:
    """Drop, with a warning, repeats of the header and rows of totals."""
    for sheet in sheets:
        repeats = {sheet.lines[index] for index in _repeated_headers(sheet)}
        for line in sorted(repeats):
            message = "the row repeats the header, and is ignored"
            notes.warn("IGNORED_ROW", message, sheet.table.name, line)
        if repeats:
            sheet.keep([index for index, line in enumerate(sheet.lines) if line not in repeats])
    drop_totals(sheets, notes)


def drop_rows_of_notes(sheet: Sheet) -> None:
    """Rows with text only in columns that are ignored, which have had their own warning."""
    if "" in next(iter(sheet.columns.values()), ()):
        rows = zip(*sheet.columns.values(), strict=True)
        sheet.keep([index for index, row in enumerate(rows) if filled(row)])


def check_merges(sheet: Sheet, notes: Notes) -> None:
    """A rate holds for each row that it is merged over, but a quantity may be theirs together."""
    for name, cells in sheet.columns.items() if sheet.has_merges else ():
        if not is_amount(sheet.table, name) or name in ("latitude", "longitude"):
            continue
        merged = [i for i, cell in enumerate(cells) if isinstance(cell, MergedText | MergedNumber)]
        if name == "quantity" and sheet.table.name != "bills_of_material":
            message = (
                "the cell is merged with others, and the quantity could be for each or for all; "
                "unmerge them and give each its own"
            )
            for index in merged:
                notes.cell("MERGED_CELLS", message, sheet, index, name)
        elif merged:
            message = (
                f"the cell is merged with others, and each is read as {as_text(cells[merged[0]])}; "
                "if that is for all of them together, give each its own"
            )
            notes.cell("MERGED_CELLS", message, sheet, merged[0], name, warning=True)


def _repeated_headers(sheet: Sheet) -> list[int]:
    """Files joined end to end keep their headers."""
    titles = {name: fold(title) for name, title in sheet.titles.items() if name not in sheet.spread}
    own = [(sheet.columns[name], title) for name, title in titles.items()]
    own += [(extra.cells, fold(extra.heading)) for extra in sheet.extras if len(own) < 2]
    if len(own) < 2 or not own[0][1]:
        return []
    cells, first = own[0]
    suspects = {cell for cell in set(cells) if fold(as_text(cell)) == first}
    rows = [index for index, cell in enumerate(cells) if cell in suspects] if suspects else []
    return [i for i in rows if all(fold(as_text(cells[i])) == title for cells, title in own)]

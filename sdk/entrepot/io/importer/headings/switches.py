"""Columns that say whether a row counts, or a site must be open. Only the plain ones are read."""

import re

from entrepot.io.formats.grid import Cell, Extra, Notes, Sheet, as_text, some
from entrepot.io.importer.terms import synonyms
from entrepot.io.importer.terms.wording import words
from entrepot.problem.wording import quote

_OPEN, _CLOSED, _FREE = "open", "closed", "candidate"
_OURS = {"", _OPEN, _CLOSED, _FREE}
_TODAY = r"\b(initial(ly)?|current(ly)?|today|now|existing|start|baseline)\b"
_DECISION = r"\b(status|inclusion|decision|constraint|force[d]?|fix(ed)?)\b"
# No switch has more words than this, and a column of names is not worth looking through.
_MOST_WORDS = 20


def read_switches(sheet: Sheet, notes: Notes) -> None:
    """Give sites their status, and drop the rows of other tables that are marked as left out."""
    is_site = "status" in sheet.table.columns
    own = sheet.columns.get("status", [])
    if is_site and "status" not in sheet.mapped and set(map(_word, set(own))) - _OURS:
        extra = Extra(sheet.titles["status"], own)
        others = f"{synonyms.STATES}|{synonyms.FREE}|{synonyms.COUNTED}|planned|proposed"
        is_theirs = any(re.fullmatch(others, word) for word in {*map(_word, set(own))} - _OURS)
        if is_theirs or _meanings(extra, is_site):  # A slip in our own words is a cell's error.
            del sheet.columns["status"], sheet.titles["status"]
            sheet.extras.insert(0, extra)
    for extra in [
        e for e in sheet.extras if not (e.is_read or e.adds_to or e.could_be or e.is_mapped)
    ]:
        meanings = _meanings(extra, is_site)
        # An optional lane is like any other, but optional demand need not be met.
        if not meanings or (sheet.table.name == "demand" and "optional" in map(_word, meanings)):
            continue
        sheet.extras.remove(extra)
        states = [meanings[cell] for cell in extra.cells]
        said = {
            state: some(as_text(c) for c in meanings if meanings[c] == state)
            for state in dict.fromkeys(states)
        }
        if is_site:
            # Of two columns, such as one for the row and one for the site, the stricter holds.
            pairs = zip(sheet.columns.get("status", [""] * len(states)), states, strict=True)
            sheet.columns["status"] = [
                new if new == _CLOSED or (new and _word(old) in ("", _FREE)) else old
                for old, new in pairs
            ]
            sheet.titles.setdefault("status", extra.heading)
            how = ", ".join(f"{texts} is {state}" for state, texts in said.items() if state)
            message = f"read {quote(extra.heading)} as status: {how}"
        elif off := {index for index, state in enumerate(states) if state == _CLOSED}:
            sheet.drop(off)
            message = (
                f"rows whose {quote(extra.heading)} is {said[_CLOSED]} are left out ({len(off):,} "
                "here)"
            )
        else:
            message = f"every row counts, by its {quote(extra.heading)}"
        notes.header("GUESSED_COLUMN", message, sheet, warning=True)


def _word(cell: Cell) -> str:
    text = as_text(cell)
    return words(text.removesuffix(".0")) or text


def _meanings(extra: Extra, is_site: bool) -> dict[Cell, str]:
    """The state that each cell stands for, if all are plain. A row that is left out is closed."""
    cells = dict.fromkeys(extra.cells)
    if len(cells) > _MOST_WORDS or not cells.keys() - {""}:
        return {}
    heading, found = words(extra.heading), {cell: _word(cell) for cell in cells}
    said = set(found.values()) - {""}
    if all(re.fullmatch(f"{synonyms.YES}|{synonyms.NO}", word) for word in said):
        states = _answers(heading, is_site, has_no=any(re.fullmatch(synonyms.NO, w) for w in said))
        if (
            states[synonyms.NO] is None
            and not any(re.fullmatch(synonyms.NO, w) for w in said)
            and "" not in cells
        ):
            del states[synonyms.NO]
    elif re.search(_TODAY, heading) or re.fullmatch(synonyms.NOTES, heading):
        return {}
    elif is_site:
        # Beside Consider, Include is the choice that is not left to the design.
        is_forced = "inclusion" in heading or "consider" in said
        states = {synonyms.LEFT_OUT: _CLOSED, synonyms.MUST_OPEN: _OPEN, synonyms.FREE: _FREE}
        states["included?"] = _OPEN if is_forced else _FREE
        if re.search(_DECISION, heading) or "consider" in said:
            states |= {"open": _OPEN, "closed?": _CLOSED}
    else:
        states = {synonyms.LEFT_OUT: _CLOSED, f"{synonyms.FREE}|included?": _FREE}
        if re.search(r"\b(status|state)\b", heading):
            states |= {synonyms.CANCELLED: _CLOSED, synonyms.COUNTED: _FREE}
    meanings = {
        cell: next((state for p, state in states.items() if re.fullmatch(p, word)), None)
        for cell, word in found.items()
        if word
    }
    if None in meanings.values() or ("" in cells and None in states.values()):
        return {}
    return {"": ""} | {cell: state or "" for cell, state in meanings.items()}


def _answers(heading: str, is_site: bool, has_no: bool) -> dict[str, str | None]:
    """What yes and no mean under a heading: None where that is not plain."""

    def asks(pattern: str) -> bool:
        return bool(re.fullmatch(f"(is |\\w+ )??({pattern})( \\w+)?( y n| flag| 1 0)?", heading))

    yes = no = None
    if asks(f"{synonyms.LEFT_OUT}|{synonyms.CANCELLED}") and not (is_site and asks("inactive")):
        yes, no = _CLOSED, _FREE
    elif is_site and asks(synonyms.MUST_OPEN):
        yes, no = _OPEN, _FREE
    elif re.fullmatch(synonyms.IN_USE, heading):
        # A site that is not active may be one that is yet to be opened. Among marks alone, an
        # empty cell may be a no, or the default.
        yes, no = _FREE, _CLOSED if has_no and not (is_site and "active" in heading) else None
    return {synonyms.YES: yes, synonyms.NO: no}

"""From the bytes of text files to their text."""

import codecs
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TypeVar

from entrepot.io.formats.grid import Notes
from entrepot.io.formats.numerals import read_numeral
from entrepot.problem.schema import listed
from entrepot.problem.wording import quote

File = TypeVar("File")

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # Starts like the next, so it comes first.
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF32_BE, "utf-32"),
)
_WESTERN = "cp1252"
# What spreadsheets on Windows, and on old Macs and DOS, save as "CSV".
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
_CELL_BEYOND_ASCII = re.compile(r'(?<![^,;\t\r\n"])[^,;\t\r\n"]*[^\x00-\x7f][^,;\t\r\n"]*')
# Western text has few accented letters in a row, and neither symbols nor capitals inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0€£¥]{3}|[a-z][À-ÞŠŒŽŸ]|"
    r"[A-Za-z][ƒ†‡‰\u02c6\u02dc\u2039\u203a¡-©«¬¯-³µ¶\xb8¹»-¿÷][A-Za-z]"
)
# Old Macs and DOS keep their accented letters where Windows has these.
_MAC_OR_DOS_LETTER = re.compile(r"[A-Za-z][ŠŒŽŸƒ„†‡‰\u201a\u02c6\u2039]")
_UNUSUAL = re.compile(r"[^\x00-\x7fÄÅÉÖÜßàáâãäåæçèéêëíîïñóôõöøúûü]|[A-Za-z][ÄÅÉÖÜ][a-z]")
_SURELY_KOREAN = 12
_ADVICE = "save the file as CSV UTF-8, or name its encoding with --encoding"


def decode(
    files: Mapping[File, bytes], tables: Mapping[File, str], encoding: str | None, notes: Notes
) -> dict[File, str]:
    """The text of each file, given its table.

    A file that is not Unicode does not say what it is. Unless `encoding` does, all such files are
    read in one code page, so that a name is the same in each, and a guess is always reported.
    """
    texts, legacy = {}, {}
    for file, data in files.items():
        marked = marked_encoding(data)
        try:
            texts[file] = data.decode(marked or "utf-8")
        except UnicodeDecodeError as error:
            if marked or (not encoding and _is_mostly_utf8(data)):
                kind = (marked or "utf-8").removesuffix("-sig").upper()
                message = f"the file is {kind} but for some bytes in this row; retype it"
                notes.give_up("BAD_ENCODING", message, tables[file], _line(data, error))
            else:
                legacy[file] = data
    return texts | _decode_legacy(legacy, tables, texts, encoding, notes) if legacy else texts


def _decode_legacy(
    legacy: Mapping[File, bytes],
    tables: Mapping[File, str],
    others: Mapping[File, str],
    encoding: str | None,
    notes: Notes,
) -> dict[File, str]:
    texts = {}
    proven = encoding or _proven_page(legacy.values(), others.values())
    page = proven or _likely_page(b"\n".join(legacy.values()))
    for file, data in legacy.items():
        table = tables[file]
        if page is None:
            message = f"the file is not UTF-8, and its code page cannot be told; {_ADVICE}"
            notes.give_up("BAD_ENCODING", message, table)
            continue
        try:
            texts[file] = data.decode(page)
        except UnicodeDecodeError as error:
            message = f"the file is neither UTF-8 nor {page}; {_ADVICE}"
            notes.give_up("BAD_ENCODING", message, table, _line(data, error))
        else:
            # A currency sign in a number spells no name, and is refused if it is read wrongly.
            names = [cell for cell in _cells(texts[file]) if cell and not read_numeral(cell)]
            if names and not proven:
                sample = listed(list(map(quote, names[:3])))
                message = f"the file is not UTF-8 and was read as {page}; if {sample} looks wrong, "
                notes.warn("GUESSED_ENCODING", message + _ADVICE, table)
    return texts


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[0:200:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _line(data: bytes, error: UnicodeDecodeError) -> int:
    return data.count(b"\n", 0, error.start) + 1


def _cells(text: str) -> dict[str, None]:
    return dict.fromkeys(cell.strip() for cell in _CELL_BEYOND_ASCII.findall(text))


def _is_mostly_utf8(data: bytes) -> bool:
    """A code page is seldom valid UTF-8 by chance for as long as it is invalid."""
    beyond_ascii = re.findall(r"[^\x00-\x7f]", data.decode("utf-8", errors="replace"))
    return 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii)


def _readings(data: bytes) -> dict[str, str]:
    readings = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[page] = data.decode(page)
    return readings


def _proven_page(legacy: Iterable[bytes], texts: Iterable[str]) -> str | None:
    """The code page in which the files spell the most names as the Unicode files do."""
    known = set(_cells("\n".join(texts)))
    readings = _readings(b"\n".join(legacy)) if known else {}
    shared = {page: len(known.intersection(_cells(text))) for page, text in readings.items()}
    return max(shared, key=shared.__getitem__) if any(shared.values()) else None


def _likely_page(data: bytes) -> str | None:
    """None where it would be a toss of a coin."""
    lines = b"\n".join(dict.fromkeys(line for line in data.splitlines() if not line.isascii()))
    readings = _readings(lines)
    if _WESTERN not in readings or _MAC_OR_DOS_LETTER.search(readings[_WESTERN]):
        for page in ("mac_roman", "cp850"):
            if not _UNUSUAL.search(readings[page]):
                return page
    if _WESTERN in readings and not _NOT_WESTERN.search(readings[_WESTERN]):
        return _WESTERN
    if "cp1251" in readings and _is_cyrillic(readings["cp1251"]):
        return "cp1251"
    if syllables := _korean_syllables(lines):
        # Half of the common Chinese characters have the bytes of a Korean syllable.
        return "cp949" if syllables >= _SURELY_KOREAN else None
    from charset_normalizer import from_bytes

    # Numbers and repeats would drown the few names that tell the code pages apart.
    names = dict.fromkeys(cell for cell in re.split(rb'[,;\t\n"]', lines) if not cell.isascii())
    best = from_bytes(b" ".join(names), cp_isolation=list(readings)).best()
    return best.encoding if best else None


def _is_cyrillic(text: str) -> bool:
    """Every word beyond ASCII is wholly Cyrillic, with its capitals where words have them."""
    words = re.findall(r"[A-Za-z]*[^\x00-\x7f\xa0«»№€][^\x00-@\[-`{-\x7f\xa0«»]*", text)
    is_word = re.compile("[\u0400-\u0491]+").fullmatch
    return all(is_word(w) and (w.istitle() or w.islower() or w.isupper()) for w in words)


def _korean_syllables(data: bytes) -> int:
    """How many different ones there are, if there is nothing else beyond ASCII."""
    characters = {c for c in data.decode("euc_kr", errors="replace") if not c.isascii()}
    return len(characters) if all("가" <= c <= "힣" for c in characters) else 0

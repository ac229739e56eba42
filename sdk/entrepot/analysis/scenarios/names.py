"""What a scenario may be called, and the folder that its plan gets."""

import re
import unicodedata
from collections.abc import Iterable

from entrepot.problem.wording import quote

LONGEST_NAME = 200
# Terminals obey these characters, or workbooks cannot hold them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
# Leaves room for a number, in the 255 bytes that a file's name may take.
_FOLDER_LENGTH = 60
# Windows keeps these names for devices, with any extension.
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\.|$)", re.IGNORECASE)


def name_fault(name: str) -> str:
    """What is wrong with a scenario's name, by the rules for sites' names; "" if nothing is."""
    if not name.strip() or len(name) > LONGEST_NAME:
        return f"a scenario needs a name of at most {LONGEST_NAME} characters"
    if _UNPRINTABLE.search(name):
        return f"the name {quote(name)} has a control character in it"
    if name != name.strip():
        return f"the name {quote(name)} starts or ends with a space"
    return ""


def folder_names(names: Iterable[str]) -> list[str]:
    """Make names safe as folders on any system, and distinct whatever their letter case."""
    folders: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w.=+%-]+", "-", unicodedata.normalize("NFC", name))
        stem = safe[:_FOLDER_LENGTH].strip(".-=+") or "scenario"
        stem = folder = f"_{stem}" if _DEVICE.match(stem) else stem
        number = 1
        while folder.casefold() in folders:
            number += 1
            folder = f"{stem}-{number}"
        folders[folder.casefold()] = folder
    return list(folders.values())

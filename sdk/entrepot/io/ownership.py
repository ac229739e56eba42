"""Which files at a result's path are an earlier result's, and so may be replaced.

summary.json lists the digest of each table written with it. A file that is not listed, or has
been changed since, is the user's.
"""

import json
from hashlib import sha256
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

from entrepot.errors import Finding, InvalidInputError
from entrepot.io.derived import DERIVED_TABLES
from entrepot.io.formats.sources import table_files
from entrepot.problem.schema import PLAN_TABLES

SUMMARY = "summary.json"
STUDY = "study.json"
OVERVIEW = "overview"
WORKBOOK_TITLE = "Entrepot plan"
WORKBOOK = "plan.xlsx"
REPORT = "report.html"
PLANS = "plans"
_REPORT_MARK = b'<meta name="generator" content="Entrepot'


def digest(data: bytes) -> str:
    """Line ends do not count, as version control may change them."""
    return sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def replaceable_files(folder: Path) -> list[Path]:
    """An earlier result's files. Raises InvalidInputError if a user's are in the way."""
    if not folder.is_dir():
        return []
    digests = _digests(folder / SUMMARY)
    tables = (f"{table}.csv" for table in (*PLAN_TABLES, *DERIVED_TABLES))
    names = [SUMMARY, STUDY, REPORT, *tables]
    present = {*table_files(folder, PLAN_TABLES), *filter(Path.exists, map(folder.joinpath, names))}
    foreign = [
        _in_the_way(path, was_ours=path.name in (digests or {}))
        for path in sorted(present)
        if not _is_ours(path, digests)
    ]
    if foreign:
        raise InvalidInputError(foreign)
    # A workbook of the user's is in nobody's way here, but one of an earlier result would be stale.
    workbook = folder / WORKBOOK
    if workbook.is_file() and is_our_workbook(workbook):
        present.add(workbook)
    return sorted(present)


def earlier_plans(folder: Path) -> list[Path]:
    """The files of the plans under a batch, a study or a hedge. Raises as `replaceable_files`."""
    return [file for plan in sorted(folder.glob(f"{PLANS}/*")) for file in replaceable_files(plan)]


def has_own_plans(folder: Path) -> bool:
    """Whether the result in a folder is a study's or a hedge's, which has more plans under it."""
    return not {STUDY, "futures.csv"}.isdisjoint(_digests(folder / SUMMARY) or ())


def check_workbook(path: Path) -> None:
    """Raise InvalidInputError if there is a file that is not an earlier result as written."""
    if path.exists() and not is_our_workbook(path):
        raise InvalidInputError([_in_the_way(path, was_ours=False)])


def check_report_path(path: str | PathLike[str]) -> None:
    """Raise InvalidInputError if there is a file that is not an earlier report."""
    if (path := Path(path)).exists() and not _is_ours(path, None):
        raise InvalidInputError([_in_the_way(path, was_ours=False)])


def is_our_workbook(path: Path) -> bool:
    """Whether it has a result's title and only a result's sheets, and Entrepot last saved it."""
    from python_calamine import CalamineError, CalamineWorkbook

    from entrepot.io.formats.workbook_writing import AUTHOR  # openpyxl is slow to import.

    try:
        book = CalamineWorkbook.from_filelike(BytesIO(path.read_bytes()))
        stamp = book.workbook_properties.last_modified_by, book.workbook_properties.title
    except (CalamineError, OSError):
        return False
    sheets = {OVERVIEW, "summary", "comparison", *PLAN_TABLES, *DERIVED_TABLES}
    return stamp == (AUTHOR, WORKBOOK_TITLE) and set(book.sheet_names) <= sheets


def _digests(summary: Path) -> dict[str, Any] | None:
    try:
        document = json.loads(summary.read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(document, dict) and {"format_version", "status"} <= document.keys()
    return document["files"] if is_ours and isinstance(document.get("files"), dict) else None


def _is_ours(path: Path, digests: dict[str, Any] | None) -> bool:
    if path.name == SUMMARY:
        return digests is not None
    try:
        data = path.read_bytes()
    except OSError:
        return False
    if path.suffix == ".html":
        return _REPORT_MARK in data[:2048]
    return digest(data) == (digests or {}).get(path.name)


def _in_the_way(path: Path, was_ours: bool) -> Finding:
    reason = "has been edited" if was_ours else "is not a plan's file as Entrepot wrote it"
    message = f"{path} {reason} and would be lost; move it, or write the plan somewhere else"
    return Finding("WOULD_OVERWRITE", message)

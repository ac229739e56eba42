"""Writing files so that a failure half way spoils none that was there."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from uuid import uuid4

from entrepot.errors import EntrepotError
from entrepot.io.formats.grid import refusal


def check_writable(folder: Path) -> None:
    """Raise InvalidInputError unless the folder is, or could be made, one to write in."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise refusal("BAD_PATH", nearest, "is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise refusal("BAD_PATH", nearest, "is a folder that cannot be written to")


def save(folder: Path, files: Mapping[str, bytes], remove: Iterable[Path] = ()) -> None:
    """Write all the files aside, and only then remove the old and move the new in, in order."""
    drafts = {name: folder / f".{uuid4().hex}.part" for name in files}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for name, data in files.items():
                drafts[name].write_bytes(data)
            for path in remove:
                if path.name not in files:
                    path.unlink(missing_ok=True)
            for name, draft in drafts.items():
                draft.replace(folder / name)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise EntrepotError(f"cannot write in {folder}: {error.strerror}") from error

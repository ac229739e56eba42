"""Writing files so that either all of them are replaced or none is.

New files are written to a hidden folder. Then a journal is written there, the old files move into
that folder, the new ones move out, and the journal is deleted. Whoever finds a journal, after an
error or a crash, moves everything back.
"""

import errno
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

from entrepot.errors import EntrepotError
from entrepot.io.formats.grid import refusal

# Each file's path within a folder, and its content.
Files = Iterable[tuple[str, bytes]]

_WORK = ".entrepot-writing"
_JOURNAL = "journal.json"


class WriteError(EntrepotError, OSError):
    """Files could not be written, and what was there is as it was."""


def check_writable(folder: Path) -> None:
    """Raise InvalidInputError unless the folder is, or could be made, one to write in."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise refusal("BAD_PATH", nearest, "is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise refusal("BAD_PATH", nearest, "is a folder that cannot be written to")


def save(folder: Path, files: Mapping[str, bytes] | Files, remove: Iterable[Path] = ()) -> None:
    """Put in the files, in order, and take out those to `remove`; or else raise WriteError.

    Writers to one folder take turns. Both iterables are read during this one's turn, so a generator
    of what to remove sees the folder as the last writer left it.
    """
    with _as_write_error(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with settled(folder):
            old = [path.relative_to(folder).as_posix() for path in remove]
            try:
                _replace(folder, files.items() if isinstance(files, Mapping) else files, old)
            finally:
                _undo_unfinished(folder)
            _prune(folder, old)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write one file to, which takes the place of `path` if the block ends well."""
    draft = path.with_name(f".{uuid4().hex}{path.suffix}")
    with _as_write_error(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def settled(folder: Path) -> Iterator[None]:
    """Keep other writers out of a folder, once any write that was cut short there is undone."""
    if not folder.is_dir():
        yield
        return
    with _locked(folder):
        _undo_unfinished(folder)
        yield


def _replace(folder: Path, files: Files, old: list[str]) -> None:
    work, names = folder / _WORK, []
    (work / "new").mkdir(parents=True)
    for name, data in files:
        (work / "new" / name).parent.mkdir(parents=True, exist_ok=True)
        (work / "new" / name).write_bytes(data)
        names.append(name)
    (work / _JOURNAL).write_text(json.dumps(names), encoding="utf-8")
    # What comes in last goes out first, so that a summary never stands beside another's tables.
    for name in dict.fromkeys([*reversed(names), *old]):
        if (folder / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, "Is a folder", str(folder / name))
        if os.path.lexists(folder / name):
            _move(folder / name, work / "old" / name)
    for name in names:
        _move(work / "new" / name, folder / name)
    (work / _JOURNAL).unlink()


def _undo_unfinished(folder: Path) -> None:
    """This can itself be cut short and done again."""
    work = folder / _WORK
    if not work.is_dir():
        return
    try:
        listed = json.loads((work / _JOURNAL).read_bytes())
    except (FileNotFoundError, ValueError):  # Nothing has moved yet, or everything has.
        pass
    else:
        names = [n for n in listed if not Path(n).anchor and ".." not in Path(n).parts]
        for name in reversed(names):
            if not (work / "new" / name).exists() and (folder / name).exists():
                _move(folder / name, work / "new" / name)
        for path in sorted((work / "old").rglob("*")):
            if not path.is_dir():
                _move(path, folder / path.relative_to(work / "old"))
        (work / _JOURNAL).unlink()
        _prune(folder, names)
    shutil.rmtree(work, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the subfolders that these files have left empty."""
    for parent in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


@contextmanager
def _as_write_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except EntrepotError:
        raise
    except OSError as error:
        file = f" ({Path(error.filename).name})" if error.filename else ""
        raise WriteError(f"cannot write in {folder}: {error.strerror or error}{file}") from error


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock with its holder, and it leaves no file in the folder."""
    if sys.platform == "win32":
        import msvcrt

        name = sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:32]
        lock = Path(tempfile.gettempdir(), f"entrepot-{name}.lock")
        handle = os.open(lock, os.O_CREAT | os.O_RDWR)
        while True:
            try:
                msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
                break
            except PermissionError:
                time.sleep(0.05)
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(handle, fcntl.LOCK_EX)
    try:
        yield
    finally:
        os.close(handle)

"""From a workbook of any kind to grids, in bounded time and memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

from entrepot.io.formats.grid import Grid, refusal
from entrepot.io.formats.workbooks.cells import PastLimitError, Sheets, check_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def open_workbook(path: Path) -> Sheets:
    """A function that reads each sheet with anything on it. Formulas give their saved results.

    The content tells the kind, whatever the suffix. This and each of those functions raise
    InvalidInputError for a workbook that is damaged or too large.
    """
    size = path.stat().st_size
    with _refusing(path):
        check_bytes(size)
    data = path.read_bytes()
    with _refusing(path):
        return {title: partial(_read, path, read) for title, read in _sheets(data).items()}


def _sheets(data: bytes) -> Sheets:
    # Each is imported only for its own kind.
    if data.startswith(OLD_EXCEL):
        from entrepot.io.formats.workbooks import xls

        return xls.sheets(data)
    if "content.xml" in ZipFile(BytesIO(data)).namelist():
        from entrepot.io.formats.workbooks import ods

        return ods.sheets(data)
    from entrepot.io.formats.workbooks import xlsx

    return xlsx.sheets(data)


def _read(path: Path, read: Callable[[], Grid]) -> Grid:
    with _refusing(path):
        return read()


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except PastLimitError as error:
        raise refusal("FILE_TOO_LARGE", path, str(error)) from None
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # Damage raises anything, up to a panic of calamine's.
        reason = (
            f"cannot be read as a workbook ({error}); if it has a password or is in another "
            "format, save it as a plain .xlsx"
        )
        raise refusal("BAD_FILE", path, reason) from error

"""Where the compiled kernels are kept, and for which processor.

Numba's own cache is keyed by the exact processor, so an image's kernels would miss on most nodes,
and it cannot be read from a read-only folder. Here, child processes compile for a whole level of
the architecture, and any process loads the result with its own settings of Numba left as they are.
"""

import hashlib
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba as _numba
from llvmlite import binding as llvm
from numba.core import caching as _caching

numba: Any = _numba  # Its types omit the settings and the classes used here.
caching: Any = _caching

_SEARCH = Path(__file__).parent
_X86_LEVEL_3 = "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"
# Windows allows a path 260 characters, and the names below the folder take up to 90.
_LONGEST_FOLDER = 160 if sys.platform == "win32" else sys.maxsize


@cache
def target() -> tuple[str, str | None]:
    """The processor to compile for and its features. One that the user has named is kept."""
    if numba.config.CPU_NAME is not None:
        return numba.config.CPU_NAME, numba.config.CPU_FEATURES
    features = llvm.get_host_cpu_features()
    return "x86-64-v3" if all(map(features.get, _X86_LEVEL_3)) else "generic", ""


@cache
def cache_folder() -> Path | None:
    """The first of the usual folders that has all the kernels, or can be written to."""
    name = _hashed(f"{numba.__version__} {platform.python_version()} {target()}".encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in numba.config.CACHE_DIR, _SEARCH / "__pycache__", Path(home, "entrepot"):
        if parent and len(str(folder := Path(parent, name).absolute())) <= _LONGEST_FOLDER:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if _marker(folder).exists() or os.access(folder, os.W_OK):
                    return folder
    return None


def is_compiled() -> bool:
    folder = cache_folder()
    return folder is not None and _marker(folder).exists()


def mark_compiled() -> None:
    if folder := cache_folder():
        _marker(folder).touch()


class _Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Names a kernel's folder by the source that it is compiled from, wherever that is."""

    def __init__(self, function: Callable[..., object], file: str) -> None:
        self._py_file, self._lineno = file, function.__code__.co_firstlineno
        self._cache_path = f"{cache_folder()}{os.sep}{_digest(Path(file).parent)}"

    @classmethod
    def from_function(cls, function: Callable[..., object], file: str) -> "_Locator":
        return cls(function, file)


class _Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Prefers the code that was compiled for the `target` to that for this process's processor."""

    _impl_class = _Implementation

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # The folder may be read-only.
            super().save_overload(signature, compiled)

    def _index_key(self, signature: object, generator: object) -> object:
        _, (triple, *_), code = own = super()._index_key(signature, generator)
        portable = signature, (triple, *target()), code
        return portable if portable in self._cache_file._load_index() else own


def _marker(folder: Path) -> Path:
    return folder / f"complete-{_digest(_SEARCH)}"


@cache
def _digest(package: Path) -> str:
    """A name for the compiled code in a package, and for what all packages share.

    Numba checks only a kernel's own file, and would go on running a stale copy of those it calls.
    """
    paths = sorted({*package.rglob("*.py"), *_SEARCH.glob("*.py")})
    sources = (path.read_bytes() for path in paths)
    return _hashed(b"".join(text for text in sources if b"jit import" in text or b"njit" in text))


def _hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]

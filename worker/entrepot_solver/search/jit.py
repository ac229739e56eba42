"""Compilation of the inner loops."""

import hashlib
import os
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as _numba
from llvmlite import binding as llvm

numba: Any = _numba  # its types omit the settings and options used here

Function = TypeVar("Function", bound=Callable[..., object])

# Infinity is a value here (a lane not on offer), so only the flags that respect it are set.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_SEARCH = Path(__file__).parent
_X86_LEVEL_3 = "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"


def kernel(function: Function, **options: bool) -> Function:
    """Compile a function on first use, cache it on disk, and let it run without the GIL."""
    chosen, folder = numba.config.CACHE_DIR, cache_folder()
    package = Path(function.__code__.co_filename).parent
    numba.config.CACHE_DIR = str(folder / _digest(package)) if folder else ""
    try:
        return cast(Function, numba.njit(cache=bool(folder), **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = chosen


def inner_kernel(function: Function) -> Function:
    """A kernel that creates no array, and so can do without counting references to them."""
    return kernel(function, _nrt=False)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call, which halves the time that takes."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A routine that creates no array, and so can do without counting references to them."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def shared(function: Function) -> Function:
    """An inner routine with several callers, which is too long to compile into each."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


@cache
def cache_folder() -> Path | None:
    """A writable folder for this installation's kernels, if there is one."""
    made_by = f"{numba.__version__} {platform.python_version()} {numba.config.CPU_NAME} {_SEARCH}"
    digest = hashlib.sha256(made_by.encode()).hexdigest()[:16]
    home = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "entrepot"
    for parent in filter(None, [numba.config.CACHE_DIR, _SEARCH / "__pycache__", home]):
        with suppress(OSError):
            (folder := Path(parent, digest)).mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def is_compiled() -> bool:
    folder = cache_folder()
    return folder is not None and (folder / f"complete-{_digest(_SEARCH)}").exists()


def mark_compiled(folder: Path) -> None:
    (folder / f"complete-{_digest(_SEARCH)}").touch()


@cache
def _digest(package: Path) -> str:
    """A name for the compiled code in a package, and for what all packages share.

    Numba checks only a kernel's own file, and would go on running a stale copy of those it calls.
    """
    paths = sorted({*package.rglob("*.py"), *_SEARCH.glob("*.py")})
    sources = (path.read_bytes() for path in paths)
    compiled = b"".join(text for text in sources if b"jit import" in text or b"njit" in text)
    return hashlib.sha256(compiled).hexdigest()[:16]


def _choose_portable_processor() -> None:
    """Numba keys its cache by the exact processor, so an image's kernels would miss on most nodes.

    A level of the architecture serves them all. A processor that the user has named is kept.
    """
    if numba.config.CPU_NAME is None:
        features = llvm.get_host_cpu_features()
        is_level_3 = all(features.get(feature) for feature in _X86_LEVEL_3)
        # Numba reads its settings from the environment again whenever that changes.
        os.environ["NUMBA_CPU_NAME"] = "x86-64-v3" if is_level_3 else "generic"
        os.environ["NUMBA_CPU_FEATURES"] = ""
        numba.config.reload_config()


_choose_portable_processor()

"""Compilation of the inner loops."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as _numba

numba: Any = _numba  # its types omit the settings and options used here

Function = TypeVar("Function", bound=Callable[..., object])

# Infinity is a value here (a lane not on offer), so only the flags that respect it are set.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function on first use, cache it on disk, and let it run without the GIL."""
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(Path(inspect.getfile(function)).parent, chosen))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = chosen


def routine(function: Function) -> Function:
    """Compile a function that only kernels call, which halves the time that takes."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A routine that creates no array, and so can do without counting references to them."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


@cache
def _cache_folder(package: Path, chosen: str) -> Path:
    """A folder named after all of a package's kernels.

    Numba checks only a kernel's own file, and would go on running a stale copy of those it calls.
    """
    sources = [path.read_bytes() for path in [Path(__file__), *sorted(package.glob("*.py"))]]
    digest = hashlib.sha256(
        b"".join(s for s in sources if b"jit import" in s or b"njit" in s)
    ).hexdigest()[:16]
    if chosen:
        return Path(chosen, digest)
    if os.access(package, os.W_OK):
        return package / "__pycache__" / digest
    return Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "entrepot" / digest

"""Compilation of the inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba as _numba

from entrepot_solver.search.kernel_cache import KernelCache, cache_folder

numba: Any = _numba  # its types omit the settings and options used here

Function = TypeVar("Function", bound=Callable[..., object])

# Infinity is a value here (a lane not on offer), so only the flags that respect it are set.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function, **options: bool) -> Function:
    """Compile a function on first use, cache it on disk, and let it run without the GIL."""
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if cache_folder():
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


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

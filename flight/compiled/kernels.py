"""Decorators for compiled functions.

`@kernel` is the usual one: compiled when compiled code calls it, and plain Python otherwise, so
it can be stepped through in a debugger. `@entry_point` marks the few places where Python enters
compiled code. Neither may allocate, which keeps the control loop's memory and timing flat.
"""

import gc
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from flight.compiled.cache import cache_folder
from flight.compiled.linking import make_linkable
from flight.compiled.records import Record

Function = TypeVar("Function", bound=Callable[..., Any])

# Dividing by zero gives inf or NaN, which the control step checks for, rather than an exception.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    make_linkable(function, inline=False)
    return function


def inlined_kernel(function: Function) -> Function:
    """For the few hot kernels that LLVM would not inline by itself. It slows compilation."""
    make_linkable(function, inline=True)
    return function


def entry_point(function: Function) -> Function:
    """Compile on the first call, and keep the result on disk."""
    return cast(Function, _cached(numba.njit, function, no_cfunc_wrapper=True, **_OPTIONS))


@cache
def as_c_function(function: Callable[[Any], None], argument: type[Record]) -> Any:
    """Compile a function of one record now. The result has an `address` for `call_at`."""
    signature = numba.void(numba.from_dtype(argument.dtype))
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and scanning them slows it by a fifth
    try:
        return _cached(numba.cfunc, function, signature, **_OPTIONS)
    finally:
        if collecting:
            gc.enable()


def _cached(compiler: Any, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    folder = cache_folder(function.__module__, Path(inspect.getfile(function)).resolve())
    config: Any = numba.config
    usual_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return compiler(*arguments, cache=folder is not None, **options)(function)
    finally:
        config.CACHE_DIR = usual_folder

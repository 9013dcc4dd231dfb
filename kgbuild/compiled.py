"""Compiling a loop to machine code."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, without the interpreter lock, and keep the result on disk for later runs."""
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:
        # A read-only installation with a read-only home has nowhere to cache.
        return numba.njit(function, nogil=True, error_model="numpy")

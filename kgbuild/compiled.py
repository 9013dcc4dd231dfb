"""Compiling loops to machine code, and the threads that run them."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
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


def worker_threads() -> Executor:
    """One thread for each core that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)

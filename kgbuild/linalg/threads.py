"""Working through a matrix's blocks on threads. NumPy and the compiled loops release the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from kgbuild.support.parallel import parallel_map, thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")

# So few blocks are done before threads would have started.
_FEW_ITEMS = 2


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """The results in order, so that sums of them do not depend on the threads. Few are held at a time."""
    _keep_freed_blocks()
    threads = thread_count()
    if threads == 1 or len(items) <= _FEW_ITEMS:
        yield from map(function, items)
        return
    with one_blas_thread():
        yield from parallel_map(function, items, _workers(threads, os.getpid()), ahead=2 * threads)


def for_each(function: Callable[[Item], None], items: Sequence[Item]) -> None:
    deque(in_parallel(function, items), maxlen=0)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The linear algebra's own threads would compete with ours, and go on spinning after each product."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@lru_cache(maxsize=1)
def _workers(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept, since a fit hands out work thousands of times. A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(threads)


@cache
def _keep_freed_blocks() -> None:
    """glibc hands freed arrays back to the system until it has seen a larger one freed, of up to 32 MiB.

    Without this every temporary block is paged in afresh, which takes several times as long as the arithmetic.
    """
    np.empty(31 << 20, np.uint8)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()

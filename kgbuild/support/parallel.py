"""Running work on threads, in order and in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from contextvars import ContextVar
from itertools import repeat, takewhile
from typing import TypeVar

import pyarrow as pa
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_LIMIT: ContextVar[int | None] = ContextVar("threads", default=None)


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: Executor | int, *, ahead: int
) -> Generator[Result, None, None]:
    """The results in order. Unlike `Executor.map`, it starts only `ahead` items beyond the result in use.

    `threads` is a pool to share, or the size of one that lasts until the results are used up or closed.
    """
    started: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) if isinstance(threads, int) else nullcontext(threads) as pool:
        try:
            for item in items:
                started.append(pool.submit(function, item))
                del item
                if len(started) > ahead:
                    yield started.popleft().result()
            while started:
                yield started.popleft().result()
        finally:
            for future in started:
                future.cancel()


def prefetched(items: Iterator[Item]) -> Iterator[Item]:
    """Make each item while the one before it is in use. None of them may be None."""
    if thread_count() == 1:
        yield from items
        return
    with closing(parallel_map(lambda each: next(each, None), repeat(items), 1, ahead=1)) as made:
        yield from takewhile(lambda item: item is not None, made)


def thread_count() -> int:
    """The limit in force, or else one for each core that this process may use."""
    # Batch systems set numba's variable, and importing numba to ask it would slow down every command.
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _LIMIT.get() or (asked.isdecimal() and int(asked)) or cores or 1


def worker_threads() -> Executor:
    return ThreadPoolExecutor(thread_count())


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Hold our own threads, Arrow's and the linear algebra's to this number."""
    if threads is None:
        yield
        return
    token, usual = _LIMIT.set(threads), pa.cpu_count()
    pa.set_cpu_count(threads)
    try:
        with threadpool_limits(threads):
            yield
    finally:
        pa.set_cpu_count(usual)
        _LIMIT.reset(token)

"""Counting the pairs in pieces of a cohort, on the workers of a Dask cluster."""

import logging
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from kgbuild import version
from kgbuild.counting.kernel import SparseRows, count_rows
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.pair_counter import CountJob
from kgbuild.counting.records import Records
from kgbuild.counting.running_sums import split_rows
from kgbuild.counting.windows import PieceWindows, find_windows
from kgbuild.errors import InputError
from kgbuild.settings import CountSettings
from kgbuild.support.arrays import Int32s

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 30
# A batch system may take a while to replace the workers that it stopped.
_NO_WORKER_SECONDS = 300
_POLL_SECONDS = 1
_BLOCKS_IN_A_TASK = 8
_BYTES_IN_FLIGHT_PER_EVENT = 12
_INSTALL = "Install the same kgbuild[cluster] wherever workers and the scheduler run, and start them again."


@contextmanager
def cluster_counter(address: str) -> Iterator["ClusterCounter"]:
    """Connect, and refuse a cluster that cannot do the work before any is started."""
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install kgbuild with its `cluster` extra: pip install '.[cluster]'"
        ) from None
    # Records travel inside the tasks, which makes them large, so that the scheduler can rerun a lost worker's.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}), _without_tracebacks():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). "
                "Give --scheduler the address that `dask scheduler` printed, such as tcp://10.0.0.5:8786."
            ) from error
        with closing(client):
            yield ClusterCounter(client, address)


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs one for a lost scheduler, which is reported here in words."""
    logger = logging.getLogger("distributed.client")

    def has_none(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger.addFilter(has_none)
    try:
        yield
    finally:
        logger.removeFilter(has_none)


class ClusterCounter:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        with self._reporting():
            self._await_workers(_FIRST_WORKER_SECONDS)
            for worker, outcome in client.run(_check_version, version.__version__, on_error="return").items():
                if outcome is not None:
                    raise InputError(f"The worker at {worker} cannot count: {outcome}. {_INSTALL}")
            log.info(f"Counting on {len(client.nthreads())} worker(s) with {self._threads()} thread(s) in all.")

    def piece_events(self, events: int, plan: MemoryPlan) -> int:
        with self._reporting():
            return min(plan.piece_events, events // (2 * max(1, self._threads())))

    def count(
        self, jobs: Iterable[CountJob], codes: int, settings: CountSettings, plan: MemoryPlan
    ) -> Generator[SparseRows]:
        most_pieces = max(2, plan.budget // 8 // (plan.piece_events * _BYTES_IN_FLIGHT_PER_EVENT))
        started: deque[deque[Any]] = deque()
        for job in jobs:
            records, weights = job.load()
            with self._reporting():
                started.append(self._start(_for_workers(records), weights, job.rows, codes, settings, plan))
                pieces = min(most_pieces, self._threads() + 1)
            while len(started) > pieces:
                yield from self._collect(started.popleft())
        while started:
            yield from self._collect(started.popleft())

    def _start(
        self, records: Records, weights: Int32s, rows: range, codes: int, settings: CountSettings, plan: MemoryPlan
    ) -> deque[Any]:
        submit = self._client.submit
        windows = submit(_find_windows, version.__version__, *records, weights, codes, settings, pure=False)
        blocks = split_rows(rows, codes, plan.block_cells)
        return deque(
            submit(_count_blocks, version.__version__, windows, blocks[first : first + _BLOCKS_IN_A_TASK], pure=False)
            for first in range(0, len(blocks), _BLOCKS_IN_A_TASK)
        )

    def _collect(self, tasks: deque[Any]) -> Iterator[SparseRows]:
        """Results wait on the workers, and each is fetched once, so a task that ran twice is not added twice."""
        while tasks:
            with self._reporting():
                blocks = self._result(tasks.popleft())
            yield from blocks

    def _result(self, task: Any) -> list[SparseRows]:
        from distributed import wait

        while not task.done():
            try:
                with self._client.as_current():
                    wait(task, timeout=_POLL_SECONDS)  # type: ignore[no-untyped-call]
            except TimeoutError:
                self._await_workers(_NO_WORKER_SECONDS)
        return task.result(timeout=_NO_WORKER_SECONDS)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _await_workers(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._threads():
            if time.monotonic() > deadline:
                raise InputError(
                    f"The scheduler at {self._address} has had no workers for {seconds:g} seconds. "
                    f"Start some with `dask worker {self._address}`, and count again."
                )
            time.sleep(_POLL_SECONDS / 5)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            # Dask has no root exception, and passes on whatever a worker raised.
            raise InputError(
                f"Counting on the cluster at {self._address} failed ({type(error).__name__}: {error}). Look at the "
                "logs of the scheduler and the workers, check that they have this kgbuild, and count again."
            ) from error


def _for_workers(records: Records) -> Records:
    """Days count from the first event that is sent."""
    starts, day, code, origin = records
    day = day - np.repeat(day[starts[:-1]], np.diff(starts))
    return Records(starts, day, code, origin)


def _check_version(expected: str) -> None:
    if version.__version__ != expected:
        raise RuntimeError(f"it has kgbuild {version.__version__}, and this is {expected}")


def _find_windows(
    expected: str, starts: Any, day: Any, code: Any, origin: Any, weights: Int32s, codes: int, settings: CountSettings
) -> PieceWindows:
    # A worker may have joined since the check at the start.
    _check_version(expected)
    return find_windows(Records(starts, day, code, origin), weights, codes, settings)


def _count_blocks(expected: str, windows: PieceWindows, blocks: list[range]) -> list[SparseRows]:
    _check_version(expected)
    return [count_rows(windows, rows) for rows in blocks]

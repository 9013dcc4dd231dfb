"""Counting the pairs in pieces of a cohort, on this machine's threads."""

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from kgbuild.counting.kernel import SparseRows, count_rows
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.records import Records
from kgbuild.counting.running_sums import split_by_size
from kgbuild.counting.windows import PieceWindows, find_windows
from kgbuild.settings import CountSettings
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.parallel import parallel_map, thread_count, worker_threads

_PAIRS_THAT_COST_A_CELL = 32


class CountJob(NamedTuple):
    """Some matrix rows to count in one piece. `load` gives its records and their weights."""

    load: Callable[[], tuple[Records, Int32s]]
    rows: range


class PairCounter(Protocol):
    def piece_events(self, events: int, plan: MemoryPlan) -> int:
        """How many of a cohort's events a piece should hold."""

    def count(
        self, jobs: Iterable[CountJob], codes: int, settings: CountSettings, plan: MemoryPlan
    ) -> Generator[SparseRows]:
        """Every row of every job, in order, in blocks with at most the plan's number of non-zero cells."""


class ThreadCounter:
    def piece_events(self, events: int, plan: MemoryPlan) -> int:
        return plan.piece_events

    def count(
        self, jobs: Iterable[CountJob], codes: int, settings: CountSettings, plan: MemoryPlan
    ) -> Generator[SparseRows]:
        def prepare(job: CountJob) -> tuple[PieceWindows, range]:
            return find_windows(*job.load(), codes, settings), job.rows

        with worker_threads() as threads:
            blocks = (
                (windows, block)
                for windows, rows in parallel_map(prepare, jobs, threads, ahead=1)
                for block in split_by_size(rows, _sizes(windows, rows), plan.block_cells)
            )
            yield from parallel_map(lambda task: count_rows(*task), blocks, threads, ahead=2 * thread_count())


def _sizes(windows: PieceWindows, rows: range) -> Int64s:
    """The most cells that each row can have, and more for a row with much work, so that the threads share it."""
    reach = windows.every.reach[rows.start : rows.stop]
    width = len(windows.every.reach) - np.arange(rows.start, rows.stop)
    return np.minimum(width, reach) + np.minimum(reach // _PAIRS_THAT_COST_A_CELL, 8 * width)

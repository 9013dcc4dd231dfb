"""Counting the pairs of one fold on several threads."""

from concurrent.futures import Executor

import numpy as np
from scipy.sparse import csr_array

from kgbuild.counting import kernel
from kgbuild.counting.kernel import Int32s, Int64s
from kgbuild.counting.records import Fold
from kgbuild.settings import CountSettings

_CELLS_PER_TASK = 1 << 21
_EVENTS_PER_TASK = 1 << 16


def count_pairs(fold: Fold, codes: int, settings: CountSettings, threads: Executor) -> csr_array:
    """The upper triangle of the fold's symmetric counts, diagonal included."""
    if settings.window_unit == "days":
        first, end = kernel.day_windows(fold.starts, fold.day, settings.window)
    else:
        first, end = kernel.event_windows(fold.starts, settings.window)
    row_starts, positions = kernel.group_positions(fold.code, codes)

    def count_rows(first_row: int, end_row: int) -> tuple[Int64s, Int32s, Int64s]:
        return kernel.count_rows(first_row, end_row, row_starts, positions, first, end, fold.code)

    # A new task starts whenever the rows so far hold enough events or enough cells.
    task_of_row = row_starts[:-1] // _EVENTS_PER_TASK + np.arange(codes) * codes // _CELLS_PER_TASK
    first_rows = np.unique(task_of_row, return_index=True)[1].tolist()
    parts = threads.map(count_rows, first_rows, [*first_rows[1:], codes])
    lengths, columns, counts = map(np.concatenate, zip(*parts, strict=True))
    return upper_triangle(lengths, columns, counts)


def upper_triangle(lengths: Int64s, columns: Int32s, counts: Int64s) -> csr_array:
    """A sparse matrix from each row's number of cells, and the cells in row order."""
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return csr_array((counts, columns, starts), shape=(len(lengths), len(lengths)))

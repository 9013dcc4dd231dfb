"""Counting the pairs of one fold on several threads."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from kgbuild.counting import kernel
from kgbuild.counting.kernel import Int32s, Int64s
from kgbuild.counting.records import Fold
from kgbuild.settings import CountSettings
from kgbuild.sparse import upper_triangle

_CELLS_PER_TASK = 1 << 21
_EVENTS_PER_TASK = 1 << 16


class PairCounts(NamedTuple):
    """Upper triangles with the same cells. In `damped` each pair adds its patient's weight instead of 1."""

    plain: csr_array
    damped: csr_array


def count_pairs(fold: Fold, codes: int, settings: CountSettings, threads: Executor) -> PairCounts:
    if settings.window_unit == "days":
        first, end = kernel.day_windows(fold.starts, fold.day, settings.window)
    else:
        first, end = kernel.event_windows(fold.starts, settings.window)
    row_starts, positions = kernel.group_positions(fold.code, codes)
    weight = np.repeat(fold.weights, np.diff(fold.starts))

    def count_rows(first_row: int, end_row: int) -> tuple[Int64s, Int32s, Int64s, Int64s]:
        return kernel.count_rows(first_row, end_row, row_starts, positions, first, end, fold.code, weight)

    # A new task starts whenever the rows so far hold enough events or enough cells.
    task_of_row = row_starts[:-1] // _EVENTS_PER_TASK + np.arange(codes) * codes // _CELLS_PER_TASK
    first_rows = np.unique(task_of_row, return_index=True)[1].tolist()
    parts = threads.map(count_rows, first_rows, [*first_rows[1:], codes])
    lengths, columns, plain, damped = map(np.concatenate, zip(*parts, strict=True))
    return PairCounts(upper_triangle(lengths, columns, plain), upper_triangle(lengths, columns, damped))

"""Running sums for a band of the matrix's rows."""

from itertools import pairwise

import numpy as np

from kgbuild.counting.kernel import SparseRows, take_cells
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled


def cells_in(rows: range, codes: int) -> int:
    """From the diagonal rightwards."""
    return len(rows) * (2 * codes - rows.start - rows.stop + 1) // 2


def split_rows(rows: range, codes: int, cells: int) -> list[range]:
    """Consecutive ranges of at most so many cells, or of one row."""
    return split_by_size(rows, codes - np.arange(rows.start, rows.stop), cells)


def split_by_size(rows: range, sizes: Int64s, most: int) -> list[range]:
    before = np.concatenate([[0], np.cumsum(sizes)])
    cuts = [0]
    while cuts[-1] < len(rows):
        cuts.append(max(cuts[-1] + 1, int(np.searchsorted(before, before[cuts[-1]] + most, side="right")) - 1))
    return [rows[first:end] for first, end in pairwise(cuts)]


class BandSums:
    """Every cell has a place, so the memory is the same however many patients are added."""

    def __init__(self, rows: range, codes: int) -> None:
        self.rows, self._codes = rows, codes
        self._sums = np.zeros((cells_in(rows, codes), 2), np.int64)

    def add(self, cells: SparseRows) -> None:
        """Rows below the band are passed over."""
        if rows := range(cells.first_row, min(cells.rows.stop, self.rows.stop)):
            lengths = cells.lengths[: len(rows)]
            _add(self._of(rows), rows.start, self._codes, lengths, cells.columns, cells.plain, cells.damped)

    def take(self, rows: range) -> SparseRows:
        return SparseRows(rows.start, *_take(self._of(rows), rows.start, rows.stop, self._codes))

    def _of(self, rows: range) -> Int64s:
        first = cells_in(range(self.rows.start, rows.start), self._codes)
        return self._sums[first : first + cells_in(rows, self._codes)]


@compiled
def _add(
    sums: Int64s, first_row: int, codes: int, lengths: Int64s, columns: Int32s, plain: Int64s, damped: Int64s
) -> None:
    cell = diagonal = 0
    for step in range(len(lengths)):
        row = first_row + step
        for each in range(np.uint64(cell), np.uint64(cell + lengths[step])):
            place = np.uint64(diagonal + columns[each] - row)
            sums[place, 0] += plain[each]
            sums[place, 1] += damped[each]
        cell += lengths[step]
        diagonal += codes - row


@compiled
def _take(sums: Int64s, first_row: int, end_row: int, codes: int) -> tuple[Int64s, Int32s, Int64s, Int64s]:
    lengths, columns = np.zeros(end_row - first_row, np.int64), np.empty(len(sums) + 1, np.int32)
    plain, damped = np.empty(len(sums) + 1, np.int64), np.empty(len(sums) + 1, np.int64)
    cells = diagonal = 0
    for row in range(first_row, end_row):
        filled = take_cells(sums[diagonal : diagonal + codes - row], row, columns, plain, damped, cells)
        lengths[row - first_row], cells = filled - cells, filled
        diagonal += codes - row
    return lengths, columns[:cells].copy(), plain[:cells].copy(), damped[:cells].copy()

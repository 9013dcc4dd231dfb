"""The loop that counts pairs, on this machine's threads and on a cluster's workers alike.

Counting goes one matrix row at a time. A row's sums fit in the processor's cache, no two threads share a cell,
and no thread needs a matrix of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting.windows import PieceWindows, Windows
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled, prefetch

# A row with few pairs is searched for them only in the strips of 2^3 columns that it touched.
_STRIP_BITS = 3
# A row's spans lie all over the piece, and waiting for each would take a third of the time.
_SPANS_AHEAD = 4
_CODES_IN_A_CACHE_LINE = 32
_LINES_AHEAD = 4


class SparseRows(NamedTuple):
    """The non-zero cells of some consecutive rows, from the diagonal rightwards. `lengths` has each row's number."""

    first_row: int
    lengths: Int64s
    columns: Int32s
    plain: Int64s
    damped: Int64s

    @property
    def rows(self) -> range:
        return range(self.first_row, self.first_row + len(self.lengths))

    def grand_totals(self) -> tuple[int, int]:
        """What the cells add to the sums of the whole symmetric matrices, plain and damped."""
        used = np.flatnonzero(self.lengths)
        firsts = (np.cumsum(self.lengths) - self.lengths)[used]
        diagonal = firsts[self.columns[firsts] == self.first_row + used]
        plain, damped = (2 * int(layer.sum()) - int(layer[diagonal].sum()) for layer in (self.plain, self.damped))
        return plain, damped


def count_rows(windows: PieceWindows, rows: range) -> SparseRows:
    return SparseRows(rows.start, *_count_rows(windows.every, windows.same_origin, rows.start, rows.stop))


@compiled
def _count_rows(
    every: Windows, same_origin: Windows, first_row: int, end_row: int
) -> tuple[Int64s, Int32s, Int64s, Int64s]:
    codes = len(every.reach)
    capacity = 1
    for row in range(first_row, end_row):
        capacity += min(codes - row, every.reach[row])
    lengths, columns = np.zeros(end_row - first_row, np.int64), np.empty(capacity, np.int32)
    plain, damped = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    sums, touched = np.zeros((codes, 2), np.int64), np.zeros((codes >> _STRIP_BITS) + 1, np.bool_)
    cells = 0
    for row in range(first_row, end_row):
        if every.reach[row] == 0:
            continue
        spans = every.spans[every.row_starts[row] : every.row_starts[row + 1]]
        _add_spans(sums, spans, every.code, 1)
        # No event pairs with itself, and a code's recurrence counts whatever its origin.
        diagonal = sums[row, 0] - every.own[row, 0], sums[row, 1] - every.own[row, 1]
        related = same_origin.spans[same_origin.row_starts[row] : same_origin.row_starts[row + 1]]
        _add_spans(sums, related, same_origin.code, -1)
        sums[row, 0], sums[row, 1] = diagonal

        cells_before = cells
        if 8 * every.reach[row] > codes - row:
            cells = take_cells(sums[row:], row, columns, plain, damped, cells)
        else:
            _mark_strips(touched, spans, every.code)
            for strip in range(row >> _STRIP_BITS, len(touched)):
                if touched[strip]:
                    touched[strip] = False
                    first = max(row, strip << _STRIP_BITS)
                    cells = take_cells(sums[first : (strip + 1) << _STRIP_BITS], first, columns, plain, damped, cells)
        # What gathers left of the diagonal is never cleared: later rows start further right.
        lengths[row - first_row] = cells - cells_before
    return lengths, columns[:cells].copy(), plain[:cells].copy(), damped[:cells].copy()


@compiled
def take_cells(sums: Int64s, first_column: int, columns: Int32s, plain: Int64s, damped: Int64s, cells: int) -> int:
    """Move the non-zero sums to the lists, which hold `cells` so far and need room for one more than they will hold."""
    filled = np.uint64(cells)
    for step in range(len(sums)):
        count = sums[step, 0]
        columns[filled], plain[filled], damped[filled] = first_column + step, count, sums[step, 1]
        sums[step, 0] = sums[step, 1] = 0
        filled += np.uint64(count != 0)
    return np.int64(filled)  # type: ignore[return-value]


@compiled
def _mark_strips(touched: NDArray[np.bool_], spans: Int32s, code: NDArray[np.uint16]) -> None:
    for span in range(len(spans)):
        for position in range(spans[span, 0], spans[span, 1]):
            touched[code[position] >> _STRIP_BITS] = True


@compiled
def _add_spans(sums: Int64s, spans: Int32s, code: NDArray[np.uint16], sign: int) -> None:
    """Add the codes in each span. Where spans overlap, one pass serves them all, so no record costs its square."""
    opened = closed = position = 0
    while closed < len(spans):
        # Taking spans in order needs their ends in order too; the tail of a sequence waits its turn.
        can_open = opened < len(spans) and (
            opened == closed or (spans[opened, 0] < spans[closed, 1] and spans[opened - 1, 1] <= spans[opened, 1])
        )
        boundary = spans[opened, 0] if can_open else spans[closed, 1]
        if opened > closed:
            times = sign * (opened - closed)
            weighted = times * spans[closed, 2]
            for place in range(np.uint64(position), np.uint64(boundary)):
                other = code[place]
                sums[other, 0] += times
                sums[other, 1] += weighted
        position = boundary
        if can_open:
            coming = spans[min(opened + _SPANS_AHEAD, len(spans) - 1), 0]
            for line in range(_LINES_AHEAD):
                prefetch(code, coming + line * _CODES_IN_A_CACHE_LINE)
            opened += 1
        else:
            closed += 1

"""For each pair of codes in a band of rows, how many patients have both, together, and in each order.

A patient's pairs number half the square of their codes, so each must cost very little. A cell's six numbers share one
64-bit word, and a patient adds to them all at once. Only a pair of two common codes can fill its ten bits, so only
those have wide sums as well, to which a row's words are moved before they can overflow.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting.histories import Histories, Shorts
from kgbuild.counting.kernel import _CODES_IN_A_CACHE_LINE, _LINES_AHEAD, _SPANS_AHEAD, _add_spans
from kgbuild.counting.sorting import Days
from kgbuild.counting.windows import PieceWindows
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled, prefetch

NUMBERS = ("both", "together", "row_first", "column_first", "row_leads", "column_leads")

_FIELDS = len(NUMBERS)
_BITS = 10
_FULL = (1 << _BITS) - 1
_WORD_BYTES, _WIDE_BYTES = 8, 4 * _FIELDS

# What can be true of a pair in one patient. The sum of those that are is the pair's case.
_NEAR, _ROW_STARTS_FIRST, _COLUMN_STARTS_FIRST, _ROW_ENDS_LAST, _COLUMN_ENDS_LAST, _ON_DAY_0 = 1, 2, 4, 8, 16, 32

# As wide as the days that they come from, which is quicker than packing them into bytes.
Cases = NDArray[np.uint32]


class PatientSums(NamedTuple):
    """The cells right of the diagonal. The band's i-th row has words[word_starts[i]:word_starts[i + 1]].

    Its wide sums are found likewise, and belong to the last so many of the `common` codes. `unmoved` has the number of
    patients in each row since its words were last moved.
    """

    first_row: int
    words: Int64s
    word_starts: Int64s
    wide: Int32s
    wide_starts: Int64s
    common: Int64s
    unmoved: Int64s


def row_bytes(patients: Int64s) -> Int64s:
    """The memory that each row needs, from each code's number of patients."""
    words, wide = _row_lengths(patients)
    return words * _WORD_BYTES + wide * _WIDE_BYTES


def empty_sums(rows: range, patients: Int64s) -> PatientSums:
    word_starts, wide_starts = (
        np.append(0, np.cumsum(each[rows.start : rows.stop])) for each in _row_lengths(patients)
    )
    words, wide = np.zeros(word_starts[-1], np.int64), np.zeros((wide_starts[-1], _FIELDS), np.int32)
    common = np.flatnonzero(patients > _FULL)
    return PatientSums(rows.start, words, word_starts, wide, wide_starts, common, np.zeros(len(rows), np.int64))


def _row_lengths(patients: Int64s) -> tuple[Int64s, Int64s]:
    common = patients > _FULL
    return np.arange(len(patients), dtype=np.int64)[::-1], common * (common.sum() - np.cumsum(common))


def words_by_case(*, dated: bool) -> Int64s:
    """What a patient adds to a pair's word. Without dates there is no order."""
    words = np.zeros(2 * _ON_DAY_0, np.int64)
    for case, (field, name) in product(range(len(words)), enumerate(NUMBERS)):
        first = bool(case & _ROW_STARTS_FIRST) - bool(case & _COLUMN_STARTS_FIRST)
        last = bool(case & _ROW_ENDS_LAST) - bool(case & _COLUMN_ENDS_LAST)
        new = not case & _ON_DAY_0
        counts = {
            "both": True,
            "together": bool(case & _NEAR),
            "row_first": dated and first > 0,
            "column_first": dated and first < 0,
            "row_leads": dated and new and first > last,
            "column_leads": dated and new and first < last,
        }
        words[case] += counts[name] << (field * _BITS)
    return words


def add_patients(sums: PatientSums, histories: Histories, windows: PieceWindows, by_case: Int64s, rows: range) -> None:
    """Threads may add to different rows at once."""
    codes = len(windows.every.reach)
    cases, pairs = np.zeros(codes, np.uint32), np.zeros((codes, 2), np.int64)
    _add_patients(sums, histories, windows, by_case, rows.start, rows.stop, cases, pairs)


def cells_of(sums: PatientSums, rows: range) -> tuple[Int32s, Int32s, Int32s]:
    """The row and the column of each pair that some patient has, and an array for each of NUMBERS."""
    first, end = sums.word_starts[[rows.start - sums.first_row, rows.stop - sums.first_row]]
    room = np.count_nonzero(sums.words[first:end])
    room += sums.wide_starts[rows.stop - sums.first_row] - sums.wide_starts[rows.start - sums.first_row]
    cells = np.empty((2 + _FIELDS, min(room, end - first)), np.int32)
    filled = _copy_cells(sums, rows.start, rows.stop, cells)
    return cells[0, :filled], cells[1, :filled], cells[2:, :filled]


@compiled
def _add_patients(
    sums: PatientSums,
    histories: Histories,
    windows: PieceWindows,
    by_case: Int64s,
    first_row: int,
    end_row: int,
    cases: Cases,
    pairs: Int64s,
) -> None:
    """`cases` is by place in a history, and `pairs` by code. Entry `own` of a patient's history is the row's code."""
    starts, ends, code, first_day, last_day, place_of_event, place_of_span = histories
    every, same_origin = windows
    spans, related = every.spans, same_origin.spans
    for row in range(first_row, end_row):
        step = row - sums.first_row
        words = sums.words[sums.word_starts[step] : sums.word_starts[step + 1]]
        span, end_span = every.row_starts[row], every.row_starts[row + 1]
        kin, end_kin = same_origin.row_starts[row], same_origin.row_starts[row + 1]
        while span < end_span:
            patient, first_span, first_kin = spans[span, 2], span, kin
            while span < end_span and spans[span, 2] == patient:
                span += 1
            while kin < end_kin and related[kin, 2] == patient:
                kin += 1
            start, end = starts[patient], ends[patient]
            own = start + place_of_span[first_span]

            for place in range(np.uint64(own - start), np.uint64(end - start)):
                cases[place] = 0
            if kin == first_kin:
                _mark_near(cases, spans, first_span, span, place_of_event)
            else:
                # Events of one origin are no pair, so the pairs must be counted to see whether any is left.
                _add_spans(pairs, spans[first_span:span], every.code, 1)
                _add_spans(pairs, related[first_kin:kin], same_origin.code, -1)
                for entry in range(own + 1, end):
                    cases[entry - start] = _NEAR * (pairs[code[entry], 0] > 0)
                    pairs[code[entry], 0] = 0
            _mark_order(cases, first_day, last_day, start, own, end)

            if sums.unmoved[step] == _FULL:
                _move_to_wide(sums, row)
            sums.unmoved[step] += 1
            _add_cases(words, cases, by_case, code, start, own, end)
        # What gathers in `pairs` left of the diagonal is never cleared: later rows start further right.


@compiled
def _mark_near(cases: Cases, spans: Int32s, first_span: int, end_span: int, place_of_event: Shorts) -> None:
    """No event is visited twice, so no record costs its square."""
    done = 0
    for span in range(first_span, end_span):
        coming = spans[min(span + _SPANS_AHEAD, len(spans) - 1), 0]
        for line in range(_LINES_AHEAD):
            prefetch(place_of_event, coming + line * _CODES_IN_A_CACHE_LINE)
        for event in range(np.uint64(max(done, spans[span, 0])), np.uint64(spans[span, 1])):
            cases[place_of_event[event]] = _NEAR
        done = max(done, spans[span, 1])


@compiled
def _mark_order(cases: Cases, first_day: Days, last_day: Days, start: int, own: int, end: int) -> None:
    """It has no branch, so that the processor can take many codes at once."""
    first, last = first_day[own], last_day[own]
    for entry in range(np.uint64(own + 1), np.uint64(end)):
        other_first, other_last = first_day[entry], last_day[entry]
        cases[np.uint64(entry) - np.uint64(start)] |= (
            _ROW_STARTS_FIRST * (first < other_first)
            | _COLUMN_STARTS_FIRST * (first > other_first)
            | _ROW_ENDS_LAST * (last > other_last)
            | _COLUMN_ENDS_LAST * (last < other_last)
            | _ON_DAY_0 * ((first == 0) | (other_first == 0))
        )


@compiled
def _add_cases(words: Int64s, cases: Cases, by_case: Int64s, code: Shorts, start: int, own: int, end: int) -> None:
    first_column = code[own] + 1
    for entry in range(np.uint64(own + 1), np.uint64(end)):
        words[np.uint64(code[entry] - first_column)] += by_case[cases[np.uint64(entry) - np.uint64(start)]]


@compiled
def _move_to_wide(sums: PatientSums, row: int) -> None:
    step = row - sums.first_row
    end = sums.wide_starts[step + 1]
    for cell in range(sums.wide_starts[step], end):
        word = sums.word_starts[step] + sums.common[len(sums.common) - end + cell] - row - 1
        for field in range(_FIELDS):
            sums.wide[cell, field] += (sums.words[word] >> (field * _BITS)) & _FULL
        sums.words[word] = 0
    sums.unmoved[step] = 0


@compiled
def _copy_cells(sums: PatientSums, first_row: int, end_row: int, cells: Int32s) -> int:
    _, words, word_starts, wide, wide_starts, common, _ = sums
    filled = 0
    for row in range(first_row, end_row):
        step = row - sums.first_row
        cell, end = wide_starts[step], wide_starts[step + 1]
        for word in range(word_starts[step], word_starts[step + 1]):
            column = row + 1 + word - word_starts[step]
            is_wide = cell < end and common[len(common) - end + cell] == column
            if words[word] or (is_wide and wide[cell, 0]):
                cells[0, filled], cells[1, filled] = row, column
                for field in range(_FIELDS):
                    moved = wide[cell, field] if is_wide else 0
                    cells[2 + field, filled] = moved + ((words[word] >> (field * _BITS)) & _FULL)
                filled += 1
            cell += is_wide
    return filled

"""The compiled loops that put rows in order. A row is one 64-bit number: its day in the upper half, its code set below.

A record's days span few bytes, so a radix sort takes a pass or two where NumPy's would need a call for each patient.
"""

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled

Days = NDArray[np.uint32]

_SHORT_RECORD = 48


@compiled
def tally(values: Int32s, size: int) -> Int64s:
    """`numpy.bincount` without its 64-bit copy, and without the interpreter lock."""
    counts = np.zeros(size, np.int64)
    for value in values:
        counts[value] += 1
    return counts


@compiled
def pack_by_patient(patient: Int32s, day: Int32s, code_set: Int32s, place: Int64s, starts: Int64s) -> Int64s:
    """Each patient's rows together in the order read, from `starts[place[patient]]` on."""
    filled = starts.copy()
    rows = np.empty(len(patient), np.int64)
    for row in range(len(patient)):
        own = place[patient[row]]
        rows[filled[own]] = (np.int64(day[row]) << 32) | code_set[row]
        filled[own] += 1
    return rows


@compiled
def join_stretches(rows: Int64s, lengths: Int64s, place: Int64s, starts: Int64s) -> Int64s:
    """The same for rows that come in stretches of one patient."""
    filled = starts.copy()
    joined = np.empty(len(rows), np.int64)
    row = 0
    for stretch in range(len(lengths)):
        first = filled[place[stretch]]
        for step in range(lengths[stretch]):
            joined[first + step] = rows[row + step]
        row += lengths[stretch]
        filled[place[stretch]] += lengths[stretch]
    return joined


@compiled
def sort_by_day(starts: Int64s, rows: Int64s, spare: Int64s) -> tuple[Int32s, Days, Int32s]:
    """Each record's first day, its days from that, and its code sets. The sort is stable, and overwrites its arrays."""
    day, code_set = np.empty(len(rows), np.uint32), np.empty(len(rows), np.int32)
    first_day, slots = np.empty(len(starts) - 1, np.int32), np.empty(257, np.int64)
    for patient in range(len(starts) - 1):
        first, end = starts[patient], starts[patient + 1]
        record = rows[first:end]
        if len(record) <= _SHORT_RECORD:
            _insertion_sort(record)
        else:
            record = _radix_sort(record, spare[: len(record)], slots)
        first_day[patient] = record[0] >> 32
        for row in range(len(record)):
            day[first + row] = (record[row] >> 32) - (record[0] >> 32)
            code_set[first + row] = record[row] & 0xFFFFFFFF
    return first_day, day, code_set


@compiled
def _insertion_sort(record: Int64s) -> None:
    for sorted_rows in range(1, len(record)):
        row, place = record[sorted_rows], sorted_rows
        while place and record[place - 1] >> 32 > row >> 32:
            record[place] = record[place - 1]
            place -= 1
        record[place] = row


@compiled
def _radix_sort(record: Int64s, spare: Int64s, slots: Int64s) -> Int64s:
    earliest = latest = record[0] >> 32
    for row in record:
        earliest, latest = min(earliest, row >> 32), max(latest, row >> 32)
    shift = 0
    while (latest - earliest) >> shift:
        slots[:] = 0
        for row in record:
            slots[((((row >> 32) - earliest) >> shift) & 255) + 1] += 1
        for digit in range(256):
            slots[digit + 1] += slots[digit]
        for row in record:
            digit = (((row >> 32) - earliest) >> shift) & 255
            spare[np.uint64(slots[digit])] = row
            slots[digit] += 1
        record, spare = spare, record
        shift += 8
    return record

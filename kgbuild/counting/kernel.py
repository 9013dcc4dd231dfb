"""The compiled loops of counting. They release the interpreter lock, so plain threads run them in parallel.

Counting goes one matrix row at a time. A row's sums fit in the processor's cache, no two threads share a cell,
and no thread needs a matrix of its own.
"""

import numpy as np
from numpy.typing import NDArray

from kgbuild.compiled import compiled

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]


@compiled
def group_positions(group: Int32s, groups: int) -> tuple[Int64s, Int64s]:
    """A stable counting sort: where each group starts, and the positions in group order."""
    starts = np.zeros(groups + 1, np.int64)
    for member in group:
        starts[member + 1] += 1
    starts = np.cumsum(starts)
    filled = starts[:-1].copy()
    positions = np.empty(len(group), np.int64)
    for position, member in enumerate(group):
        positions[filled[member]] = position
        filled[member] += 1
    return starts, positions


@compiled
def gather_by_patient(patient: Int32s, day: Int32s, code: Int32s, place: Int32s) -> tuple[Int64s, Int32s, Int32s]:
    """Put each patient's events together in the order read, with the patients at their given places."""
    starts = np.zeros(len(place) + 1, np.int64)
    for each in patient:
        starts[place[each] + 1] += 1
    starts = np.cumsum(starts)
    filled = starts[:-1].copy()
    days, codes = np.empty_like(day), np.empty_like(code)
    for event, each in enumerate(patient):
        position = filled[place[each]]
        filled[place[each]] += 1
        days[position], codes[position] = day[event], code[event]
    return starts, days, codes


@compiled
def sort_and_tally(starts: Int64s, day: Int32s, code: Int32s, codes: int, drop_repeats: bool) -> tuple[Int64s, Int64s]:
    """Sort each record by day, in place and stably, and count each code's patients and events.

    With `drop_repeats`, a code that a patient has again on the same day is overwritten with -1.
    """
    patients, events = np.zeros(codes, np.int64), np.zeros(codes, np.int64)
    last_patient, last_day = np.full(codes, -1, np.int64), np.zeros(codes, np.int32)
    for patient in range(len(starts) - 1):
        days, record = day[starts[patient] : starts[patient + 1]], code[starts[patient] : starts[patient + 1]]
        if np.any(days[1:] < days[:-1]):
            order = np.argsort(days, kind="mergesort")
            days[:], record[:] = days[order], record[order]
        for event, each in enumerate(record):
            if last_patient[each] != patient:
                patients[each] += 1
            elif drop_repeats and last_day[each] == days[event]:
                record[event] = -1
                continue
            events[each] += 1
            last_patient[each], last_day[each] = patient, days[event]
    return patients, events


@compiled
def renumber_codes(starts: Int64s, day: Int32s, code: Int32s, new_number: Int32s) -> None:
    """Give codes their new numbers and close up, in place, the gaps left by those numbered -1."""
    kept = first = 0
    for patient in range(len(starts) - 1):
        for event in range(first, starts[patient + 1]):
            if code[event] >= 0 and new_number[code[event]] >= 0:
                day[kept], code[kept] = day[event], new_number[code[event]]
                kept += 1
        first, starts[patient + 1] = starts[patient + 1], kept


@compiled
def day_windows(starts: Int64s, day: Int32s, window: int) -> tuple[Int64s, Int64s]:
    """For each event, the half-open range of its patient's events at most `window` days from it."""
    first, end = np.empty(len(day), np.int64), np.empty(len(day), np.int64)
    for patient in range(len(starts) - 1):
        low = high = starts[patient]
        for event in range(starts[patient], starts[patient + 1]):
            while day[event] - day[low] > window:
                low += 1
            while high < starts[patient + 1] and day[high] - day[event] <= window:
                high += 1
            first[event], end[event] = low, high
    return first, end


@compiled
def pairs_within_days(starts: Int64s, day: Int32s, code: Int32s, window: int) -> Int64s:
    """Each patient's number of ordered pairs of events, passing over those whose code is -1."""
    pairs = np.zeros(len(starts) - 1, np.int64)
    for patient in range(len(pairs)):
        events = slice(starts[patient], starts[patient + 1])
        days = day[events][code[events] >= 0]
        low = 0
        for event in range(len(days)):
            while days[event] - days[low] > window:
                low += 1
            pairs[patient] += 2 * (event - low)
    return pairs


@compiled
def event_windows(starts: Int64s, window: int) -> tuple[Int64s, Int64s]:
    """The same for the paper's sequences, where the earlier event of a pair is never among the last `window`."""
    first, end = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64)
    for patient in range(len(starts) - 1):
        tail = max(starts[patient], starts[patient + 1] - window)
        for event in range(starts[patient], starts[patient + 1]):
            first[event] = max(starts[patient], event - window)
            end[event] = event + window + 1 if event < tail else tail
    return first, end


@compiled
def count_rows(
    first_row: int,
    end_row: int,
    row_starts: Int64s,
    positions: Int64s,
    first: Int64s,
    end: Int64s,
    code: Int32s,
    weight: Int32s,
) -> tuple[Int64s, Int32s, Int64s, Int64s]:
    """Some rows from the diagonal rightwards: each row's number of cells, their columns, counts and damped counts."""
    codes = len(row_starts) - 1
    capacity = 0
    for row in range(first_row, end_row):
        if row_starts[row + 1] > row_starts[row]:
            capacity += codes - row
    lengths, columns = np.zeros(end_row - first_row, np.int64), np.empty(capacity, np.int32)
    plain, damped = np.empty(capacity, np.int64), np.empty(capacity, np.int64)
    sums = np.zeros((codes, 2), np.int64)
    cells = 0
    for row in range(first_row, end_row):
        events = positions[row_starts[row] : row_starts[row + 1]]
        if len(events) == 0:
            continue
        _add_windows(sums, events, first, end, code, weight)
        for event in events:
            if event < end[event]:  # No event pairs with itself.
                sums[row, 0] -= 1
                sums[row, 1] -= weight[event]
        cells_before = cells
        for column in range(row, codes):
            columns[cells], plain[cells], damped[cells] = column, sums[column, 0], sums[column, 1]
            cells += sums[column, 0] != 0
        lengths[row - first_row] = cells - cells_before
        sums[:] = 0
    return lengths, columns[:cells].copy(), plain[:cells].copy(), damped[:cells].copy()


@compiled
def _add_windows(sums: Int64s, events: Int64s, first: Int64s, end: Int64s, code: Int32s, weight: Int32s) -> None:
    """Add the codes in each event's window. Where windows overlap, one pass serves them all."""
    opened = closed = position = 0
    while closed < len(events):
        # Taking windows in order needs their ends in order too; the tail of a sequence waits its turn.
        can_open = opened < len(events) and (
            opened == closed
            or (first[events[opened]] < end[events[closed]] and end[events[opened - 1]] <= end[events[opened]])
        )
        boundary = first[events[opened]] if can_open else end[events[closed]]
        if opened > closed:
            windows = opened - closed
            weighted = windows * weight[events[closed]]
            for other in code[position:boundary]:
                sums[np.uint32(other), 0] += windows
                sums[np.uint32(other), 1] += weighted
        position = boundary
        if can_open:
            opened += 1
        else:
            closed += 1

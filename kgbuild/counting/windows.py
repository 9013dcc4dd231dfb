"""What lies within the window of each event, listed by the event's code so that a matrix row can be counted alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting.records import NO_ORIGIN, Records
from kgbuild.counting.sorting import Days
from kgbuild.settings import CountSettings
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled


class Windows(NamedTuple):
    """Code c's events are spans[row_starts[c]:row_starts[c + 1]], in order. A span is a range of `code`, and a weight.

    For each code, `reach` adds up the lengths of its spans, and `own` the number and the weight of those that hold
    their own event.
    """

    code: NDArray[np.uint16]
    row_starts: Int64s
    spans: Int32s
    reach: Int64s
    own: Int64s


class PieceWindows(NamedTuple):
    """The windows among all events, and those among the events of one origin, which are taken off again."""

    every: Windows
    same_origin: Windows


def find_windows(records: Records, weights: Int32s, codes: int, settings: CountSettings) -> PieceWindows:
    if settings.window_unit == "days":
        first, end = _day_windows(records.starts, records.day, settings.window)
    else:
        first, end = _event_windows(records.starts, settings.window)
    weight = np.repeat(weights, np.diff(records.starts))
    every = Windows(*_list_by_code(records.code, first, end, weight, codes))

    # In order of origin and then position, the events of one origin within a window are again a range.
    events = np.flatnonzero(records.origin != NO_ORIGIN)
    keys = np.sort((records.origin[events].astype(np.int64) << 32) | events)
    events = keys & 0xFFFFFFFF
    first, end = (np.searchsorted(keys, keys - events + bound[events]).astype(np.int32) for bound in (first, end))
    return PieceWindows(every, Windows(*_list_by_code(records.code[events], first, end, weight[events], codes)))


@compiled
def _day_windows(starts: Int64s, day: Days, window: int) -> tuple[Int32s, Int32s]:
    """For each event, the half-open range of its patient's events at most `window` days from it."""
    first, end = np.empty(len(day), np.int32), np.empty(len(day), np.int32)
    for patient in range(len(starts) - 1):
        offset = starts[patient]
        days = day[offset : starts[patient + 1]]
        low = high = 0
        for event in range(len(days)):
            if event == 0 or days[event] != days[event - 1]:
                while days[low] + window < days[event]:
                    low += 1
                while high < len(days) and days[high] <= days[event] + window:
                    high += 1
            first[offset + event], end[offset + event] = offset + low, offset + high
    return first, end


@compiled
def _event_windows(starts: Int64s, window: int) -> tuple[Int32s, Int32s]:
    """The same for the paper's sequences, where the earlier event of a pair is never among the last `window`."""
    first, end = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32)
    for patient in range(len(starts) - 1):
        tail = max(starts[patient], starts[patient + 1] - window)
        for event in range(starts[patient], starts[patient + 1]):
            first[event] = max(starts[patient], event - window)
            end[event] = event + window + 1 if event < tail else tail
    return first, end


@compiled
def _list_by_code(
    code: Int32s, first: Int32s, end: Int32s, weight: Int32s, codes: int
) -> tuple[NDArray[np.uint16], Int64s, Int32s, Int64s, Int64s]:
    # The limit on codes lets 16 bits hold them, so that more of a piece stays in the processor's cache.
    short = np.empty(len(code), np.uint16)
    row_starts, reach, own = np.zeros(codes + 1, np.int64), np.zeros(codes, np.int64), np.zeros((codes, 2), np.int64)
    for event in range(len(code)):
        row = short[event] = np.uint16(code[event])
        row_starts[row + 1] += 1
        reach[row] += end[event] - first[event]
        if event < end[event]:
            own[row, 0] += 1
            own[row, 1] += weight[event]
    for each in range(codes):
        row_starts[each + 1] += row_starts[each]
    filled = row_starts.copy()
    spans = np.empty((len(code), 3), np.int32)
    for event in range(len(code)):
        place = np.uint64(filled[short[event]])
        filled[short[event]] += 1
        spans[place, 0], spans[place, 1], spans[place, 2] = first[event], end[event], weight[event]
    return short, row_starts, spans, reach, own

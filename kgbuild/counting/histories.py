"""Each patient's distinct codes, with the first and the last day of each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting.records import Records
from kgbuild.counting.sorting import Days
from kgbuild.counting.windows import PieceWindows, Windows, find_windows
from kgbuild.settings import CountSettings
from kgbuild.support.arrays import Int64s
from kgbuild.support.compiled import compiled

Shorts = NDArray[np.uint16]


class Histories(NamedTuple):
    """Patient i's codes are code[starts[i]:ends[i]], in rising order, and likewise their days.

    `place_of_event` and `place_of_span` say where among these the code of an event, or of a window's span, is.
    """

    starts: Int64s
    ends: Int64s
    code: Shorts
    first_day: Days
    last_day: Days
    place_of_event: Shorts
    place_of_span: Shorts


def find_histories(records: Records, codes: int, settings: CountSettings) -> tuple[Histories, PieceWindows]:
    """In place of a weight, each span of the windows has the number of its patient. A code's are in that order."""
    windows = find_windows(records, np.arange(len(records.starts) - 1, dtype=np.int32), codes, settings)
    # Those of one origin come in order of origin first.
    _, row_starts, related, _, _ = windows.same_origin
    keys = (np.repeat(np.arange(codes, dtype=np.int64), np.diff(row_starts)) << 32) | related[:, 2]
    related[:] = related[np.argsort(keys, kind="stable")]

    events = len(records.day)
    # A history has its record's room, which is always enough.
    histories = Histories(
        starts=records.starts[:-1],
        ends=records.starts[:-1].copy(),
        code=np.empty(events, np.uint16),
        first_day=np.empty(events, np.uint32),
        last_day=np.empty(events, np.uint32),
        place_of_event=np.empty(events, np.uint16),
        place_of_span=np.empty(events, np.uint16),
    )
    _list_codes(histories, windows.every)
    _note_days(histories, records, np.empty(codes, np.uint16))
    return histories, windows


@compiled
def _list_codes(histories: Histories, windows: Windows) -> None:
    """The spans are in order of code already, so nothing needs sorting."""
    starts, ends, code, _, _, _, place_of_span = histories
    _, row_starts, spans, _, _ = windows
    for row in range(len(row_starts) - 1):
        previous = -1
        for span in range(np.uint64(row_starts[row]), np.uint64(row_starts[row + 1])):
            patient = np.uint32(spans[span, 2])
            ends[patient] += patient != previous
            code[np.uint64(ends[patient] - 1)] = row
            place_of_span[span] = ends[patient] - 1 - starts[patient]
            previous = spans[span, 2]


@compiled
def _note_days(histories: Histories, records: Records, place_of_code: Shorts) -> None:
    starts, ends, code, first_day, last_day, place_of_event, _ = histories
    for patient in range(len(starts)):
        start, end = starts[patient], records.starts[patient + 1]
        for place in range(ends[patient] - start):
            place_of_code[code[start + place]] = place
        for event in range(start, end):
            place_of_event[event] = place_of_code[records.code[event]]
            last_day[start + place_of_event[event]] = records.day[event]
        for event in range(end - 1, start - 1, -1):
            first_day[start + place_of_event[event]] = records.day[event]

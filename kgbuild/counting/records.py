"""Patients' records as counting holds them: in order of day, and with nothing that says whose they are."""

from typing import NamedTuple

import numpy as np

from kgbuild.counting.sorting import Days
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled

NO_ORIGIN = -1


class Records(NamedTuple):
    """Records end to end. Patient i's events are starts[i] to starts[i + 1], and their days count from the first.

    An event's `origin` is the set of several codes that gave it, or NO_ORIGIN. The array is empty if no event has one.
    """

    starts: Int64s
    day: Days
    code: Int32s
    origin: Int32s

    def patients(self, first: int, end: int) -> "Records":
        events = slice(self.starts[first], self.starts[end])
        starts = self.starts[first : end + 1] - events.start
        return Records(starts, self.day[events], self.code[events], self.origin[events])

    def cut_to_length(self) -> "Records":
        """Without what is left over at the end once events were removed in place."""
        return self.patients(0, len(self.starts) - 1)


@compiled
def merge_and_tally(records: Records, codes: int, merge: bool) -> tuple[Int64s, Int64s]:
    """Each code's patients and events, after merging in place, if asked, a code's events of one patient and day."""
    starts, day, code, origin = records
    patients, events = np.zeros(codes, np.int64), np.zeros(codes, np.int64)
    latest = np.full(codes, -1, np.int64)
    kept = first = 0
    for patient in range(len(starts) - 1):
        day_start = kept
        for event in range(first, starts[patient + 1]):
            each = np.uint32(code[event])
            if kept > day_start and day[event] != day[kept - 1]:
                day_start = kept
            if merge and latest[each] >= day_start:
                if len(origin) and origin[latest[each]] != origin[event]:
                    origin[latest[each]] = NO_ORIGIN
                continue
            patients[each] += latest[each] < starts[patient]
            events[each] += 1
            latest[each] = kept
            day[kept], code[kept] = day[event], each
            if len(origin):
                origin[kept] = origin[event]
            kept += 1
        first, starts[patient + 1] = starts[patient + 1], kept
    return patients, events


@compiled
def renumber_codes(records: Records, new_number: Int32s) -> None:
    """Give codes their new numbers and close up, in place, the gaps left by those numbered -1."""
    starts, day, code, origin = records
    kept = first = 0
    for patient in range(len(starts) - 1):
        for event in range(first, starts[patient + 1]):
            number = new_number[code[event]]
            if number >= 0:
                day[kept], code[kept] = day[event], number
                if len(origin):
                    origin[kept] = origin[event]
                kept += 1
        first, starts[patient + 1] = starts[patient + 1], kept


@compiled
def pairs_within_days(starts: Int64s, day: Days, window: int) -> Int64s:
    """Each patient's number of ordered pairs of events."""
    pairs = np.zeros(len(starts) - 1, np.int64)
    for patient in range(len(pairs)):
        days = day[starts[patient] : starts[patient + 1]]
        low = earlier = 0
        for event in range(len(days)):
            while days[low] + window < days[event]:
                low += 1
            earlier += event - low
        pairs[patient] = 2 * earlier
    return pairs


def has_rows_on_one_day(records: Records) -> bool:
    """Whether the order of the rows decides the order of some events. The codes of one code set come from one row."""
    starts, day, code, origin = records
    tied = day[1:] == day[:-1]
    if len(origin):
        tied &= (origin[1:] == NO_ORIGIN) | (origin[1:] != origin[:-1]) | (code[1:] <= code[:-1])
    tied[starts[(starts > 0) & (starts < len(day))] - 1] = False
    return bool(tied.any())

"""Each stratum's margins: for each code, the pairs of one of its events in the stratum with an event of another code.

Summed over the strata, they are the rows of the total counts without the diagonal.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgbuild.counting.cohort import Cohort, Segment
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.records import NO_ORIGIN, Records
from kgbuild.counting.sorting import Days
from kgbuild.events.patients.strata import Label, Strata, check_number_of_strata
from kgbuild.events.patients.values import AGE
from kgbuild.settings import CountSettings
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled
from kgbuild.support.parallel import parallel_map, thread_count, worker_threads

_BYTES_A_CODE = 24


class Margins(NamedTuple):
    """Of one stratum. `patients` have an event in it, so one who ages is in several."""

    label: Label
    patients: int
    plain: Int64s
    damped: Int64s
    events: Int64s


class _Events(NamedTuple):
    """Patients' events with their numbers of pairs, and where each patient's record lies among the strata."""

    records: Records
    pairs: Int32s
    weights: Int32s
    group: Int32s
    life: Int32s
    first_day: Int32s


class MarginCounter:
    """`missing` is found on the way: for each column, the patients who lack it."""

    def __init__(self, cohort: Cohort, strata: Strata, plan: MemoryPlan) -> None:
        self._cohort, self._strata, self._plan = cohort, strata, plan
        self.missing: dict[str, int] = {}

    def margins(self) -> Iterator[Margins]:
        """Those of each stratum that has an event. If they do not all fit in memory, it takes several passes."""
        strata, codes = self._strata, len(self._cohort.vocabulary.codes)
        room = max(1, self._plan.sum_bytes // (_BYTES_A_CODE * codes))
        waiting = np.arange(len(strata.groups) * strata.bands)
        while len(waiting):
            taken, waiting = waiting[:room], waiting[room:]
            sums, patients = self._pass(taken)
            check_number_of_strata(int(np.count_nonzero(patients)), strata.columns)
            for slot, stratum in enumerate(taken.tolist()):
                if patients[stratum]:
                    yield Margins(strata.label(stratum), int(patients[stratum]), *sums[slot].T.copy())
            waiting = waiting[patients[waiting] > 0]
            del sums

    def _pass(self, taken: Int64s) -> tuple[Int64s, Int64s]:
        strata = self._strata
        slots = np.full(len(strata.groups) * strata.bands, -1, np.int64)
        slots[taken] = np.arange(len(taken))
        sums = np.zeros((len(taken), len(self._cohort.vocabulary.codes), 3), np.int64)
        patients, in_group = np.zeros(len(slots), np.int64), np.zeros(len(strata.groups), np.int64)
        with worker_threads() as threads:
            for events in parallel_map(self._load, self._chunks(), threads, ahead=thread_count()):
                _add_events(sums, patients, slots, strata.birthdays, events)
                in_group += np.bincount(events.group, minlength=len(in_group))
        for column in strata.columns:
            lacking = [group.get(column) is None for group in strata.groups]
            self.missing[column] = int((patients[:: strata.bands] if column == AGE else in_group[lacking]).sum())
        return sums, patients

    def _chunks(self) -> Iterator[list[Segment]]:
        chunk: list[Segment] = []
        events = 0
        for segment in self._cohort.segments:
            if chunk and events + segment.events > self._plan.chunk_events:
                yield chunk
                chunk, events = [], 0
            chunk.append(segment)
            events += segment.events
        yield chunk

    def _load(self, segments: Sequence[Segment]) -> _Events:
        records, weights, traits = self._cohort.load_with_traits(segments)
        pairs = _pairs_with_other_codes(records, len(self._cohort.vocabulary.codes), self._cohort.settings)
        entry, first_day = traits[:, 0], traits[:, 1].copy()
        return _Events(records, pairs, weights, self._strata.group[entry], self._strata.life[entry], first_day)


def _pairs_with_other_codes(records: Records, codes: int, settings: CountSettings) -> Int32s:
    """For each event, those in its window that have neither its code nor its origin."""

    def differing(kind: Int32s, kinds: int) -> Int32s:
        return _differing(records.starts, records.day, kind, kinds, settings.window, settings.window_unit == "days")

    pairs = differing(records.code, codes)
    if len(related := np.flatnonzero(records.origin != NO_ORIGIN)):
        # Those of its origin and another code differ in the two together, but not in origin.
        keys = records.origin[related].astype(np.int64) * codes + records.code[related]
        distinct, number = np.unique(keys, return_inverse=True)
        both = np.zeros(len(pairs), np.int32)
        both[related] = number + 1
        origin = records.origin - np.int32(NO_ORIGIN)
        pairs -= differing(both, len(distinct) + 1) - differing(origin, int(origin.max()) + 1)
    return pairs


@compiled
def _differing(starts: Int64s, day: Days, kind: Int32s, kinds: int, window: int, by_days: bool) -> Int32s:
    """For each event, those of another kind in its window. A tally of the kinds slides along with the window."""
    differing, inside = np.empty(len(kind), np.int32), np.zeros(kinds, np.int32)
    for patient in range(len(starts) - 1):
        first, end = starts[patient], starts[patient + 1]
        days, own, found = day[first:end], kind[first:end], differing[first:end]
        # In the paper's sequences, the earlier event of a pair is never among the last `window`.
        tail = max(0, len(own) - window)
        low = high = 0
        for event in range(len(own)):
            if not by_days or event == 0 or days[event] != days[event - 1]:
                last = len(own) if by_days else event + window + 1 if event < tail else tail
                while high < last and (not by_days or days[high] <= days[event] + window):
                    inside[np.uint32(own[high])] += 1
                    high += 1
                while high > last:
                    high -= 1
                    inside[np.uint32(own[high])] -= 1
                while days[low] + window < days[event] if by_days else low + window < event:
                    inside[np.uint32(own[low])] -= 1
                    low += 1
            found[event] = high - low - inside[np.uint32(own[event])]
        for event in range(low, high):
            inside[np.uint32(own[event])] = 0
    return differing


@compiled
def _add_events(sums: Int64s, patients: Int64s, slots: Int64s, birthdays: Int32s, events: _Events) -> None:
    starts, day, code, _ = events.records
    pairs, last_band = events.pairs, birthdays.shape[1]
    for patient in range(len(starts) - 1):
        life, first_day, weight = events.life[patient], events.first_day[patient], np.int64(events.weights[patient])
        event, end = starts[patient], starts[patient + 1]
        for band in range(last_band + 1):
            until = np.int64(birthdays[life, band]) - first_day if band < last_band else np.int64(1) << 40
            if event == end or day[event] >= until:
                continue
            stratum = events.group[patient] * (last_band + 1) + band
            patients[stratum] += 1
            slot = slots[stratum]
            while event < end and day[event] < until:
                if slot >= 0:
                    sums[slot, code[event], 0] += pairs[event]
                    sums[slot, code[event], 1] += pairs[event] * weight
                    sums[slot, code[event], 2] += 1
                event += 1

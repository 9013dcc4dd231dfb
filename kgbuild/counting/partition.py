"""Bringing each patient's rows together, in whatever order they come, without holding them all.

Patients are hashed into partitions, which follow the order of the folds. Rows are spilled in runs, each sorted by
partition and patient, so that a few partitions can be read back from every run and joined.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting import limits, sorting
from kgbuild.counting.sorting import Days
from kgbuild.counting.spill import Spill
from kgbuild.events.stream import EventBatch
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.parallel import parallel_map

Hashes = NDArray[np.uint64]

_PARTITIONS = 4096
# Records are followed across runs only from this share of the limit, so that few are.
_WATCHED_SHARE = 1e-3


class PatientRows(NamedTuple):
    """Whole records in order of fold, each sorted by day. Patient i's rows are starts[i] to starts[i + 1]."""

    fold: Int64s
    starts: Int64s
    day: Days
    code_set: Int32s
    hashes: Hashes
    first_day: Int32s


class _Run(NamedTuple):
    """Where its patients (hash, number of rows) and its rows are spilled, and where each partition starts in them."""

    patients_place: int
    rows_place: int
    first_patient: Int32s
    first_row: Int32s


class PartitionedRows:
    """All the rows, spilled. `rows_of_set` says how many each code set has."""

    def __init__(self, folds: int, spill: Spill) -> None:
        self._folds = np.uint64(folds)
        self._spill = spill
        self._runs: list[_Run] = []
        self.rows_of_set: Int64s = np.zeros(0, np.int64)

    def add(self, batches: Iterable[EventBatch], run_rows: int, threads: Executor) -> None:
        long_records: Counter[int] = Counter()
        for run, rows_of_set, long in parallel_map(self._spill_run, _regrouped(batches, run_rows), threads, ahead=1):
            self._runs.append(run)
            self.rows_of_set = np.pad(self.rows_of_set, (0, max(0, len(rows_of_set) - len(self.rows_of_set))))
            self.rows_of_set[: len(rows_of_set)] += rows_of_set
            limits.check_codes_read(int(np.count_nonzero(self.rows_of_set)))
            long_records.update(long)
            limits.check_longest_record(max(long_records.values(), default=0))

    def chunks(self, rows: int) -> list[range]:
        """Ranges of partitions with about so many rows each, and none without."""
        before = sum((run.first_row for run in self._runs), np.zeros(_PARTITIONS + 1, np.int64))
        used = np.flatnonzero(np.diff(before))
        firsts = used[np.unique(before[used] // rows, return_index=True)[1]].tolist()
        return [range(first, end) for first, end in zip(firsts, [*firsts[1:], _PARTITIONS], strict=False)]

    def gather(self, partitions: range) -> PatientRows:
        bounds = [partitions.start, partitions.stop]
        patients = self._read([(run.patients_place, *run.first_patient[bounds].tolist()) for run in self._runs], 2)
        hashes, lengths = patients[:, 0].view(np.uint64), patients[:, 1].copy()
        hashes, place, starts = self._line_up(hashes, lengths)
        limits.check_longest_record(int(np.diff(starts).max()))
        rows = self._read([(run.rows_place, *run.first_row[bounds].tolist()) for run in self._runs], 1).ravel()
        joined = sorting.join_stretches(rows, lengths, place, starts)
        first_day, day, code_set = sorting.sort_by_day(starts, joined, rows)
        return PatientRows((hashes % self._folds).astype(np.int64), starts, day, code_set, hashes, first_day)

    def _read(self, stretches: list[tuple[int, ...]], width: int) -> Int64s:
        joined = np.empty((sum(end - first for _, first, end in stretches), width), np.int64)
        filled = 0
        for place, first, end in stretches:
            if end > first:
                self._spill.read_into(joined[filled : filled + end - first], place + first * joined.strides[0])
                filled += end - first
        return joined

    def _spill_run(self, batch: EventBatch) -> tuple[_Run, Int64s, dict[int, int]]:
        patient, day, code_set = (
            np.ascontiguousarray(each, np.int32) for each in (batch.patient, batch.day, batch.code_set)
        )
        rows_of_entry = sorting.tally(patient, len(batch.patient_hashes))
        used = np.flatnonzero(rows_of_entry)
        place = np.zeros(len(rows_of_entry), np.int64)
        hashes, place[used], starts = self._line_up(batch.patient_hashes[used], rows_of_entry[used])
        lengths = np.diff(starts)
        rows = sorting.pack_by_patient(patient, day, code_set, place, starts)
        places = self._spill.append(np.column_stack([hashes.view(np.int64), lengths]), rows)
        first_patient = np.searchsorted(self._partition(hashes), np.arange(_PARTITIONS + 1))
        run = _Run(places[0], places[1], first_patient.astype(np.int32), starts[first_patient].astype(np.int32))
        long = lengths > limits.MAX_PATIENT_EVENTS * _WATCHED_SHARE
        long_records = dict(zip(hashes[long].tolist(), lengths[long].tolist(), strict=True))
        return run, sorting.tally(code_set, int(code_set.max()) + 1), long_records

    def _line_up(self, hashes: Hashes, lengths: Int64s) -> tuple[Hashes, Int64s, Int64s]:
        """The distinct patients by fold and hash, each entry's place among them, and where their rows start."""
        distinct, number = np.unique(hashes, return_inverse=True)
        # NumPy sorts small integers by radix.
        order = np.argsort((distinct % self._folds).astype(np.min_scalar_type(self._folds)), kind="stable")
        rank = np.empty(len(order), np.int64)
        rank[order] = np.arange(len(order))
        place = rank[number]
        starts = np.zeros(len(order) + 1, np.int64)
        np.cumsum(np.bincount(place, lengths).astype(np.int64), out=starts[1:])
        return distinct[order], place, starts

    def _partition(self, hashes: Hashes) -> Int64s:
        """It rises with the fold and, within a fold, with the hash."""
        position = ((hashes % self._folds) << np.uint64(16)) + (hashes >> np.uint64(48))
        return (position * np.uint64(_PARTITIONS) // (self._folds << np.uint64(16))).astype(np.int64)


def _regrouped(batches: Iterable[EventBatch], rows: int) -> Iterator[EventBatch]:
    """The same rows in order, with long batches cut and short ones joined."""
    waiting: list[EventBatch] = []
    size = 0
    for batch in batches:
        if not len(batch.day):
            continue
        parts = -(-len(batch.day) // rows)
        for patient, day, code_set in zip(
            *(np.array_split(column, parts) for column in (batch.patient, batch.day, batch.code_set)), strict=True
        ):
            waiting.append(EventBatch(patient, day, code_set, batch.patient_hashes))
            size += max(len(day), len(batch.patient_hashes))
            if 2 * size >= rows:
                yield _joined(waiting)
                waiting, size = [], 0
    if waiting:
        yield _joined(waiting)


def _joined(batches: list[EventBatch]) -> EventBatch:
    if len(batches) == 1:
        return batches[0]
    before = np.cumsum([0] + [len(batch.patient_hashes) for batch in batches[:-1]]).tolist()
    return EventBatch(
        np.concatenate([batch.patient + offset for batch, offset in zip(batches, before, strict=True)]),
        np.concatenate([batch.day for batch in batches]),
        np.concatenate([batch.code_set for batch in batches]),
        np.concatenate([batch.patient_hashes for batch in batches]),
    )

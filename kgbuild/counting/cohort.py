"""Every patient's record, arranged for counting and spilled: by fold, patient and day, without repeats."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress, pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from kgbuild.counting import limits
from kgbuild.counting.code_sets import CodeSets
from kgbuild.counting.damping import patient_weights
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.partition import PartitionedRows
from kgbuild.counting.records import Records, merge_and_tally, pairs_within_days, renumber_codes
from kgbuild.counting.spill import Spill, spill_in
from kgbuild.errors import InputError
from kgbuild.events.patients.strata import Strata
from kgbuild.events.stream import EventStream
from kgbuild.settings import CountSettings
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.parallel import parallel_map, thread_count, worker_threads
from kgbuild.support.progress import Progress, silent

Chunk = TypeVar("Chunk")


@dataclass(frozen=True)
class KeptCodes:
    """The codes that are counted, with how many patients and events each has."""

    codes: list[str]
    patients: Int64s
    events: Int64s


class Arrivals(NamedTuple):
    """Records with their patients' folds. Where there are strata, `traits` has each one's entry and first day."""

    fold: Int64s
    records: Records
    traits: Int32s


class Segment(NamedTuple):
    """Some records of one fold. `places` locates their lengths, weights, days, codes, origins and traits."""

    fold: int
    patients: int
    events: int
    places: list[int]


class Cohort:
    """Which codes are rare is known only once all records are in, so those are left out as records are loaded."""

    def __init__(
        self,
        codes: list[str],
        groups: list[tuple[str, ...]],
        settings: CountSettings,
        spill: Spill,
        extra_events: int,
        strata: Strata | None = None,
        withheld: Collection[str] = (),
    ) -> None:
        self.groups, self.settings, self.strata = groups, settings, strata
        # The events beyond the first that rows with several codes gave.
        self.extra_events = extra_events
        self.segments: list[Segment] = []
        self._codes, self._spill, self._withheld = codes, spill, withheld

    def fill(self, records_of: Callable[[Chunk], Arrivals], chunks: Iterable[Chunk], threads: Executor) -> None:
        """Take all the records. The folds must come in order."""
        tallies = np.zeros((2, len(self._codes)), np.int64)
        given = damped_pairs = 0
        stored = parallel_map(lambda chunk: self._store(*records_of(chunk)), chunks, threads, ahead=thread_count())
        for segments, tally, events, damped in stored:
            self.segments += segments
            tallies += tally
            given += events
            damped_pairs += damped
        limits.check_damped_sum(damped_pairs)
        patients, occurrences = tallies
        kept = (patients >= max(self.settings.min_patients, 1)) & (occurrences >= self.settings.min_count)
        kept &= [code not in self._withheld for code in self._codes]
        _check_vocabulary_size(int(kept.sum()), patients, self.settings)
        self.vocabulary = KeptCodes(list(compress(self._codes, kept)), patients[kept], occurrences[kept])
        self.duplicate_events = given - int(occurrences.sum())
        self.rare_events, self.rare_codes = int(occurrences[~kept].sum()), int((~kept).sum())
        self._new_number = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)

    def load(self, segments: Sequence[Segment]) -> tuple[Records, Int32s]:
        """The records that have a code of the vocabulary, and their weights."""
        return self.load_with_traits(segments)[:2]

    def load_with_traits(self, segments: Sequence[Segment]) -> tuple[Records, Int32s, Int32s]:
        patients = np.cumsum([0] + [segment.patients for segment in segments])
        events = np.cumsum([0] + [segment.events for segment in segments])
        lengths, weights = np.empty(patients[-1], np.int32), np.empty(patients[-1], np.int32)
        day, code = np.empty(events[-1], np.uint32), np.empty(events[-1], np.int32)
        origin = np.empty(events[-1] if self.groups else 0, np.int32)
        traits = np.empty((patients[-1], 2 if self.strata else 0), np.int32)
        for number, segment in enumerate(segments):
            who, what = slice(*patients[number : number + 2]), slice(*events[number : number + 2])
            parts = (lengths[who], weights[who], day[what], code[what], origin[what], traits[who].ravel())
            for part, place in zip(parts, segment.places, strict=True):
                self._spill.read_into(part, place)
        records = Records(np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]), day, code, origin)
        if self.rare_codes:
            renumber_codes(records, self._new_number)
        present = np.diff(records.starts) > 0
        records = records._replace(starts=records.starts[np.append(True, present)]).cut_to_length()
        return records, weights[present], traits[present]

    def _store(
        self, fold: Int64s, records: Records, traits: Int32s
    ) -> tuple[list[Segment], tuple[Int64s, Int64s], int, int]:
        window, by_days = self.settings.window, self.settings.window_unit == "days"
        tally = merge_and_tally(records, len(self._codes), by_days)
        lengths = np.diff(records.starts)
        # Before rare codes go, so that a patient weighs the same whatever the filter and whoever else is counted.
        if by_days:
            pairs = pairs_within_days(records.starts, records.day, window)
        else:
            pairs = 2 * window * np.maximum(lengths - window, 0)
        weights = patient_weights(pairs)
        segments = []
        for first, end in pairwise([*np.flatnonzero(np.diff(fold, prepend=-1)).tolist(), len(fold)]):
            _, day, code, origin = records.patients(first, end)
            own = slice(first, end)
            places = self._spill.append(
                lengths[own].astype(np.int32), weights[own], day, code, origin, traits[own].ravel()
            )
            segments.append(Segment(int(fold[first]), end - first, len(day), places))
        return segments, tally, len(records.day), sum((pairs * weights).tolist())


@contextmanager
def sorted_cohort(
    stream: EventStream, settings: CountSettings, plan: MemoryPlan, folder: Path, progress: Progress = silent
) -> Iterator[Cohort]:
    """Read the events to their end. The cohort is spilled in the folder, and lasts as long as the block."""
    with spill_in(folder) as spill:
        yield _partition_and_sort(stream, settings, plan, folder, spill, progress)


def _partition_and_sort(
    stream: EventStream, settings: CountSettings, plan: MemoryPlan, folder: Path, spill: Spill, progress: Progress
) -> Cohort:
    with spill_in(folder) as unsorted, worker_threads() as threads:
        partitioned = PartitionedRows(settings.folds, unsorted)
        partitioned.add(stream.batches, plan.run_rows, threads)
        code_sets = CodeSets(stream.summary.code_sets, partitioned.rows_of_set, stream.summary.siblings)
        if not code_sets.events:
            raise InputError("There are no events to count. Each needs a patient and a code that is kept.")

        strata = stream.summary.strata

        def records_of(partitions: range) -> Arrivals:
            rows = partitioned.gather(partitions)
            traits = np.empty((len(rows.fold), 0), np.int32)
            if strata:
                traits = np.column_stack([strata.entries_of(rows.hashes), rows.first_day])
            return Arrivals(rows.fold, code_sets.expand(rows), traits)

        extra_events, withheld = code_sets.events - code_sets.rows, stream.summary.withheld
        cohort = Cohort(code_sets.codes, code_sets.groups, settings, spill, extra_events, strata, withheld)
        chunks = partitioned.chunks(max(1, plan.chunk_events * code_sets.rows // code_sets.events))
        cohort.fill(records_of, progress(chunks, "Sorting", len(chunks)), threads)
    return cohort


def _check_vocabulary_size(size: int, patients: Int64s, settings: CountSettings) -> None:
    filters = f"--min-patients {settings.min_patients} and --min-count {settings.min_count}"
    if size < 2:
        raise InputError(
            f"A graph needs two codes, and {size} of the {len(patients):,} in the events pass {filters} (the commonest "
            f"is in {patients.max():,} patient(s)). Lower those settings, or give more records."
        )
    if size > limits.MAX_CODES:
        raise InputError(
            f"{size:,} codes pass {filters}, and the limit is {limits.MAX_CODES:,}. "
            "Raise those settings, or roll the codes up to broader ones."
        )

"""Events arranged for counting: by fold, patient and day, without repeats or rare codes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from kgbuild.compiled import worker_threads
from kgbuild.counting import kernel
from kgbuild.counting.damping import patient_weights
from kgbuild.counting.kernel import Int32s, Int64s
from kgbuild.errors import InputError
from kgbuild.events.events import Events
from kgbuild.settings import CountSettings

MAX_CODES = 50_000
_SORTING_TASKS = 32


@dataclass(frozen=True)
class Vocabulary:
    """The codes that are counted, with how many patients and events each has."""

    codes: list[str]
    patients: Int64s
    events: Int64s


@dataclass(frozen=True)
class Fold:
    """The records of one fold of patients, end to end. Patient i's events are starts[i] to starts[i + 1]."""

    number: int
    starts: Int64s
    weights: Int32s
    day: Int32s
    code: Int32s


@dataclass(frozen=True)
class Records:
    vocabulary: Vocabulary
    folds: list[Fold]
    duplicate_events: int
    rare_events: int
    rare_codes: int


def arrange(events: Events, settings: CountSettings) -> Records:
    fold_of_patient = events.patient_hashes % np.uint64(settings.folds)
    order = np.argsort(fold_of_patient, kind="stable")
    place = np.argsort(order).astype(np.int32)
    starts, day, code = kernel.gather_by_patient(events.patient, events.day, events.code, place)

    def sort_and_tally(bounds: tuple[int, int]) -> tuple[Int64s, Int64s]:
        some = starts[bounds[0] : bounds[1] + 1]
        return kernel.sort_and_tally(some, day, code, len(events.codes), settings.window_unit == "days")

    tasks = pairwise(np.linspace(0, len(place), _SORTING_TASKS + 1).astype(int))
    with worker_threads() as threads:
        patients, occurrences = np.sum(list(threads.map(sort_and_tally, tasks)), axis=0)
    kept = (patients >= max(settings.min_patients, 1)) & (occurrences >= settings.min_count)
    _check_vocabulary_size(int(kept.sum()), patients, settings)
    # Before rare codes go, so that a patient weighs the same whatever the filter and whoever else is counted.
    if settings.window_unit == "days":
        pairs = kernel.pairs_within_days(starts, day, code, settings.window)
    else:
        pairs = 2 * settings.window * np.maximum(np.diff(starts) - settings.window, 0)
    kernel.renumber_codes(starts, day, code, np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32))
    return Records(
        vocabulary=Vocabulary(list(compress(events.codes, kept)), patients[kept], occurrences[kept]),
        folds=list(_split(fold_of_patient[order].astype(np.int64), starts, patient_weights(pairs), day, code)),
        duplicate_events=len(code) - int(occurrences.sum()),
        rare_events=int(occurrences[~kept].sum()),
        rare_codes=int((~kept).sum()),
    )


def _split(fold_of_patient: Int64s, starts: Int64s, weights: Int32s, day: Int32s, code: Int32s) -> Iterator[Fold]:
    numbers, first_patients = np.unique(fold_of_patient, return_index=True)
    for number, (first, end) in zip(numbers, pairwise([*first_patients, len(fold_of_patient)]), strict=True):
        events = slice(starts[first], starts[end])
        if events.stop > events.start:
            own = starts[first : end + 1] - events.start
            yield Fold(int(number), np.unique(own), weights[first:end][np.diff(own) > 0], day[events], code[events])


def _check_vocabulary_size(size: int, patients: Int64s, settings: CountSettings) -> None:
    filters = f"--min-patients {settings.min_patients} and --min-count {settings.min_count}"
    if size < 2:
        raise InputError(
            f"A graph needs two codes, and {size} of the {len(patients):,} in the events pass {filters} (the commonest "
            f"is in {patients.max():,} patient(s)). Lower those settings, or give more records."
        )
    if size > MAX_CODES:
        raise InputError(
            f"{size:,} codes pass {filters}, and the limit is {MAX_CODES:,}. "
            "Raise those settings, or roll the codes up to broader ones."
        )

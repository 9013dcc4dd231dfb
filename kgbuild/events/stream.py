"""Events as every source hands them to counting: in batches, so that memory does not grow with the records."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kgbuild.events.patients.strata import Strata
from kgbuild.events.profile.profile import Profile
from kgbuild.vocab import Vocabularies


@dataclass(frozen=True)
class EventBatch:
    """One entry for each source row, in order. `patient` indexes `patient_hashes`, and `code_set` the summary's.

    A patient is known across batches by their hash. Some hashes may belong to no row of the batch.
    """

    patient: NDArray[np.int32]
    day: NDArray[np.int32]
    code_set: NDArray[np.int32]
    patient_hashes: NDArray[np.uint64]


@dataclass
class ReadSummary:
    """What was read and what was left out. It is complete once the batches have run out.

    A code set is the codes that one source row stands for, sorted: usually one, and several where a map gives several.
    A code can be in many, and a code set may have no row. One is listed twice only if its `siblings` differ.
    """

    code_sets: list[tuple[str, ...]] = field(default_factory=list)
    # For a code set whose rows are only part of what one source code gave, by its number: the codes of all the parts.
    siblings: dict[int, tuple[str, ...]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    # The manifest's entry for each file, or each table in parts.
    inputs: list[dict[str, Any]] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    # For the manifest: the sources' kinds, the maps used and their coverage.
    mapping: dict[str, Any] = field(default_factory=dict)
    # Who the patients are, if the counts are to be adjusted.
    strata: Strata | None = None
    # Codes that are not to be counted, since they seem to be patient identifiers.
    withheld: set[str] = field(default_factory=set)
    profile: Profile | None = None
    # How the records tell time: `dates`, `day offsets` or `no dates`.
    calendar: str = ""


@dataclass(frozen=True)
class EventStream:
    """The batches can be gone through once. `estimated_rows` is exact for Parquet, and rough for text.

    Where rows are encounters, the day is only the number of the row, so the window must be 0 days.
    """

    batches: Iterator[EventBatch]
    summary: ReadSummary
    estimated_rows: int
    rows_are_encounters: bool = False
    # The roll-up tables, if any are the user's own.
    given_tables: Vocabularies | None = None

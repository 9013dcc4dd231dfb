"""The stratum of any event: its patient's group, and their band of age on its day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from kgbuild.errors import InputError
from kgbuild.events.patients.facts import UNKNOWN, Hashes
from kgbuild.events.patients.values import AGE, BAND_LABELS, BAND_STARTS
from kgbuild.support.arrays import Int32s

MAX_STRATA = 2_000

# A value for each column, or None where it is missing.
Label = dict[str, str | None]

_NUMPY_EPOCH = date(1970, 1, 1).toordinal()
_ALWAYS, _NEVER = np.iinfo(np.int32).min, np.iinfo(np.int32).max


@dataclass(frozen=True)
class Strata:
    """`group` and `life` have an entry for each of the sorted `hashes`, and a last one for all other patients.

    A group is alike in every column but age. A life is a row of `birthdays`: the first day of each band of age.
    An event's band is the number of those that have come, and its stratum is group * bands + band.
    """

    columns: tuple[str, ...]
    hashes: Hashes
    group: Int32s
    life: Int32s
    groups: list[Label]
    birthdays: Int32s

    @property
    def bands(self) -> int:
        return self.birthdays.shape[1] + 1

    def entries_of(self, patients: Hashes) -> Int32s:
        places = np.searchsorted(self.hashes, patients)
        return np.where(self.hashes.take(places, mode="clip") == patients, places, len(self.hashes)).astype(np.int32)

    def label(self, stratum: int) -> Label:
        group, band = divmod(stratum, self.bands)
        return self.groups[group] | ({AGE: BAND_LABELS[band]} if AGE in self.columns else {})


def make_strata(
    columns: Sequence[str],
    hashes: Hashes,
    categories: Mapping[str, tuple[Int32s, list[str]]],
    band: Int32s,
    birth: Int32s,
) -> Strata:
    """Each array has a value or UNKNOWN for each hash, and one more. A category's values number its labels."""
    group = np.zeros(len(hashes) + 1, np.int64)
    groups: list[Label] = [{}]
    for column, (values, labels) in categories.items():
        named = [None, *labels]
        keys, group = np.unique(group * len(named) + values - UNKNOWN, return_inverse=True)
        check_number_of_strata(len(keys) - 1, columns)
        groups = [groups[key // len(named)] | {column: named[key % len(named)]} for key in keys.tolist()]
    lives, life = np.unique(np.where(birth > 0, birth, -np.maximum(band, 0)), return_inverse=True)
    check_number_of_strata(len(np.unique((group * len(BAND_LABELS) + np.maximum(band, 0))[birth <= 0])) - 1, columns)
    birthdays = _birthdays(lives) if AGE in columns else np.empty((len(lives), 0), np.int32)
    return Strata(tuple(columns), hashes, group.astype(np.int32), life.astype(np.int32), groups, birthdays)


def check_number_of_strata(strata: int, columns: Sequence[str]) -> None:
    if strata > MAX_STRATA:
        raise InputError(
            f"--adjust {','.join(columns)} makes more than {MAX_STRATA:,} strata, which is the limit. "
            "Adjust for fewer columns, or group their values."
        )


def _birthdays(lives: Int32s) -> Int32s:
    """A life is a day of birth, or minus a band that never changes."""
    born = (np.maximum(lives, 1) - _NUMPY_EPOCH).astype("datetime64[D]")[:, None]
    month = born.astype("datetime64[M]")
    # Births are often known only to the year, so the first band starts a year early. Before that, the age is unknown.
    years = np.array([-1, *BAND_STARTS[1:]])
    days = ((month + (12 * years).astype("timedelta64[M]")) + (born - month)).astype(np.int64) + _NUMPY_EPOCH
    fixed = np.where(np.arange(len(years)) < -lives[:, None], _ALWAYS, _NEVER)
    return np.where(lives[:, None] > 0, days, fixed).astype(np.int32)

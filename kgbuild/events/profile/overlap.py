"""Files or domains that hold the same patients at different times, so that no pair across them would be counted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.codes import DOMAINS
from kgbuild.events.profile.row_sample import SampledRows
from kgbuild.support.arrays import Floats, Int32s

_YEAR = 365.25
_HARDLY = 0.05
_SHARED_CODES = 0.2
_MOST_PATIENTS = 4_000
_MOST_FILES = 48
_LARGEST = 96
# In days. A cause is named if the gap is within a month of it.
_KNOWN_SHIFTS = {
    1_462: "That is the difference between a spreadsheet's two date systems, of 1900 and of 1904.",
    3_653: "That is the difference between the day numbers of SAS or Stata and those of R or Unix.",
    21_916: "That is what happens when the day numbers of SAS or Stata are taken for a spreadsheet's.",
    25_569: "That is what happens when the day numbers of R or Unix are taken for a spreadsheet's.",
}


class Disjoint(NamedTuple):
    """`stops` if a misreading is far likelier than such records."""

    message: str
    stops: bool


@dataclass(frozen=True)
class _Timeline:
    """Some files' events of some domains. `first` and `last` are by patient, and NaN for those who have none."""

    files: frozenset[int]
    domains: frozenset[str]
    first: Floats
    last: Floats
    rows_of_set: Floats

    def joined(self, other: "_Timeline") -> "_Timeline":
        first, last = np.fmin(self.first, other.first), np.fmax(self.last, other.last)
        rows = self.rows_of_set + other.rows_of_set
        return _Timeline(self.files | other.files, self.domains | other.domains, first, last, rows)

    def gaps(self, other: "_Timeline") -> Floats:
        """For each patient of both, the days by which the other comes later. 0 if they overlap."""
        gaps = np.maximum(other.first - self.last, 0) - np.maximum(self.first - other.last, 0)
        return gaps[~np.isnan(gaps)]

    def is_like(self, other: "_Timeline") -> bool:
        """Whether the two could be parts of one table."""
        shares = [each.rows_of_set / each.rows_of_set.sum() for each in (self, other)]
        return bool((self.domains & other.domains) - {"Other"} or np.minimum(*shares).sum() >= _SHARED_CODES)

    def is_next_period(self, other: "_Timeline") -> bool:
        """As files by year are. Codes that are kept as typed may change with the years, as ICD's did."""
        start, end = max(np.nanmin(self.first), np.nanmin(other.first)), min(map(np.nanmax, (self.last, other.last)))
        could_follow = self.domains == other.domains and len(self.gaps(other))
        within = 2 * _YEAR if self.is_like(other) else 31 if could_follow else -_YEAR
        return bool(-31 < start - end < within)


def disjoint_in_time(
    rows: SampledRows,
    domain_of_set: NDArray[np.uint8],
    table_of_file: Int32s,
    names: Sequence[str],
    *,
    window: int,
    short_years: Sequence[str],
    offsets: bool,
) -> Iterator[Disjoint]:
    """`names` are the files'. `short_years` names the tables whose years have two digits."""
    near = max(window, 30)
    timelines = _connected(list(_timelines(rows, domain_of_set, table_of_file)), near)
    for one, other in combinations(timelines, 2):
        gaps, alike = one.gaps(other), one.is_like(other)
        if np.median(gaps if len(gaps) else 0) < 0:
            one, other, gaps = other, one, -gaps
        both = f"{_named(one, names)} and {_named(other, names)}"
        if not len(gaps):
            if not alike and one.files.isdisjoint(other.files) and min(map(_patients, (one, other))) >= 10:
                message = (
                    f"{both} have no patient in common, so no pair across them is counted. If they should have, "
                    "export both with the same identifiers."
                )
                yield Disjoint(message, stops=False)
            continue
        gap, one_sided = float(np.median(np.abs(gaps))), bool(np.mean(gaps > 0) >= 1 - _HARDLY)
        stops = gap >= _least_gap(len(gaps), one_sided, alike, bool(one.files & other.files), offsets)
        if _overlap(gaps, near) or not (stops or (len(gaps) >= 20 and not alike)):
            continue
        apart = f"{gap / _YEAR:,.0f} years" if gap > 2 * _YEAR else f"{gap:,.0f} days"
        message = (
            f"{both} hardly overlap in time: for a patient who is in both, the second is typically {apart} "
            f"{'later' if one_sided else 'earlier or later'}, so hardly a pair across them is counted. "
            + _cause(gap, one_sided, short_years)
        )
        yield Disjoint(message, stops)


def _least_gap(patients: int, one_sided: bool, alike: bool, in_one_file: bool, offsets: bool) -> float:
    """Sparse records lie years apart by chance, but not in one direction for everybody."""
    if patients < 5 or (in_one_file and offsets):
        return 20 * _YEAR
    if not one_sided:
        return 10 * _YEAR
    return 3 * _YEAR if patients < 20 or alike or in_one_file else 300


def _cause(gap: float, one_sided: bool, short_years: Sequence[str]) -> str:
    centuries = round(gap / (100 * _YEAR))
    if centuries and short_years:
        return f"The years in {short_years[0]} have two digits, as a spreadsheet saves them, and lost their century."
    if centuries and abs(gap / _YEAR - 100 * centuries) < 10:
        return "One of them has probably lost its century, as when a spreadsheet saves years with two digits."
    if not one_sided:
        return "Their dates may have been shifted separately, or their identifiers may not mean the same patients."
    known = (cause for days, cause in _KNOWN_SHIFTS.items() if abs(gap - days) < 31)
    return next(known, "Their dates may have been shifted differently, or exported for different periods.")


def _timelines(rows: SampledRows, domain_of_set: NDArray[np.uint8], table_of_file: Int32s) -> Iterator[_Timeline]:
    some = rows.patient < _MOST_PATIENTS
    patient, day, code_set, file = (each[some] for each in (rows.patient, rows.day, rows.code_set, rows.file))
    part = file.astype(np.int64)
    if len(table_of_file) > _MOST_FILES:
        # A table's many parts go together, unless one lies decades from the others.
        middle = np.bincount(file, day) / np.maximum(np.bincount(file), 1)
        part = table_of_file[file] + len(table_of_file) * (middle // (25 * _YEAR)).astype(np.int64)[file]
    keys = part * len(DOMAINS) + domain_of_set[code_set]
    sets, numbered = np.unique(code_set, return_inverse=True)
    distinct, sizes = np.unique(keys, return_counts=True)
    for key in np.sort(distinct[np.argsort(-sizes, kind="stable")[:_LARGEST]]).tolist() if len(distinct) > 1 else []:
        own = np.flatnonzero(keys == key)
        first, last = np.full((2, _MOST_PATIENTS), np.nan)
        np.fmin.at(first, patient[own], day[own].astype(float))
        np.fmax.at(last, patient[own], day[own].astype(float))
        rows_of_set = np.bincount(numbered[own], minlength=len(sets)).astype(float)
        files = frozenset(np.unique(file[own]).tolist())
        yield _Timeline(files, frozenset([DOMAINS[key % len(DOMAINS)]]), first, last, rows_of_set)


def _connected(timelines: list[_Timeline], near: int) -> list[_Timeline]:
    """Joins those that overlap or follow each other, directly or by way of others."""
    group = list(range(len(timelines)))
    for (at, one), (other_at, other) in combinations(enumerate(timelines), 2):
        if group[at] != group[other_at] and (_overlap(one.gaps(other), near) or one.is_next_period(other)):
            group = [group[at] if each == group[other_at] else each for each in group]
    joined: dict[int, _Timeline] = {}
    for number, timeline in zip(group, timelines, strict=True):
        joined[number] = joined[number].joined(timeline) if number in joined else timeline
    return list(joined.values())


def _overlap(gaps: Floats, near: int) -> bool:
    return bool(len(gaps) and np.mean(np.abs(gaps) <= near) >= _HARDLY)


def _patients(timeline: _Timeline) -> int:
    return int(np.count_nonzero(~np.isnan(timeline.first)))


def _named(timeline: _Timeline, names: Sequence[str]) -> str:
    files = list(dict.fromkeys(names[file] for file in sorted(timeline.files)))
    listed = ", ".join(files[:3]) + f", {len(files) - 3:,} more" * (len(files) > 3)
    return f"{listed} ({', '.join(each for each in DOMAINS if each in timeline.domains)})"

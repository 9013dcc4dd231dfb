"""Codes that nearly always occur together, and so are probably one item under two names."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kgbuild.events.profile.row_sample import SampledRows
from kgbuild.support.arrays import Int32s, Int64s, first_of_each

# Of the days, or the patients, that have either code, the share that has both.
_NEARLY_ALWAYS = 0.95
_FEWEST_PATIENTS = 20
# Two such codes get the same signature with probability 0.95 ** 3, so all six tries miss them once in 100,000.
_TRIES, _HASHES_A_TRY = 6, 3


class Redundant(NamedTuple):
    """`patients` is the fewest that one of the code sets has in the sample."""

    code_sets: list[int]
    patients: int


def redundant_code_sets(rows: SampledRows, code_sets: Sequence[tuple[str, ...]]) -> list[Redundant]:
    """Groups that share their days, or else their patients and their numbers of events, as a start and a stop do."""
    if not len(rows.day):
        return []
    of_patient = _Members(rows.code_set, rows.patient.astype(np.int64))
    visit = np.unique(rows.day.astype(np.int64) << 32 | rows.patient, return_inverse=True)[1]
    of_visit = _Members(rows.code_set, visit)
    patients, visits = of_patient.sizes, of_visit.sizes
    common = patients >= _FEWEST_PATIENTS
    pairs = list(of_visit.alike(np.flatnonzero(common)))
    # Codes that most patients have share their patients anyway.
    for one, other in of_patient.alike(np.flatnonzero(common & (2 * patients <= rows.patient.max()))):
        if min(visits[one], visits[other]) >= _NEARLY_ALWAYS * max(visits[one], visits[other]):
            pairs.append((one, other))
    numbers = of_patient.code_sets.tolist()
    groups: dict[int, set[int]] = {}
    for one, other in pairs:
        if set(code_sets[numbers[one]]).isdisjoint(code_sets[numbers[other]]):
            joined = groups.get(one, {one}) | groups.get(other, {other})
            groups |= dict.fromkeys(joined, joined)
    found = (
        Redundant(sorted((numbers[at] for at in group), key=code_sets.__getitem__), int(patients[list(group)].min()))
        for group in {frozenset(each) for each in groups.values()}
    )
    return sorted(found, key=lambda each: (-each.patients, code_sets[each.code_sets[0]]))


class _Members:
    """The distinct patients or visits of each code set that has any."""

    def __init__(self, code_set: Int32s, member: Int64s) -> None:
        keys = np.sort(code_set.astype(np.int64) << 32 | member)
        keys = keys[first_of_each(keys)]
        self._starts, self._members = first_of_each(keys >> 32), (keys & 0xFFFFFFFF).astype(np.uint32)
        self.code_sets, self.sizes = keys[self._starts] >> 32, np.diff(self._starts, append=len(keys))

    def alike(self, among: Int64s) -> Iterator[tuple[int, int]]:
        """MinHash finds the candidates without trying every pair, and each is then checked exactly."""
        rng, tried = np.random.default_rng(0), set()
        for _ in range(_TRIES if len(among) > 1 else 0):
            signature = np.zeros(len(among), np.uint64)
            for multiplier, increment in rng.integers(1 << 32, size=(_HASHES_A_TRY, 2), dtype=np.uint32):
                least = np.minimum.reduceat(self._members * (multiplier | 1) + increment, self._starts)
                signature = signature * np.uint64(0x9E3779B97F4A7C15) + least[among]
            order = np.lexsort((self.sizes[among], signature))
            for at in np.flatnonzero(np.diff(signature[order]) == 0).tolist():
                if (pair := (int(among[order[at]]), int(among[order[at + 1]]))) not in tried:
                    tried.add(pair)
                    if self._nearly_equal(*pair):
                        yield pair

    def _nearly_equal(self, one: int, other: int) -> bool:
        members = [self._members[self._starts[at] :][: self.sizes[at]] for at in (one, other)]
        both = len(np.intersect1d(members[0], members[1], assume_unique=True))
        return both >= _NEARLY_ALWAYS * (len(members[0]) + len(members[1]) - both)

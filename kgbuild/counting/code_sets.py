"""From code sets, which are what source rows say, to codes, which are what is counted."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from kgbuild.counting import limits
from kgbuild.counting.partition import PatientRows
from kgbuild.counting.records import NO_ORIGIN, Records
from kgbuild.support.arrays import Int32s, Int64s


class CodeSets:
    """The code sets that have rows. `codes` is sorted, and `groups` has the codes of each source code of several."""

    def __init__(
        self, code_sets: Sequence[tuple[str, ...]], rows_of_set: Int64s, siblings: Mapping[int, tuple[str, ...]]
    ) -> None:
        used = np.flatnonzero(rows_of_set)
        with_rows = [code_sets[code_set] for code_set in used.tolist()]
        self.codes = sorted({code for code_set in with_rows for code in code_set})
        limits.check_codes_read(len(self.codes))
        origins: dict[tuple[str, ...], int] = {}
        self._origin = np.full(len(rows_of_set), NO_ORIGIN, np.int32)
        for code_set in used.tolist():
            if len(group := siblings.get(code_set, code_sets[code_set])) > 1:
                self._origin[code_set] = origins.setdefault(group, code_set)
        self.groups = list(origins)
        number = {code: position for position, code in enumerate(self.codes)}
        self._members = np.array([number[code] for code_set in with_rows for code in code_set], np.int32)
        self._size = np.zeros(len(rows_of_set), np.int64)
        self._size[used] = [len(code_set) for code_set in with_rows]
        self._first_member = np.cumsum(self._size) - self._size
        self.rows, self.events = int(rows_of_set.sum()), int(rows_of_set @ self._size)

    def expand(self, rows: PatientRows) -> Records:
        """An event for each code of each row's code set."""
        if not self.groups:
            code_of_set = self._members.take(self._first_member, mode="clip")
            return Records(rows.starts, rows.day, code_of_set.take(rows.code_set), np.empty(0, np.int32))
        size = self._size[rows.code_set]
        before = np.concatenate([[0], np.cumsum(size)])
        starts = before[rows.starts]
        limits.check_longest_record(int(np.diff(starts).max()))
        member = np.repeat(self._first_member[rows.code_set] - before[:-1], size) + np.arange(before[-1])
        origin = self._origin[rows.code_set]
        return Records(starts, np.repeat(rows.day, size), self._members[member], np.repeat(origin, size))


def sibling_pairs(groups: Sequence[tuple[str, ...]], codes: Sequence[str]) -> Int32s:
    """The pairs of these codes that share a code set, as sorted rows of two positions with the lower first."""
    number = {code: position for position, code in enumerate(codes)}
    kept = (sorted(number[code] for code in group if code in number) for group in groups)
    return np.array(sorted({pair for group in kept for pair in combinations(group, 2)}), np.int32).reshape(-1, 2)

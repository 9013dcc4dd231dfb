"""What rows say about patients, gathered so that memory grows with the patients and not with the rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.arrays import Int32s, first_of_each
from kgbuild.tables import Column

Hashes = NDArray[np.uint64]

UNKNOWN = -1


class Stated(NamedTuple):
    """Patients in order of hash, with the least and the greatest value in their rows."""

    hashes: Hashes
    least: Int32s
    most: Int32s


class Fact:
    """One thing about patients, as a number. `labels` numbers its values, where they are text."""

    def __init__(self) -> None:
        self.labels: dict[str, int] = {}
        self._parts = [Stated(np.empty(0, np.uint64), np.empty(0, np.int32), np.empty(0, np.int32))]

    def number(self, label: str | None) -> int | None:
        return None if label is None else self.labels.setdefault(label, len(self.labels))

    def add(self, hashes: Hashes, patient: Int32s, values: Int32s) -> None:
        """`patient` indexes `hashes`. A negative value says nothing."""
        least, most = np.full(len(hashes), np.iinfo(np.int32).max, np.int32), np.full(len(hashes), UNKNOWN, np.int32)
        patient, values = patient[values >= 0], values[values >= 0]
        np.minimum.at(least, patient, values)
        np.maximum.at(most, patient, values)
        self._parts.append(Stated(hashes[most >= 0], least[most >= 0], most[most >= 0]))
        if sum(len(part.hashes) for part in self._parts) > 2 * len(self._parts[0].hashes):
            self.stated()

    def stated(self) -> Stated:
        if len(self._parts) > 1:
            hashes, least, most = map(np.concatenate, zip(*self._parts, strict=True))
            order = np.argsort(hashes)
            hashes = hashes[order]
            firsts = first_of_each(hashes)
            least, most = np.minimum.reduceat(least[order], firsts), np.maximum.reduceat(most[order], firsts)
            self._parts = [Stated(hashes[firsts], least, most)]
        return self._parts[0]

    def forget_labels(self, is_private: Callable[[str, int], bool]) -> int:
        """Make unknown each label that is private, given its patients. Returns the patients who had one."""
        hashes, least, most = self.stated()
        patients = np.bincount(least[least == most], minlength=len(self.labels)).tolist()
        lost = np.array(list(map(is_private, self.labels, patients)), bool)[least] & (least == most)
        self._parts = [Stated(hashes, np.where(lost, UNKNOWN, least), np.where(lost, UNKNOWN, most))]
        return int(lost.sum())


def numbers_of(read: Callable[..., int | None], *columns: Column) -> Int32s:
    """What `read` makes of each row's texts, or UNKNOWN. It sees each different combination once."""
    index, firsts = columns[0].index, None
    for column in columns[1:]:
        keys = index.astype(np.int64) * len(column.values) + column.index
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        index = inverse.astype(np.int32)
    texts = [(each.values if firsts is None else each.values.take(each.index[firsts])).to_pylist() for each in columns]
    return np.array([UNKNOWN if number is None else number for number in map(read, *texts)], np.int32)[index]

"""Counting patients in memory that does not grow with them."""

import numpy as np

from kgbuild.events.patients.facts import Hashes
from kgbuild.support.arrays import first_of_each

EXACT_UP_TO = 1 << 18


class DistinctPatients:
    """Keeps the smallest hashes. Beyond so many, their spacing gives the number to about 0.2%."""

    def __init__(self, kept: int = EXACT_UP_TO) -> None:
        self._kept = kept
        self._parts = [np.empty(0, np.uint64)]
        self._waiting = 0

    def add(self, hashes: Hashes) -> None:
        if len(known := self._parts[0]) > self._kept:
            hashes = hashes[hashes < known[-1]]
        self._parts.append(hashes)
        self._waiting += len(hashes)
        if self._waiting > len(known):
            self.smallest()

    def smallest(self) -> Hashes:
        if len(self._parts) > 1:
            hashes = np.sort(np.concatenate(self._parts))
            self._parts, self._waiting = [hashes[first_of_each(hashes)[: self._kept + 1]]], 0
        return self._parts[0]

    def number(self) -> int:
        if len(hashes := self.smallest()) <= self._kept:
            return len(hashes)
        return max(self._kept + 1, round(self._kept * 2**64 / int(hashes[-1])))

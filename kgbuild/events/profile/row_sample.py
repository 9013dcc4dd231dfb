"""The whole records of some of the patients: all of them in a small input, and in any order of rows the same ones."""

from typing import NamedTuple

import numpy as np

from kgbuild.events.stream import EventBatch
from kgbuild.support.arrays import Int32s

_MOST_ROWS = 1 << 20


class SampledRows(NamedTuple):
    """Patients are numbered from 0, and each stands for `weight` of the input's."""

    patient: Int32s
    day: Int32s
    code_set: Int32s
    file: Int32s
    weight: int


class RowSample:
    def __init__(self, most_rows: int = _MOST_ROWS) -> None:
        self._most_rows = most_rows
        self._parts = [(np.empty(0, np.uint64), np.empty((3, 0), np.int32))]
        self._rows = self._halvings = 0

    def add(self, batch: EventBatch, file: int) -> None:
        chosen = batch.patient_hashes <= self._greatest_hash()
        rows = slice(None) if chosen.all() else np.flatnonzero(chosen.take(batch.patient))
        day = batch.day[rows]
        columns = np.stack([day, batch.code_set[rows], np.full(len(day), file, np.int32)], dtype=np.int32)
        self._parts.append((batch.patient_hashes.take(batch.patient[rows]), columns))
        self._rows += len(day)
        while self._rows > self._most_rows and self._halvings < 64:
            self._halvings += 1
            kept = [hashes <= self._greatest_hash() for hashes, _ in self._parts]
            self._parts = [(part[0][own], part[1][:, own]) for part, own in zip(self._parts, kept, strict=True)]
            self._rows = sum(len(hashes) for hashes, _ in self._parts)

    def rows(self) -> SampledRows:
        hashes, columns = (np.concatenate(each, axis=-1) for each in zip(*self._parts, strict=True))
        patient = np.unique(hashes, return_inverse=True)[1].astype(np.int32)
        return SampledRows(patient, columns[0], columns[1], columns[2], weight=2**self._halvings)

    def _greatest_hash(self) -> np.uint64:
        return np.uint64((2**64 - 1) >> self._halvings)

"""The correlation, over patients, of ever having one code with ever having another."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.arrays import Floats, Int32s, Int64s
from kgbuild.support.compiled import compiled

Batch = dict[str, NDArray[Any]]


class PatientCorrelations:
    """Made from batches with `row`, `column` and `both`. A code that everyone or no one has correlates with nothing.

    `closest` has, for each code, the `keep` codes that correlate most with it, best first and padded with -1. A pair
    is ranked with one standard error off its count, or a rare code's list would fill with chance meetings.
    """

    def __init__(self, batches: Iterable[Batch], code_patients: NDArray[np.integer], patients: int, keep: int) -> None:
        codes = len(code_patients)
        self.patients = patients
        self.prevalence = code_patients / patients
        spread = np.sqrt(self.prevalence * (1 - self.prevalence))
        self.scale = np.divide(1, spread, out=np.zeros(codes), where=spread > 0)
        self.closest = np.full((codes, keep), -1)
        # The upper triangle, row after row. Counts, unlike rounded correlations, stay positive definite.
        self._both = np.zeros(codes * (codes + 1) // 2, np.int32)
        code = np.arange(codes)
        self._starts = code * codes - code * (code + 1) // 2
        self._both[self._starts + code] = code_patients
        scores = np.zeros((codes, keep))
        for batch in batches:
            row, column, both = (np.require(batch[name], np.int32, ["C", "W"]) for name in ("row", "column", "both"))
            self._both[self._starts[row] + column] = both
            _rank(row, column, both, self.prevalence, self.scale, patients, self.closest, scores)

    def both(self, one: Int64s, other: Int64s) -> Int32s:
        """The patients who have both codes. The arguments broadcast."""
        return self._both.take(np.where(one < other, self._starts[one] + other, self._starts[other] + one))

    def of(self, one: Int64s, other: Int64s) -> Floats:
        """The correlation of each pair."""
        excess = self.both(one, other) / self.patients - self.prevalence[one] * self.prevalence[other]
        return excess * self.scale[one] * self.scale[other]

    def table(self, rows: Int64s, columns: Int64s) -> Floats:
        """The correlation of each of some codes with each of some others."""
        table = np.empty((len(rows), len(columns)))
        _fill(rows, columns, self._both, self._starts, self.prevalence, self.scale, self.patients, table)
        return table


@compiled
def _rank(
    row: Int32s,
    column: Int32s,
    both: Int32s,
    prevalence: Floats,
    scale: Floats,
    patients: int,
    closest: Int64s,
    scores: Floats,
) -> None:
    """Insert each pair into the sorted lists of its two codes."""
    for pair in range(len(row)):
        code, other = row[pair], column[pair]
        least_share = (both[pair] - np.sqrt(both[pair])) / patients
        score = (least_share - prevalence[code] * prevalence[other]) * scale[code] * scale[other]
        for _ in range(2):
            place = scores.shape[1] - 1
            if score > scores[code, place]:
                while place > 0 and score > scores[code, place - 1]:
                    scores[code, place], closest[code, place] = scores[code, place - 1], closest[code, place - 1]
                    place -= 1
                scores[code, place], closest[code, place] = score, other
            code, other = other, code


@compiled
def _fill(
    rows: Int64s,
    columns: Int64s,
    both: Int32s,
    starts: Int64s,
    prevalence: Floats,
    scale: Floats,
    patients: int,
    table: Floats,
) -> None:
    for down in range(len(rows)):
        row = rows[down]
        # A loop that only fetches lets the processor wait for many cells at once.
        for across in range(len(columns)):
            column = columns[across]
            table[down, across] = both[starts[min(row, column)] + max(row, column)]
        for across in range(len(columns)):
            column = columns[across]
            excess = table[down, across] / patients - prevalence[row] * prevalence[column]
            table[down, across] = excess * scale[row] * scale[column]

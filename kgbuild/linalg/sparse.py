"""Symmetric matrices of whole numbers, held as sparse upper triangles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

# Counting needs no sparse matrix, and SciPy's are slow to import.
if TYPE_CHECKING:
    from scipy.sparse import csr_array


def upper_triangle(lengths: NDArray[np.int64], columns: NDArray[np.int32], values: NDArray[np.int64]) -> csr_array:
    """A matrix from each row's number of cells, and the cells in row order."""
    from scipy.sparse import csr_array

    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return csr_array((values, columns, starts), shape=(len(lengths), len(lengths)))


def row_sums(upper: csr_array) -> NDArray[np.float64]:
    """The row sums of the whole symmetric matrix."""
    return (upper.sum(axis=0) + upper.sum(axis=1) - upper.diagonal()).astype(np.float64)


def grand_total(upper: csr_array) -> int:
    """The sum of the whole symmetric matrix."""
    return 2 * int(upper.data.sum()) - int(upper.diagonal().sum())


class RunningSum:
    """Adds matrices of like size to each other first, so that a large sum is not copied for every term."""

    def __init__(self) -> None:
        self._parts: list[csr_array] = []

    def add(self, matrix: csr_array) -> None:
        while self._parts and self._parts[-1].nnz <= 1.5 * matrix.nnz:
            matrix = matrix + self._parts.pop()
        self._parts.append(matrix)

    def result(self) -> csr_array:
        return sum(self._parts[:-1], start=self._parts[-1])

"""Counts as the statistics see them, and the row blocks in which they work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]

BLOCK_CELLS = 1 << 20
_BLOCK_ROWS = 256


@dataclass(frozen=True)
class Cooccurrence:
    """Upper triangles of symmetric counts: the total, and its folds one at a time. No code's row is empty."""

    total: csr_array
    read_folds: Callable[[], Iterator[csr_array]]
    folds: int

    @property
    def codes(self) -> int:
        return self.total.shape[0]

    @cached_property
    def margins(self) -> Floats:
        return row_sums(self.total)

    @cached_property
    def pairs(self) -> float:
        return float(self.margins.sum())

    def observed(self, rows: slice) -> Floats:
        """The counts in a block. Cells left of the diagonal are zero."""
        return self.total[rows][:, rows.start :].toarray().astype(np.float64)

    def expected(self, rows: slice) -> Floats:
        """What independence expects in a block."""
        return np.outer(self.margins[rows], self.margins[rows.start :] / self.pairs)


def row_sums(upper: csr_array) -> Floats:
    """Row sums of the symmetric matrix that has this upper triangle."""
    return (upper.sum(axis=0) + upper.sum(axis=1) - upper.diagonal()).astype(np.float64)


def row_blocks(codes: int) -> list[slice]:
    """Slices of rows. A block is those rows with the columns from `rows.start` on, which covers every pair."""
    height = min(_BLOCK_ROWS, max(1, BLOCK_CELLS // codes))
    return [slice(start, min(start + height, codes)) for start in range(0, codes, height)]


def symmetric_matrix(codes: int, block: Callable[[slice], Floats]) -> Floats:
    """The whole matrix, from blocks that need only be right on and above the diagonal."""
    matrix = np.empty((codes, codes))
    for rows in row_blocks(codes):
        values = block(rows)
        matrix[rows, rows.start :] = values
        matrix[rows.start :, rows] = values.T
        square = np.triu(values[:, : len(values)])
        matrix[rows, rows] = square + np.triu(square, 1).T
    return matrix


def above_diagonal(block: NDArray[np.generic]) -> NDArray[np.bool_]:
    """Which cells of a block are pairs of two different codes."""
    return np.arange(block.shape[1]) > np.arange(block.shape[0])[:, None]

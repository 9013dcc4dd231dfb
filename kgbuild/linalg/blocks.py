"""The blocks in which a symmetric matrix is worked through, and their precision.

A block is a slice of rows with the columns from `rows.start` on, so the blocks cover the upper triangle. A panel is a
taller block, in which a matrix is stored and multiplied. No block lies in two panels.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kgbuild.linalg.threads import in_parallel
from kgbuild.support.arrays import Floats

# In the `precision` of the matrix.
Block = NDArray[Any]

# Above this dimension blocks are in single precision, which halves time and memory.
DOUBLE_PRECISION_UP_TO = 2_500
# Few enough for a formula's temporary arrays to stay in the processor's cache.
BLOCK_CELLS = 1 << 18
# A multiple of four.
PANEL_ROWS = 256


def precision(dimension: int) -> np.dtype[Any]:
    return np.dtype(np.float64 if dimension <= DOUBLE_PRECISION_UP_TO else np.float32)


def in_block_precision(values: Floats) -> Block:
    """A value or a vector for each row, in the precision of the blocks."""
    return np.ascontiguousarray(values, precision(len(values)))


def slices(start: int, stop: int, step: int) -> list[slice]:
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]


def panels(dimension: int) -> list[slice]:
    return slices(0, dimension, PANEL_ROWS)


def row_blocks(dimension: int) -> list[slice]:
    blocks = []
    for panel in panels(dimension):
        height = panel.stop - panel.start
        parts = -(-height * (dimension - panel.start) // BLOCK_CELLS)
        blocks += slices(panel.start, panel.stop, -(-height // parts))
    return blocks


def drawing_blocks(dimension: int) -> list[slice]:
    """The blocks in which random numbers are drawn. What a seed gives depends on them, so they must never change."""
    return slices(0, dimension, min(256, max(1, (1 << 20) // dimension)))


def products(one: Block, rows: slice, other: Block | None = None) -> Block:
    """A block of one_i other_j: the inner product, if each row has a vector. `other` defaults to `one`."""
    columns = (one if other is None else other)[rows.start :]
    return one[rows, None] * columns if one.ndim == 1 else one[rows] @ columns.T


def off_diagonal_row_sums(dimension: int, blocks: Callable[[slice], Sequence[Block]]) -> Floats:
    """The row sums, off the diagonal, of one or more symmetric matrices that are given in blocks. Overwrites those."""

    def sums_of(rows: slice) -> Floats:
        matrices = blocks(rows)
        sums = np.zeros((len(matrices), dimension))
        for own, block in zip(sums, matrices, strict=True):
            square = block[:, : len(block)]
            square[~above_diagonal(square)] = 0
            own[rows.start :] = block.sum(axis=0)
            own[rows] += block.sum(axis=1)
        return sums

    parts = in_parallel(sums_of, row_blocks(dimension))
    return sum(parts, start=next(parts))


def off_diagonal(block: Block) -> Block:
    """Zero the block's diagonal, in place."""
    np.fill_diagonal(block, 0)
    return block


def above_diagonal(block: NDArray[np.generic]) -> NDArray[np.bool_]:
    """Which cells of a block lie above the matrix's diagonal."""
    above = np.ones(block.shape, np.bool_)
    above[:, : len(block)] = ~np.tri(len(block), dtype=np.bool_)
    return above

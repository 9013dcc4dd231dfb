"""A dense symmetric matrix that is stored by half, and its products."""

from collections.abc import Callable, Iterable

import numpy as np

from kgbuild.linalg import blocks
from kgbuild.linalg.blocks import Block, panels, precision, row_blocks, slices
from kgbuild.linalg.simd import compiled_sum
from kgbuild.linalg.threads import for_each, in_parallel
from kgbuild.support.arrays import Floats
from kgbuild.support.parallel import thread_count

# OpenBLAS multiplies matrices without first copying them if that takes fewer multiplications than this. With few
# vectors, the copying would take longer than the product.
_SMALL_PRODUCT = 1_000_000
_FEW_VECTORS = 32
TILE_COLUMNS = 1024


class Symmetric:
    """Panels of the upper triangle, which start as zeros. One that is filled by hand must be `mirrored`."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.dtype = precision(dimension)
        shapes = [(rows.stop - rows.start, dimension - rows.start) for rows in panels(dimension)]
        # One allocation, which goes back to the system when it is freed.
        sizes = [height * width for height, width in shapes]
        parts = np.split(np.zeros(sum(sizes), self.dtype), np.cumsum(sizes)[:-1])
        self._panels = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    @classmethod
    def of(cls, dimension: int, block: Callable[[slice], Block]) -> "Symmetric":
        """From blocks that need only be right on and above the diagonal."""
        matrix = cls(dimension)
        for_each(lambda rows: np.copyto(matrix[rows], block(rows)), row_blocks(dimension))
        return matrix.mirrored()

    @classmethod
    def from_blocks(cls, dimension: int, given: Iterable[tuple[slice, Block]]) -> "Symmetric":
        """The same, from blocks of any height that come one after the other."""
        matrix = cls(dimension)
        for rows, block in given:
            for offset, values in enumerate(block):
                matrix[rows.start + offset : rows.start + offset + 1][0] = values[offset:]
        return matrix.mirrored()

    def __getitem__(self, rows: slice) -> Block:
        """A view of a block or a panel."""
        panel, first = divmod(rows.start, blocks.PANEL_ROWS)
        return self._panels[panel][first : first + rows.stop - rows.start, first:]

    def whole(self) -> Floats:
        matrix = np.empty((self.dimension, self.dimension))
        for rows in panels(self.dimension):
            matrix[rows, rows.start :] = self[rows]
            matrix[rows.start :, rows] = self[rows].T
        return matrix

    def times(self, vectors: Block) -> Block:
        """The product with a matrix, in the precision of the blocks."""
        if vectors.shape[1] == 1 and self.dtype == np.float32:
            return self.times_vector(vectors[:, 0].astype(float))[:, None].astype(self.dtype)
        return product_by_panels(lambda rows: self[rows], vectors)

    def times_vector(self, vector: Floats) -> Floats:
        """The product with one vector, summed in double precision."""
        if self.dtype == np.float64:
            return self.times(vector[:, None])[:, 0]

        def product_of(share: list[slice]) -> Floats:
            product = np.zeros(self.dimension)
            for rows in share:
                _add_product(self[rows], vector[rows.start :], product[rows.start :])
            return product

        return _summed_by_threads(product_of, self.dimension)

    def mirrored(self) -> "Symmetric":
        """Complete the matrix, in place, once the cells on and above its diagonal are written."""
        for panel in self._panels:
            mirror_square(panel)
        return self


def product_by_panels(panel_of: Callable[[slice], Block], vectors: Block) -> Block:
    """The product of the symmetric matrix that has these panels with the vectors, without holding it whole."""
    dimension, count = vectors.shape
    width = TILE_COLUMNS if count > _FEW_VECTORS else _SMALL_PRODUCT // (blocks.PANEL_ROWS * max(count, 1)) // 16 * 16

    def product_of(share: list[slice]) -> Block:
        product = np.zeros_like(vectors)
        for rows in share:
            panel, own = panel_of(rows), vectors[rows]
            across = panel[:, : len(panel)] @ own
            for columns in slices(rows.stop, dimension, width):
                tile = panel[:, columns.start - rows.start : columns.stop - rows.start]
                across += tile @ vectors[columns]
                product[columns] += tile.T @ own
            product[rows] += across
        return product

    return _summed_by_threads(product_of, dimension)


def mirror_square(panel: Block) -> Block:
    """Copy the cells above the diagonal to those below it, in place."""
    square = panel[:, : len(panel)]
    np.copyto(square, square.T.copy(), where=np.tri(len(square), k=-1, dtype=np.bool_))
    return panel


def _summed_by_threads(product_of: Callable[[list[slice]], Block], dimension: int) -> Block:
    """Share the panels out to and fro, which makes the shares equal. Each share adds up a product of its own."""
    every = panels(dimension)
    threads = min(len(every), max(thread_count(), 4))
    shares = [
        every[thread :: 2 * threads] + every[2 * threads - 1 - thread :: 2 * threads] for thread in range(threads)
    ]
    parts = in_parallel(product_of, shares)
    return sum(parts, start=next(parts))


@compiled_sum
def _add_product(panel: Block, vector: Floats, product: Floats) -> None:
    """Four rows at a time, so that the vectors are read a quarter as often. Only the last panel has rows left over."""
    for first in range(0, len(panel), 4):
        end = min(first + 4, len(panel))
        for row in range(first, end):
            product[row] += panel[row, row] * vector[row]
            for column in range(row + 1, end):
                product[row] += panel[row, column] * vector[column]
                product[column] += panel[row, column] * vector[row]
        if end == panel.shape[1]:
            return
        a, b, c, d = panel[first, end:], panel[first + 1, end:], panel[first + 2, end:], panel[first + 3, end:]
        at_a, at_b, at_c, at_d = vector[first], vector[first + 1], vector[first + 2], vector[first + 3]
        partners, down = vector[end:], product[end:]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for column in range(len(partners)):
            sum_a += a[column] * partners[column]
            sum_b += b[column] * partners[column]
            sum_c += c[column] * partners[column]
            sum_d += d[column] * partners[column]
            down[column] += a[column] * at_a + b[column] * at_b + c[column] * at_c + d[column] * at_d
        product[first] += sum_a
        product[first + 1] += sum_b
        product[first + 2] += sum_c
        product[first + 3] += sum_d

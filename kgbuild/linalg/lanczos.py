"""Block Lanczos: a subspace that grows until it holds the eigenvectors at both ends of a spectrum.

SciPy's ARPACK multiplies by one vector at a time and must be told the rank first. This reads the matrix once for a
block of vectors, and can go on until the eigenvalues fall below a threshold.
"""

from contextlib import nullcontext

import numpy as np

from kgbuild.linalg.blocks import Block, slices
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.linalg.threads import in_parallel, one_blas_thread
from kgbuild.support.arrays import Floats

_VECTORS_IN_A_PART = 128
# Dimensions from which the small eigenproblem gains from the linear algebra's threads.
_WORTH_THREADS = 1_200
# Directions that orthogonalising shrinks below this share of their length are no longer orthogonal enough.
_CANCELLED = 0.03


class KrylovSpace:
    """`values` are the matrix's eigenvalues within the space, ascending.

    Each is within its residual of a true one. The space holds at most `width` copies of a repeated eigenvalue.
    """

    def __init__(self, matrix: Symmetric, width: int, rng: np.random.Generator) -> None:
        self.width = width
        self.values: Floats = np.zeros(0)
        self.residuals: Floats = np.zeros(0)
        self._matrix, self._rng = matrix, rng
        self._parts: list[Block] = []
        self._size = 0
        # The matrix in the basis, a block of columns at a time, down to the diagonal.
        self._columns: list[Floats] = []
        self._last = np.zeros((matrix.dimension, 0), matrix.dtype)
        self._next = np.linalg.qr(rng.standard_normal((matrix.dimension, width)))[0].astype(matrix.dtype)

    def grow(self, size: int) -> None:
        """By at least one step, to this many dimensions or to all."""
        with one_blas_thread():
            leak = self._step()
            while self._size < min(size, self._matrix.dimension):
                leak = self._step()
        projected = np.zeros((self._size, self._size))
        for columns in self._columns:
            projected[: len(columns), len(columns) - columns.shape[1] : len(columns)] = columns
        with one_blas_thread() if self._size < _WORTH_THREADS else nullcontext():
            self.values, self._axes = np.linalg.eigh(projected, "U")
            self.residuals = np.linalg.norm(leak @ self._axes[-leak.shape[1] :], axis=0)

    def vectors(self, chosen: Block) -> Floats:
        """The eigenvectors at these places in `values`."""
        axes = self._axes[:, chosen].astype(self._matrix.dtype)
        parts = in_parallel(lambda some: self._basis(some).T @ axes[some], self._spans())
        return sum(parts, start=np.zeros((self._matrix.dimension, len(chosen))))

    def _step(self) -> Floats:
        """Add a block to the basis. Returns the part of the matrix's product with it that leaves the space."""
        recent, self._last = np.hstack([self._last, self._next]), self._next
        self._append(self._last)
        product = self._matrix.times(self._last)
        # Without rounding the last two blocks would be all that there is to take off.
        near = recent.T @ product
        product -= recent @ near
        length = float(np.linalg.norm(product, axis=0).max())
        columns = self._orthogonalise(product)
        columns[-len(near) :] += near
        self._columns.append(columns)
        self._next = self._directions(product, length)
        return (self._next.T @ product).astype(float)

    def _directions(self, product: Block, length: float) -> Block:
        """An orthonormal block that spans the product and is orthogonal to the basis."""
        dimension, dtype = self._matrix.dimension, self._matrix.dtype
        exact = product.astype(float)
        squares, axes = np.linalg.eigh(exact.T @ exact)
        if squares[0] > (_CANCELLED * length) ** 2 and self._size + self.width <= dimension:
            return (exact @ (axes / np.sqrt(squares))).astype(dtype)
        directions, sizes, _ = np.linalg.svd(exact, full_matrices=False)
        # Where the space is closed under the matrix, the search goes on in a random direction.
        spent = sizes <= length * np.finfo(dtype).eps
        directions[:, spent] = self._rng.standard_normal((dimension, int(spent.sum())))
        block = directions[:, : dimension - self._size].astype(dtype)
        for _ in range(2):
            self._orthogonalise(block)
            block = np.ascontiguousarray(np.linalg.qr(block)[0])
        return block

    def _orthogonalise(self, block: Block) -> Floats:
        """Take the basis off the block, in place, and return how much of each basis vector it held."""

        def held_of(some: slice) -> tuple[Block, Block]:
            amounts = self._basis(some) @ block
            return amounts, self._basis(some).T @ amounts

        amounts, parts = zip(*in_parallel(held_of, self._spans()), strict=True)
        block -= sum(parts)
        return np.concatenate(amounts, dtype=float)

    def _append(self, block: Block) -> None:
        for vector in block.T:
            if self._size % _VECTORS_IN_A_PART == 0:
                self._parts.append(np.empty((_VECTORS_IN_A_PART, len(vector)), block.dtype))
            self._parts[-1][self._size % _VECTORS_IN_A_PART] = vector
            self._size += 1

    def _spans(self) -> list[slice]:
        return slices(0, self._size, _VECTORS_IN_A_PART)

    def _basis(self, some: slice) -> Block:
        return self._parts[some.start // _VECTORS_IN_A_PART][: some.stop - some.start]

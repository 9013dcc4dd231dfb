"""The leading eigenpairs of a symmetric matrix: by LAPACK if it is small, and by block Lanczos if not."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from kgbuild.linalg.blocks import Block
from kgbuild.linalg.lanczos import KrylovSpace
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.support.arrays import Floats

# Above this dimension only the leading eigenpairs are computed.
FULL_SOLVER_UP_TO = 2_500

_LANCZOS_WIDTH = 16
_FIRST_DIMENSIONS = 64
_DIMENSIONS_FOR_A_VECTOR = 4
_GROWTH = 1.15
# Residuals as a share of the eigenvalue. A value's error is of the order of the square of its residual.
_VECTOR_RESIDUAL = {4: 1e-6, 8: 1e-11}
_TOP_VALUE_RESIDUAL = 1e-5
_SHOWN_VALUE_RESIDUAL = 1e-3

# What eigenvalues are ranked by: np.positive, np.negative or np.abs.
Size = Callable[[Floats], Floats]


class Eigensolver:
    """Finds the eigenpairs at either end of one matrix's spectrum. The work for one end serves the other."""

    def __init__(self, matrix: Symmetric, rng: np.random.Generator) -> None:
        self._matrix, self._rng = matrix, rng
        self._space: KrylovSpace | _WholeSpace | None = None

    def leading(self, size: Size, *, least: float, most: int, past: int, expected: int) -> tuple[Floats, Floats]:
        """Up to `most` eigenpairs whose size is positive and reaches `least`, largest first: values, then vectors.

        The values go on for `past` more, with less accuracy. `expected` is a guess of the number, or 0.
        """
        dimension, dtype = self._matrix.dimension, self._matrix.dtype
        space = self._space or self._start(expected, _LANCZOS_WIDTH)
        while True:
            sizes = size(space.values)
            order = np.argsort(-sizes, kind="stable")
            rounding = np.abs(space.values).max() * max(dimension * np.finfo(float).eps, 4 * float(np.finfo(dtype).eps))
            kept = order[: min(most, int(((sizes >= least) & (sizes > rounding)).sum()))]
            if isinstance(space, _WholeSpace) or len(order) == dimension:
                break
            if not _converged(space, size, order, len(kept), past, _VECTOR_RESIDUAL[dtype.itemsize], rounding):
                space.grow(max(int(_GROWTH * len(order)), _DIMENSIONS_FOR_A_VECTOR * (len(kept) + past)))
            elif _repeats(space.values[kept], space.width):
                space = self._start(len(kept), 4 * space.width)
            else:
                break
        vectors = space.vectors(kept)
        # An eigenvector's sign is arbitrary; fixing it makes the result the same from either solver.
        signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(kept))])
        return space.values[order[: len(kept) + past]], np.ascontiguousarray(vectors * signs)

    def _start(self, rank: int, width: int) -> "KrylovSpace | _WholeSpace":
        if solved_in_full(self._matrix.dimension, max(rank, width)):
            self._space = _WholeSpace(self._matrix)
        else:
            self._space = KrylovSpace(self._matrix, width, self._rng)
            self._space.grow(max(_FIRST_DIMENSIONS, _DIMENSIONS_FOR_A_VECTOR * rank))
        return self._space


def solved_in_full(dimension: int, rank: int) -> bool:
    return dimension <= FULL_SOLVER_UP_TO or rank * _DIMENSIONS_FOR_A_VECTOR >= dimension


def top_eigenvalue(matrix: Symmetric, size: Size, rng: np.random.Generator) -> float:
    """The magnitude of the eigenvalue of largest size."""
    if solved_in_full(matrix.dimension, 1):
        return float(abs(size(eigh(matrix.whole().T, eigvals_only=True, overwrite_a=True, driver="evd")).max()))
    space = KrylovSpace(matrix, 1, rng)
    while True:
        space.grow(max(_FIRST_DIMENSIONS // 2, len(space.values) + 4))
        top = float(abs(size(space.values).max()))
        if (space.residuals[_ends(size, np.arange(len(space.values)))] <= _TOP_VALUE_RESIDUAL * top).all():
            return top


class _WholeSpace:
    def __init__(self, matrix: Symmetric) -> None:
        self.values, self._vectors = eigh(matrix.whole().T, overwrite_a=True, driver="evd")

    def vectors(self, chosen: Block) -> Floats:
        return self._vectors[:, chosen]


def _converged(
    space: KrylovSpace, size: Size, order: Block, rank: int, past: int, tolerance: float, rounding: float
) -> bool:
    """Whether the kept eigenpairs are settled, and so are the values that come next at each end that counts."""
    if len(order) < rank + past:
        return False
    magnitudes, kept = np.abs(space.values), order[:rank]
    following = np.concatenate([order[rank : rank + past], _ends(size, order[rank:])])
    at_the_cut = max(magnitudes[order[rank]], rounding)
    return bool(
        (space.residuals[kept] <= tolerance * magnitudes[kept]).all()
        and (space.residuals[following] <= max(_SHOWN_VALUE_RESIDUAL * at_the_cut, rounding)).all()
    )


def _ends(size: Size, places: Block) -> Block:
    """The first and the last of these places among ascending values, each if sizes grow towards its end."""
    return np.array([places.min(), places.max()])[size(np.array([-1.0, 1.0])) > 0]


def _repeats(values: Floats, times: int) -> bool:
    """Whether some value comes this many times, so that a space of that width may have missed further copies."""
    ordered = np.sort(values)
    return len(ordered) >= times and bool(np.isclose(ordered[times - 1 :], ordered[: len(ordered) - times + 1]).any())

"""The low-rank approximation of a PMI matrix, the embeddings that it gives, and the choice of its rank."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgbuild.linalg.blocks import Block, in_block_precision, products
from kgbuild.linalg.eigensolver import Eigensolver, Size
from kgbuild.settings.infer_settings import Rank
from kgbuild.support.arrays import Floats

MAX_AUTOMATIC_RANK = 300
# Eigenvalues past the rank are kept to show where the cut fell.
_SHOWN_PAST_RANK = 20


@dataclass(frozen=True)
class Spectrum:
    """Leading eigenvalues in order, and the eigenvectors and weights of the first `rank` of them."""

    leading: Floats
    vectors: Floats
    weights: Floats

    @property
    def rank(self) -> int:
        return self.vectors.shape[1]

    @property
    def values(self) -> Floats:
        return self.leading[: self.rank]

    def low_rank(self, rows: slice) -> Block:
        """A block of the low-rank matrix."""
        return products(self._scaled_vectors, rows, self.block_vectors)

    def embeddings(self) -> Floats:
        return self.vectors * np.sqrt(np.abs(self.values) * self.weights)

    @cached_property
    def block_vectors(self) -> Block:
        return in_block_precision(self.vectors)

    @cached_property
    def _scaled_vectors(self) -> Block:
        return in_block_precision(self.vectors * (self.values * self.weights))


def leading_spectrum(
    solver: Eigensolver, size: Size, rank: Rank, threshold: float | None, *, show_cut: bool = True
) -> Spectrum:
    """The eigenpairs of largest positive size, and the next eigenvalue or, to show where the cut fell, several.

    An automatic rank is the paper's Algorithm 2: the eigenvalues that reach the threshold, up to MAX_AUTOMATIC_RANK.
    """
    most, expected = (MAX_AUTOMATIC_RANK, 0) if rank == "auto" else (rank, rank)
    past = _SHOWN_PAST_RANK if show_cut else 1
    values, vectors = solver.leading(size, least=threshold or 0, most=most, past=past, expected=expected)
    return Spectrum(values, vectors, np.ones(vectors.shape[1]))

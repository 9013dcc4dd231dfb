"""The leading eigenpairs of a symmetric matrix, and the choice of how many to keep."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

from kgbuild.inference.cooccurrence import Floats
from kgbuild.settings import Rank

# Above this many codes only the leading eigenpairs are computed.
FULL_SOLVER_CODES = 2_500
MAX_AUTOMATIC_RANK = 300
_FIRST_GUESS = 75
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

    def low_rank(self, rows: slice) -> Floats:
        """A block of the low-rank matrix."""
        return (self.vectors[rows] * (self.values * self.weights)) @ self.vectors[rows.start :].T

    def embeddings(self) -> Floats:
        return self.vectors * np.sqrt(np.abs(self.values) * self.weights)


def choose_spectrum(
    matrix: Floats, rank: Rank, threshold: float | None, positive: bool, rng: np.random.Generator
) -> Spectrum:
    """The eigenpairs of largest magnitude or, if `positive`, the largest positive ones.

    An automatic rank is the paper's Algorithm 2: those that reach the threshold, up to MAX_AUTOMATIC_RANK.
    """
    most, wanted = (MAX_AUTOMATIC_RANK, _FIRST_GUESS) if rank == "auto" else (rank, rank)
    while True:
        values, vectors = _leading(matrix, wanted + _SHOWN_PAST_RANK, positive, rng)
        spectrum = _cut(values, vectors, most, threshold or 0, positive)
        if spectrum.rank < len(values) or len(values) == len(matrix):
            return spectrum
        wanted = min(4 * wanted, most)


def top_eigenvalue(matrix: Floats, positive: bool, rng: np.random.Generator) -> float:
    """The largest eigenvalue or, unless `positive`, the largest magnitude."""
    return float(abs(_leading(matrix, 1, positive, rng)[0][0]))


def _leading(matrix: Floats, wanted: int, positive: bool, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """At least `wanted` eigenpairs in order, or all that there are."""
    codes = len(matrix)
    if not matrix.any():
        return np.zeros(codes), np.zeros((codes, 0))
    if codes > FULL_SOLVER_CODES and wanted < codes // 4:
        values, vectors = eigsh(matrix, wanted, which="LA" if positive else "LM", v0=rng.standard_normal(codes))
    else:
        values, vectors = eigh(matrix, driver="evd")
    order = np.argsort(-values if positive else -np.abs(values), kind="stable")
    return values[order], vectors[:, order]


def _cut(values: Floats, vectors: Floats, most: int, threshold: float, positive: bool) -> Spectrum:
    sizes = values if positive else np.abs(values)
    rounding = np.abs(values).max() * len(vectors) * np.finfo(float).eps
    rank = min(most, int(((sizes >= threshold) & (sizes > rounding)).sum()))
    kept = vectors[:, :rank]
    # An eigenvector's sign is arbitrary; fixing it makes the embeddings the same from either solver.
    signs = np.sign(kept[np.abs(kept).argmax(axis=0), np.arange(rank)])
    return Spectrum(values[: rank + _SHOWN_PAST_RANK], np.ascontiguousarray(kept * signs), np.ones(rank))

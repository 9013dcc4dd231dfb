"""The leading eigenpairs of a symmetric matrix, and the choice of how many to keep."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

from kgbuild.inference.cooccurrence import Floats

# Above this many codes only the leading eigenpairs are computed.
FULL_SOLVER_CODES = 2_500
MAX_AUTOMATIC_RANK = 300
_FIRST_GUESS = 75
# Eigenvalues past the rank are kept to show where the cut fell.
_SHOWN_PAST_RANK = 20


@dataclass(frozen=True)
class Spectrum:
    """Leading eigenvalues in order, and the eigenvectors of the first `rank` of them."""

    leading: Floats
    vectors: Floats

    @property
    def rank(self) -> int:
        return self.vectors.shape[1]

    @property
    def values(self) -> Floats:
        return self.leading[: self.rank]

    def low_rank(self, rows: slice) -> Floats:
        """A block of the low-rank matrix."""
        return (self.vectors[rows] * self.values) @ self.vectors[rows.start :].T

    def embeddings(self) -> Floats:
        return self.vectors * np.sqrt(np.abs(self.values))


def spectrum_of_rank(matrix: Floats, rank: int, *, positive: bool, rng: np.random.Generator) -> Spectrum:
    """The `rank` eigenpairs of largest magnitude or, if `positive`, as many positive ones as there are up to that."""
    return _cut(*_leading(matrix, rank + _SHOWN_PAST_RANK, positive, rng), rank, 0.0, positive)


def spectrum_above(matrix: Floats, threshold: float, *, positive: bool, rng: np.random.Generator) -> Spectrum:
    """The paper's Algorithm 2: the eigenpairs that reach the threshold, up to MAX_AUTOMATIC_RANK of them."""
    wanted = _FIRST_GUESS
    while True:
        values, vectors = _leading(matrix, wanted + _SHOWN_PAST_RANK, positive, rng)
        spectrum = _cut(values, vectors, MAX_AUTOMATIC_RANK, threshold, positive)
        if spectrum.rank < len(values) or len(values) == len(matrix):
            return spectrum
        wanted = min(2 * wanted, MAX_AUTOMATIC_RANK)


def top_eigenvalue(matrix: Floats, *, positive: bool, rng: np.random.Generator) -> float:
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
    return Spectrum(values[: rank + _SHOWN_PAST_RANK], np.ascontiguousarray(kept * signs))

"""The variance with patient-level data, summed over folds of patients."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from kgbuild.inference.cooccurrence import Cooccurrence, Floats, row_blocks
from kgbuild.inference.influence import Influence
from kgbuild.inference.spectrum import Spectrum
from kgbuild.progress import Progress

# Below this many folds a variance is rough.
FEW_FOLDS = 30


def patient_variance(
    spectrum: Spectrum, influence: Influence, progress: Progress, *, overlap: bool
) -> Callable[[slice], Floats]:
    """Blocks of K / (K - 1) times the sum over the K folds of (P W + W P)^2, cell by cell.

    P = U diag(weights) U' and W is the fold's influence. With weights of 1 and one patient a fold this is the paper's
    formula; written with W U it needs no covariance matrix for each pair of codes. P W + W P holds the part of W
    inside the kept subspace twice, and `overlap` takes P W P off again.
    """
    counts, vectors = influence.counts, spectrum.vectors
    weighted = vectors * spectrum.weights

    def changes() -> Iterator[tuple[slice, Floats]]:
        for fold in progress(counts.read_folds(), "Variances", counts.folds):
            moved = influence.times(fold, vectors)
            if overlap:
                moved -= weighted @ (vectors.T @ moved) / 2
            left, right = np.hstack([weighted, moved]), np.hstack([moved, weighted])
            for rows in row_blocks(counts.codes):
                yield rows, left[rows] @ right[rows.start :].T

    return variance_over_folds(counts, changes())


def variance_over_folds(counts: Cooccurrence, changes: Iterable[tuple[slice, Floats]]) -> Callable[[slice], Floats]:
    """Blocks of a matrix's variance, from every block of every fold's effect on it. Overwrites those."""
    sums = {
        rows.start: np.zeros((rows.stop - rows.start, counts.codes - rows.start)) for rows in row_blocks(counts.codes)
    }
    for rows, change in changes:
        sums[rows.start] += np.square(change, out=change)
    return lambda rows: sums[rows.start] * (counts.folds / (counts.folds - 1))

"""The paper's variance with patient-level data, summed over folds of patients."""

from collections.abc import Callable

import numpy as np

from kgbuild.inference.cooccurrence import Floats, row_blocks
from kgbuild.inference.influence import Influence
from kgbuild.progress import Progress


def patient_variance(vectors: Floats, influence: Influence, progress: Progress) -> Callable[[slice], Floats]:
    """Blocks of K / (K - 1) times the sum over the K folds of (P W + W P)^2, cell by cell.

    P = U U' projects on the eigenvectors and W is the fold's influence. With one patient a fold this is the paper's
    formula; written with W U it needs no covariance matrix for each pair of codes.
    """
    counts = influence.counts
    blocks = row_blocks(counts.codes)
    sums = {rows.start: np.zeros((rows.stop - rows.start, counts.codes - rows.start)) for rows in blocks}
    for fold in progress(counts.read_folds(), "Variances", counts.folds):
        moved = influence.times(fold, vectors)
        left, right = np.hstack([vectors, moved]), np.hstack([moved, vectors])
        for rows in blocks:
            change = left[rows] @ right[rows.start :].T
            sums[rows.start] += np.square(change, out=change)
    return lambda rows: sums[rows.start] * (counts.folds / (counts.folds - 1))

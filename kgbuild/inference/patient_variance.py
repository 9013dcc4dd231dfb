"""The variance with patient-level data, summed over folds of patients."""

from collections.abc import Callable
from functools import partial

import numpy as np

from kgbuild.inference.influence import Influence, fold_changes
from kgbuild.inference.low_rank import Spectrum
from kgbuild.linalg.blocks import Block, in_block_precision, panels, slices
from kgbuild.linalg.symmetric import TILE_COLUMNS, Symmetric
from kgbuild.linalg.threads import for_each, one_blas_thread
from kgbuild.support.progress import Progress

# Below this many folds a variance is rough.
FEW_FOLDS = 30


def patient_variance(
    spectrum: Spectrum, influence: Influence, progress: Progress, *, overlap: bool
) -> Callable[[slice], Block]:
    """Blocks of K / (K - 1) times the sum over the K folds of (P W + W P)^2, cell by cell.

    P = U diag(weights) U' and W is the fold's influence. With weights of 1 and one patient a fold this is the paper's
    formula; written with W U it needs no covariance matrix for each pair of codes. P W + W P holds the part of W
    inside the kept subspace twice, and `overlap` takes P W P off again.
    """
    counts, vectors = influence.counts, spectrum.block_vectors
    weighted = in_block_precision(spectrum.vectors * spectrum.weights)
    sums = Symmetric(counts.codes)

    def add_squares(left: Block, right: Block, rows: slice) -> None:
        for columns in slices(rows.start, counts.codes, TILE_COLUMNS):
            tile = left[rows] @ right[columns].T
            sums[rows][:, columns.start - rows.start : columns.stop - rows.start] += np.square(tile, out=tile)

    with one_blas_thread():
        for change in fold_changes(counts, progress, "Variances"):
            moved = influence.times(change, vectors)
            if overlap:
                moved -= weighted @ (vectors.T @ moved / 2)
            left, right = np.hstack([weighted, moved]), np.hstack([moved, weighted])
            for_each(partial(add_squares, left, right), panels(counts.codes))

    factor = counts.folds / (counts.folds - 1)
    return lambda rows: sums[rows] * factor

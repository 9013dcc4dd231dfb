"""The noise of the counts, measured from how the folds of patients differ."""

import numpy as np

from kgbuild.inference.calibrated.background import whitening_over_background
from kgbuild.inference.calibrated.product_fit import product_fit
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, dense_block, symmetric_matrix
from kgbuild.inference.influence import Influence, half_difference, share_changes
from kgbuild.progress import Progress


def whitening_from_folds(counts: Cooccurrence, progress: Progress) -> Whitening:
    """Smooth the variance of each count minus its expectation to expected * dispersion_i * dispersion_j."""

    def derivatives(rows: slice) -> tuple[Floats, Floats]:
        expected = counts.expected(rows)
        return np.ones_like(expected), expected

    influence = Influence(counts, derivatives)
    variances = sum(map(influence.squares_by_code, progress(counts.read_folds(), "Noise", counts.folds)))
    margins = counts.margins
    dispersion = product_fit(variances * counts.pairs / margins, lambda factors: margins @ factors - margins * factors)
    return whitening_over_background(counts, dispersion)


def noise_from_halves(whitening: Whitening, rng: np.random.Generator) -> Floats:
    """Half the difference between the whitened matrices of two random halves of the folds, each scaled to full size.

    The halves share the signal, so only noise is left. Unlike a sum of influences, it keeps the logarithm's outliers.
    """
    counts = whitening.counts
    difference = half_difference(counts, rng)
    shares, share = share_changes(counts, difference)

    def block(rows: slice) -> Floats:
        cells, observed = whitening.cells(rows), counts.observed(rows)
        change = np.clip(dense_block(difference, rows) - share * observed, -observed, observed)
        in_baseline = np.add.outer(shares[rows], shares[rows.start :]) / (1 + 1 / cells.information)
        return (cells.whiten(observed + change) - cells.whiten(observed - change)) / 2 - cells.scale * in_baseline

    return symmetric_matrix(counts.codes, block)

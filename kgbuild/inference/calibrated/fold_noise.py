"""The noise of the counts, measured from how the folds of patients differ."""

from collections.abc import Callable

import numpy as np

from kgbuild.inference.calibrated.background import whitening_over_background
from kgbuild.inference.calibrated.product_fit import product_fit
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, dense_block, sum_over_partners, symmetric_matrix
from kgbuild.inference.influence import Influence, half_difference, share_changes
from kgbuild.inference.patient_variance import variance_over_folds
from kgbuild.progress import Progress


def count_variance(counts: Cooccurrence, progress: Progress) -> Callable[[slice], Floats]:
    """Blocks of the variance of each count minus its expectation."""

    def derivatives(rows: slice) -> tuple[Floats, Floats]:
        expected = counts.expected(rows)
        return np.ones_like(expected), expected

    influence = Influence(counts, derivatives)
    folds = progress(counts.read_folds(), "Noise", counts.folds)
    return variance_over_folds(counts, (block for fold in folds for block in influence.blocks(fold)))


def whitening_from_folds(counts: Cooccurrence, variance: Callable[[slice], Floats]) -> Whitening:
    """Smooth the counts' variances to expected * dispersion_i * dispersion_j."""
    (variances,) = sum_over_partners(counts.codes, lambda rows: (variance(rows),))
    margins = counts.margins
    dispersion = product_fit(variances * counts.pairs / margins, lambda factors: margins @ factors - margins * factors)
    return whitening_over_background(counts, dispersion)


def noise_from_halves(whitening: Whitening, rng: np.random.Generator) -> Floats:
    """Half the difference between the deviations of two random halves of the folds, each scaled to full size.

    The halves share the signal, so only noise is left. Unlike a sum of influences, it keeps the logarithm's outliers.
    """
    counts = whitening.counts
    difference = half_difference(counts, rng)
    shares, share = share_changes(counts, difference)

    def block(rows: slice) -> Floats:
        cells, observed = whitening.cells(rows), counts.observed(rows)
        change = np.clip(dense_block(difference, rows) - share * observed, -observed, observed)
        in_baseline = np.add.outer(shares[rows], shares[rows.start :]) * cells.scale / (1 + 1 / cells.information)
        return (cells.deviations(observed + change) - cells.deviations(observed - change)) / 2 - in_baseline

    return symmetric_matrix(counts.codes, block)

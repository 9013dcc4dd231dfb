"""What a code's unrelated partners say that its counts should be.

Row sums include a code's recurrences and its real associations. Those swell the grand total, so two independent
codes that have neither get a PMI slightly above zero, and a large cohort finds it significant.
"""

import numpy as np

from kgbuild.inference.calibrated.product_fit import product_fit
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, off_diagonal, sum_over_partners, symmetric_matrix

_ROUNDS = 6
_OUTLIER_DEVIATIONS = 2.0


def whitening_over_background(counts: Cooccurrence, dispersion: Floats) -> Whitening:
    """Fit counts = expected * b_i * b_j off the diagonal, with Huber's weights to discount associated pairs."""
    factors = np.ones(counts.codes)

    def weights(rows: slice) -> Floats:
        fitted = counts.expected(rows) * np.outer(factors[rows], factors[rows.start :])
        spread = np.outer(dispersion[rows], dispersion[rows.start :])
        limit = _OUTLIER_DEVIATIONS * np.sqrt(spread * (fitted + spread))
        return off_diagonal(limit / np.maximum(np.abs(counts.observed(rows) - fitted), limit))

    def refitted(weight: Floats) -> Floats:
        (observed,) = sum_over_partners(
            counts.codes, lambda rows: (weight[rows, rows.start :] * counts.observed(rows),)
        )
        margins = counts.margins
        return product_fit(observed * counts.pairs / margins, lambda each: weight @ (margins * each), factors)

    for _ in range(_ROUNDS):
        factors = refitted(symmetric_matrix(counts.codes, weights))
    return Whitening(counts, dispersion, factors)

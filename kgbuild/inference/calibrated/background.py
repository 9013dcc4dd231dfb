"""What a code's unrelated partners say that its counts should be.

Row sums include a code's recurrences and its real associations. Those swell the grand total, so two independent
codes that have neither get a PMI slightly above zero, and a large cohort finds it significant.
"""

import numpy as np

from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, sum_over_partners

_ROUNDS = 10
_OUTLIER_DEVIATIONS = 2.0
_FACTOR_RANGE = (1e-3, 1e3)


def whitening_over_background(counts: Cooccurrence, dispersion: Floats) -> Whitening:
    """Fit counts = expected * b_i * b_j off the diagonal, with Huber's weights to discount associated pairs."""
    factors = np.ones(counts.codes)

    def weighted(rows: slice) -> tuple[Floats, Floats]:
        observed = counts.observed(rows)
        fitted = counts.expected(rows) * np.outer(factors[rows], factors[rows.start :])
        spread = np.outer(dispersion[rows], dispersion[rows.start :])
        limit = _OUTLIER_DEVIATIONS * np.sqrt(spread * (fitted + spread))
        weight = limit / np.maximum(np.abs(observed - fitted), limit)
        return weight * observed, weight * fitted

    for _ in range(_ROUNDS):
        observed, fitted = sum_over_partners(counts.codes, weighted)
        # Half a step, because both codes of a pair move at once.
        factors = np.clip(factors * np.sqrt(observed / fitted), *_FACTOR_RANGE)
    return Whitening(counts, dispersion, factors)

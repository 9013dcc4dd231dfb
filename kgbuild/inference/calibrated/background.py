"""What a code's unrelated partners say that its counts should be.

Row sums include a code's recurrences and its real associations. Those swell the grand total, so two independent
codes that have neither get a PMI slightly above zero, and a large cohort finds it significant.
"""

from functools import partial

import numpy as np

from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.product_fit import product_fit
from kgbuild.linalg.blocks import Block, in_block_precision, off_diagonal, off_diagonal_row_sums, products
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.support.arrays import Floats

_ROUNDS = 6
_OUTLIER_DEVIATIONS = 2.0


def whitening_over_background(counts: Cooccurrence, dispersion: Floats) -> Whitening:
    """Fit counts = expected * b_i * b_j off the diagonal, with Huber's weights to discount associated pairs."""
    margins, factors = counts.margins, np.ones(counts.codes)
    weights, spreads = Symmetric(counts.codes), in_block_precision(dispersion)

    def reweigh(levels: Block, rows: slice) -> tuple[Block]:
        """Store the block's weights times the strata's factor, and return its weighted counts."""
        strata = 1 if counts.strata is None else counts.strata_factor(rows)
        observed, fitted, spread = counts.observed(rows), products(levels, rows) * strata, products(spreads, rows)
        limit = _OUTLIER_DEVIATIONS * spread * np.sqrt(fitted / spread + 1)
        weight = off_diagonal(limit / np.maximum(np.abs(observed - fitted), limit))
        np.multiply(weight, strata, out=weights[rows])
        return (weight * observed,)

    for _ in range(_ROUNDS):
        levels = in_block_precision(margins * factors / np.sqrt(counts.pairs))
        (observed,) = off_diagonal_row_sums(counts.codes, partial(reweigh, levels))
        weights.mirrored()
        factors = product_fit(
            observed * counts.pairs / margins, lambda each: weights.times_vector(margins * each), factors
        )
    return Whitening(counts, dispersion, factors)

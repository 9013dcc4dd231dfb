"""Smoothing a matrix of variances to a product of one factor for each code."""

from collections.abc import Callable

import numpy as np

from kgbuild.inference.cooccurrence import Floats

_ROUNDS = 30


def product_fit(row_sums: Floats, pattern_times: Callable[[Floats], Floats]) -> Floats:
    """Factors f for which the matrix f_i f_j pattern(i, j) has these row sums."""
    factors = np.ones_like(row_sums)
    for _ in range(_ROUNDS):
        # Counts are whole numbers, so a factor this small means a row without any noise.
        factors = np.maximum(np.sqrt(factors * row_sums / np.maximum(pattern_times(factors), 1e-300)), 1e-3)
    return factors

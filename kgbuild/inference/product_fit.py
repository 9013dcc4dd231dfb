"""Fitting one factor for each code to a symmetric matrix's row sums."""

from collections.abc import Callable

import numpy as np

from kgbuild.support.arrays import Floats

# Most fits take a dozen rounds; one in which a single code dominates takes hundreds.
_MOST_ROUNDS = 2_000
_TOLERANCE = 1e-7
# Where no exact fit exists, as for a row without any noise, factors would run off to zero or infinity.
_FACTOR_RANGE = (1e-3, 1e9)


def product_fit(row_sums: Floats, pattern_times: Callable[[Floats], Floats], start: Floats | None = None) -> Floats:
    """Factors f for which the matrix f_i f_j pattern(i, j) has these row sums."""
    factors = np.ones_like(row_sums) if start is None else start
    for _ in range(_MOST_ROUNDS):
        # Half a step, because both codes of a pair move at once.
        moved = np.sqrt(factors * row_sums / np.maximum(pattern_times(factors), 1e-100)).clip(*_FACTOR_RANGE)
        if (np.abs(moved - factors) <= _TOLERANCE * factors).all():
            break
        factors = moved
    return moved

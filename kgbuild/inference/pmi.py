"""Empirical pointwise mutual information."""

import numpy as np
from numpy.typing import ArrayLike

from kgbuild.support.arrays import Floats


def empirical_pmi(observed: Floats, expected: Floats, floor: float) -> Floats:
    """log(observed / expected), with the ratio held at `floor` or above so that a zero count has a value."""
    return np.log(np.maximum(observed / expected, floor))


def expected_counts(margins: Floats, row: ArrayLike, column: ArrayLike) -> Floats:
    """What independence expects of some pairs, from the matrix's row sums."""
    return margins[np.asarray(row)] * margins[np.asarray(column)] / margins.sum()

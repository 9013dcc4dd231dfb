"""Empirical pointwise mutual information."""

import numpy as np

from kgbuild.inference.cooccurrence import Floats


def empirical_pmi(observed: Floats, expected: Floats, floor: float) -> Floats:
    """log(observed / expected), with the ratio held at `floor` or above so that a zero count has a value."""
    return np.log(np.maximum(observed / expected, floor))

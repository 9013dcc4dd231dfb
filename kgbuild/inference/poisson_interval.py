"""Byar's approximation to the Poisson distribution, for what a pair's own count shows without any smoothing."""

import numpy as np

from kgbuild.support.arrays import Floats


def poisson_limit(count: Floats, deviations: float) -> Floats:
    """Byar's confidence limit for a Poisson mean: the upper for positive `deviations`, the lower for negative.

    The count need not be whole: an overdispersed one is first divided by its dispersion.
    """
    shape = np.maximum(count + (deviations > 0), 1e-12)
    root = np.maximum(1 - (1 / 9) / shape + (deviations / 3) / np.sqrt(shape), 0)
    return shape * root * root * root


def poisson_deviations(count: Floats, expected: Floats) -> Floats:
    """How many deviations `count` lies above `expected`, or 0: those at which its lower limit is `expected`."""
    shape = np.maximum(count, 1e-12)
    return np.maximum(3 * np.sqrt(shape) * (1 - (1 / 9) / shape - np.cbrt(expected / shape)), 0)

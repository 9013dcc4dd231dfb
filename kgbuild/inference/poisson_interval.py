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


def poisson_z_scores(count: Floats, expected: Floats) -> Floats:
    """The deviations at which one of the count's limits is `expected`: negative for the upper limit."""
    shape = count + 1
    shortfall = 3 * np.sqrt(shape) * (np.cbrt(expected / shape) - 1 + (1 / 9) / shape)
    return poisson_deviations(count, expected) - np.maximum(shortfall, 0)


def poisson_deviations(count: Floats, expected: Floats) -> Floats:
    """How many deviations `count` lies above `expected`, or 0: those at which its lower limit is `expected`."""
    shape = np.maximum(count, 1e-12)
    return np.maximum(3 * np.sqrt(shape) * (1 - (1 / 9) / shape - np.cbrt(expected / shape)), 0)


def poisson_std_error(count: Floats) -> Floats:
    """Of the count's logarithm. The half keeps it finite at zero."""
    return 1 / np.sqrt(count + 0.5)

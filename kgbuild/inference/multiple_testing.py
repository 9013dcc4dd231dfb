"""Correcting p-values for the number of pairs tested, in log space."""

import numpy as np
from scipy.special import digamma

from kgbuild.linalg.blocks import slices
from kgbuild.support.arrays import Floats

_VALUES_AT_ONCE = 1 << 20


def harmonic_sum(terms: int) -> float:
    return float(digamma(terms + 1) + np.euler_gamma)


def benjamini_yekutieli(log_p: Floats, tests: int) -> Floats:
    """Log q-values of the smallest p-values among `tests`.

    A q-value at or below a level is exact if every p-value up to level / harmonic_sum(tests) is given.
    """
    return benjamini_hochberg(log_p, tests * harmonic_sum(tests))


def benjamini_hochberg(log_p: Floats, tests: float) -> Floats:
    """The same, for which every p-value up to the level must be given."""
    order, log_q, least = np.argsort(log_p), np.empty_like(log_p), 0.0
    # From the largest p-value down, in pieces, since there can be a hundred million.
    for some in reversed(slices(0, len(order), _VALUES_AT_ONCE)):
        places, ranks = order[some][::-1], np.arange(some.stop, some.start, -1)
        steps = np.minimum(log_p[places] + np.log(tests / ranks), least)
        log_q[places] = np.minimum.accumulate(steps)
        least = log_q[places[-1]]
    return log_q


def bonferroni(log_p: Floats, tests: int) -> Floats:
    return np.minimum(log_p + np.log(tests), 0)

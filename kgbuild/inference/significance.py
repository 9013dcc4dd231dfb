"""z-scores, p-values and their correction for many tests, in log space: real p-values fall far below 1e-308."""

import numpy as np
from scipy.special import digamma, log_ndtr, ndtri_exp

from kgbuild.inference.cooccurrence import Floats
from kgbuild.settings import Alternative

# A standard error this small is rounding error: the data say nothing about the pair's noise.
_NO_INFORMATION = 1e-10


def z_scores(pmi: Floats, std_error: Floats) -> Floats:
    return np.divide(pmi, std_error, out=np.zeros_like(pmi), where=std_error > _NO_INFORMATION)


def evidence(values: Floats, alternative: Alternative) -> Floats:
    """How far the values lie from zero on the side, or sides, being tested."""
    return values if alternative == "greater" else np.abs(values)


def log_p_values(z: Floats, alternative: Alternative) -> Floats:
    return log_ndtr(-evidence(z, alternative)) + _log_tails(alternative)


def evidence_needed(log_p: float, alternative: Alternative) -> float:
    """The inverse of `log_p_values`."""
    return float(-ndtri_exp(log_p - _log_tails(alternative)))


def _log_tails(alternative: Alternative) -> float:
    return 0.0 if alternative == "greater" else np.log(2)


def harmonic_sum(terms: int) -> float:
    return float(digamma(terms + 1) + np.euler_gamma)


def benjamini_yekutieli(log_p: Floats, tests: int) -> Floats:
    """Log q-values of the smallest p-values among `tests`.

    A q-value at or below a level is exact if every p-value up to level / harmonic_sum(tests) is given.
    """
    order = np.argsort(log_p)
    steps = log_p[order] + np.log(tests * harmonic_sum(tests) / np.arange(1, len(log_p) + 1))
    log_q = np.empty_like(log_p)
    log_q[order] = np.minimum.accumulate(steps[::-1])[::-1]
    return np.minimum(log_q, 0)

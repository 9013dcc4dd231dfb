"""Confidence intervals for one pair's PMI."""

import numpy as np

from kgbuild.inference.p_values import NullDistribution
from kgbuild.inference.pmi import empirical_pmi
from kgbuild.inference.poisson_interval import poisson_limit
from kgbuild.support.arrays import Floats


def knit_interval(pmi: Floats, std_error: Floats, null: NullDistribution, confidence: float) -> tuple[Floats, Floats]:
    """The paper's: so many standard errors either side. At rank 0 there is no estimate, and the limits are NaN."""
    half_width = null.upper_quantile((1 - confidence) / 2) * np.where(std_error > 0, std_error, np.nan)
    return pmi - half_width, pmi + half_width


def inferred_interval(
    pmi: Floats, std_error: Floats, own_high: Floats, null: NullDistribution, confidence: float
) -> tuple[Floats, Floats]:
    """The bottom belongs to the edge's test. Smoothing errs low, so the top is that of the pair's own count."""
    return knit_interval(pmi, std_error, null, confidence)[0], own_high


def calibrated_interval(
    pmi: Floats, own_count: Floats, own_baseline: Floats, floor: float, null: NullDistribution, confidence: float
) -> tuple[Floats, Floats]:
    """From the pair's own count, since `pmi` is shrunk towards zero, and widened if need be to hold `pmi`."""
    deviations = null.upper_quantile((1 - confidence) / 2)
    low, high = (empirical_pmi(poisson_limit(own_count, side * deviations), own_baseline, floor) for side in (-1, 1))
    return np.minimum(low, pmi), np.maximum(high, pmi)

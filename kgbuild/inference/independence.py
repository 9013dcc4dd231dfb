"""The counts that independence within strata expects, from each stratum's row sums alone."""

import numpy as np

from kgbuild.inference.product_fit import product_fit
from kgbuild.support.arrays import Floats


def independence_factors(margins: Floats) -> Floats:
    """A row for each code, such that two rows' inner product is the pair's expected count.

    `margins` has a column for each stratum, with the row sums off the diagonal: a code's recurrences say nothing of its
    partners. Within a stratum the expected count is a product of two numbers, fitted to give those sums.
    """
    totals = np.maximum(margins.sum(axis=0), 1)
    shares = margins / totals
    corrections = product_fit(np.ones_like(shares), lambda each: (shares * each).sum(axis=0) - shares * each)
    return shares * corrections * np.sqrt(totals)


def strata_effect(margins: Floats) -> Floats:
    """Rows whose inner product is the expected count within strata, over that without them."""
    pooled = independence_factors(margins.sum(axis=1, keepdims=True))
    return np.divide(independence_factors(margins), pooled, out=np.zeros(margins.shape), where=pooled > 0)


def shuffled_factors(margins: Floats, events: Floats) -> Floats:
    """As `independence_factors`, but sharing out each stratum's pairs by its codes' numbers of `events`.

    Row sums put the whole length of a list of codes down to the amount of care. In records of one visit, much of it is
    the illness itself: a premature baby has ten codes where others have two, and those ten would seem unrelated.
    """
    pairs_of_events = events.sum(axis=0) ** 2 - (events**2).sum(axis=0)
    return events * np.sqrt(margins.sum(axis=0) / np.maximum(pairs_of_events, 1))

"""Whether one code's first occurrence tends to come before another's.

A sign test of first occurrences alone would put any frequent code before any rare one, and whatever is listed at a
first visit before all else. So a second sign test must agree. It counts the patients with neither code at their first
visit in whom a code leads by more than it would with the record run backwards. Where time has no direction, each code
is as likely to lead as the other, whatever their frequencies.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from kgbuild.support.arrays import Floats

# With fewer, a two-sided sign test cannot reach 0.05, and would only add to the correction.
FEWEST_PATIENTS = 6


def order_log_p(
    row_first: NDArray[np.integer],
    column_first: NDArray[np.integer],
    row_leads: NDArray[np.integer],
    column_leads: NDArray[np.integer],
) -> Floats:
    """The log of the larger of the two p-values: 0 if the tests favour different codes, NaN with too few patients."""
    testable = np.minimum(row_first + column_first, row_leads + column_leads) >= FEWEST_PATIENTS
    agree = testable & np.where(
        row_first > column_first, row_leads > column_leads, (row_first < column_first) & (row_leads < column_leads)
    )
    p = np.maximum(_sign_test(row_first[agree], column_first[agree]), _sign_test(row_leads[agree], column_leads[agree]))
    log_p = np.where(testable, 0.0, np.nan)
    log_p[agree] = np.log(p.clip(np.finfo(float).tiny, 1))
    return log_p


def _sign_test(one: NDArray[np.integer], other: NDArray[np.integer]) -> Floats:
    return np.asarray(2 * bdtr(np.minimum(one, other).astype(float), (one + other).astype(np.int64), 0.5))

"""The weight of each patient in the damped counts.

A record's pairs can grow with the square of its length, so a few long records hold most of the counts and most of
the noise. Weighting a patient's pairs by about 1 / sqrt(their number) evens that out.
"""

import numpy as np
from numpy.typing import NDArray

_HALVINGS = 20


def patient_weights(pairs: NDArray[np.int64]) -> NDArray[np.int32]:
    """2^20, halved each time the patient's number of pairs quadruples, down to 1.

    Whole numbers add up exactly in any order, and so few levels do not tell one patient from another.
    Stored counts depend on this rule, so it must never change.
    """
    quadruplings = np.searchsorted(4 ** np.arange(1, _HALVINGS + 1), pairs, side="right")
    return (1 << (_HALVINGS - quadruplings)).astype(np.int32)

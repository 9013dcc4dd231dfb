"""Short names for the usual types of array, and what NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]


def first_of_each(in_order: NDArray[Any]) -> Int64s:
    """Where each value of a sorted array starts. `numpy.unique` would sort or hash them again."""
    return np.flatnonzero(np.append(True, in_order[1:] != in_order[:-1])[: len(in_order)])

"""The bins in which z-scores are counted, for the decoy check and the report alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr

from kgbuild.support.arrays import Floats

Z_BINS = 80
_Z_RANGE = (-10, 10)
Z_BIN_EDGES = np.linspace(*_Z_RANGE, Z_BINS + 1)


def z_histogram(z: Floats) -> NDArray[np.intp]:
    """The outer bins hold all beyond them."""
    return np.histogram(z.clip(*_Z_RANGE), Z_BINS, _Z_RANGE)[0]


def null_shares(bin_edges: Sequence[float], degrees_of_freedom: int | None) -> Floats:
    """The share of unrelated pairs that each bin should hold."""
    inner = np.array(bin_edges[1:-1])
    below = ndtr(inner) if degrees_of_freedom is None else stdtr(degrees_of_freedom, inner)
    return np.diff(below, prepend=0, append=1)

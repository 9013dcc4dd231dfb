"""The bins in which z-scores are counted, for the decoy check and the report alike."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.cooccurrence import Floats

Z_BINS = 80
_Z_RANGE = (-10, 10)
Z_BIN_EDGES = np.linspace(*_Z_RANGE, Z_BINS + 1)


def z_histogram(z: Floats) -> NDArray[np.intp]:
    """The outer bins hold all beyond them."""
    return np.histogram(z.clip(*_Z_RANGE), Z_BINS, _Z_RANGE)[0]

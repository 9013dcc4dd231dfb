"""The cosine of two vectors, which is 0 if either is all zeros."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.arrays import Floats

_PAIRS_AT_ONCE = 4096


def unit_rows(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)


def paired_cosines(directions: Floats, one: NDArray[np.intp], other: NDArray[np.intp]) -> Floats:
    """Of the `unit_rows` at each two places, without gathering the vectors of every pair at once."""
    cosine = np.empty(len(one))
    for start in range(0, len(one), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        cosine[some] = np.einsum("ik,ik->i", directions[one[some]], directions[other[some]])
    return cosine

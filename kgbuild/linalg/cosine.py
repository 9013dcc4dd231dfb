"""The cosine of two vectors: the inner product of their `unit_rows`, which is 0 if either is all zeros."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.arrays import Floats

_PAIRS_AT_ONCE = 4096


def unit_rows(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)


def paired_products(vectors: Floats, one: NDArray[np.intp], other: NDArray[np.intp]) -> Floats:
    """The inner product of the rows at each two places, without gathering those of every pair at once."""
    product = np.empty(len(one))
    for start in range(0, len(one), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        product[some] = np.einsum("ik,ik->i", vectors[one[some]], vectors[other[some]])
    return product

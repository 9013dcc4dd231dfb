"""Moving counts from one sorted list of codes to another. A position of -1 leaves a code out."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.linalg.sparse import upper_triangle

Positions = NDArray[np.int32]


def positions_of_kept(kept: NDArray[np.bool_]) -> Positions:
    return np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)


def reindexed(upper: csr_array, position: Positions, codes: int) -> csr_array:
    """Both lists are sorted, so the cells stay in order."""
    rows, columns = np.repeat(position, np.diff(upper.indptr)), position[upper.indices]
    kept = (rows >= 0) & (columns >= 0)
    return upper_triangle(np.bincount(rows[kept], minlength=codes), columns[kept], upper.data[kept])


def reindexed_pairs(pairs: Positions, position: Positions) -> Positions:
    return position[pairs][(position[pairs] >= 0).all(axis=1)]

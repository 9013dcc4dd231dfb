"""How many pairs an event is in, for counts that do not say how many events there were.

Without folds, the variance depends on it: the more events share a window, the more cells one patient moves together.
That leaves a trace in the noise. If A meets B and B meets C in a full window, then A meets C too, so the product
of the three standardised residuals has the mean k / sqrt(N), for k pairs an event and N pairs in all.

Real associations close triangles as well and raise the estimate, which errs towards fewer edges. To limit that, only
the rarer half of the codes is used, and residuals are clipped.
"""

import numpy as np
from scipy.sparse import csr_array

from kgbuild.linalg.sparse import row_sums

_MOST_CODES = 1_000
_ROUNDS = 12
_STEP = 0.4
# As in the calibrated method: the allowance for a sparse cell, and the residual beyond which a cell is signal.
_SPARSE_CELL = 0.25
_SIGNAL = 3.0
# Where little else shows, windows are taken to hold this many events: too few would give false edges.
_LEAST = 10.0


def estimate_pairs_per_event(total: csr_array) -> float:
    """An estimate from the cells off the diagonal, which every tool counts alike."""
    margins = row_sums(total) - total.diagonal()
    by_size = np.argsort(margins, kind="stable")[np.count_nonzero(margins == 0) :]
    rarer = by_size[: len(by_size) // 2]
    if len(rarer) < 3:
        return _LEAST
    chosen = np.sort(rarer[np.linspace(0, len(rarer) - 1, min(len(rarer), _MOST_CODES)).astype(int)])
    upper = total[chosen][:, chosen].toarray()
    expected = np.outer(margins[chosen], margins[chosen]) / margins.sum()
    off_diagonal = 1 - np.eye(len(chosen))
    excess = (upper + upper.T - expected) * off_diagonal

    dispersion = np.ones(len(chosen))
    for _ in range(_ROUNDS):
        spread = np.outer(dispersion, dispersion)
        residuals = (excess / np.sqrt(spread * (expected + _SPARSE_CELL * spread))).clip(-_SIGNAL, _SIGNAL)
        due = expected / (expected + _SPARSE_CELL * spread) * off_diagonal
        dispersion = np.maximum(dispersion * ((residuals**2).sum(axis=1) / due.sum(axis=1)) ** _STEP, 1)

    clipped = residuals.clip(-1, 1)
    clipped = (clipped - clipped.sum() / off_diagonal.sum()) * off_diagonal
    if (kept := (clipped * residuals).sum()) <= 0:
        return _LEAST
    clipped *= (residuals**2).sum() / kept
    triangles, scale = (((each @ each) * each).sum() for each in (clipped, np.sqrt(due)))
    return max(float(np.sqrt(margins.sum()) * triangles / scale / np.median(dispersion)), _LEAST)

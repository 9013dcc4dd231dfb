"""Imputing the cells that were hidden for being small.

Taken for zeros, hidden cells shrink the row sums of rare codes, and every cell that those codes have left looks like
an association. Filled with their mean, they hide the noise. So each is drawn from what two unrelated codes would give,
knowing that it is small: a negative binomial with mean a_i a_j and variance f_i f_j times that, cut off at the limit.
The factors are fitted by stochastic EM.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.linalg.sparse import row_sums, upper_triangle
from kgbuild.support.arrays import Floats
from kgbuild.support.compiled import compiled

_ROUNDS = 30
# A cell more than 5 deviations out is taken for signal, and counts as 5.
_LARGEST_SQUARE = 25.0
_NEGLIGIBLE = 1e-9
_RESCALE_ABOVE = 1e100


def impute_hidden_cells(shown: csr_array, min_cell: int, seed: int) -> csr_array:
    """Counts below `min_cell` for the pairs of different codes that `shown` lacks. A code with no pair gets none."""
    rng = np.random.default_rng(seed)
    sums = row_sums(shown) - shown.diagonal()
    factors, dispersion = sums / np.sqrt(max(sums.sum(), 1)), np.ones(len(sums))
    for _ in range(_ROUNDS):
        tallies, drawn = _draw(shown, factors, dispersion, min_cell, rng)
        sums, squares, due = tallies
        factors = np.sqrt(factors * sums / np.maximum(factors.sum() - factors, _NEGLIGIBLE))
        dispersion = np.maximum(dispersion * np.sqrt(squares / np.maximum(due, _NEGLIGIBLE)), 1)
    return drawn


def _draw(
    shown: csr_array, factors: Floats, dispersion: Floats, min_cell: int, rng: np.random.Generator
) -> tuple[Floats, csr_array]:
    """Each filled row's sum, its squared residuals and what those should be; and the drawn cells."""
    codes = len(factors)
    tallies, weights = np.zeros((3, codes)), np.empty(min_cell)
    columns, counts = [], []
    for row in range(codes):
        cells, own = np.zeros(codes, np.int64), slice(shown.indptr[row], shown.indptr[row + 1])
        cells[shown.indices[own]] = shown.data[own]
        _draw_row(row, cells, factors, dispersion, rng.random(codes - row), weights, tallies)
        cells[shown.indices[own]] = 0
        columns.append(np.flatnonzero(cells).astype(np.int32))
        counts.append(cells[columns[-1]])
    return tallies, upper_triangle(np.array([*map(len, columns)]), np.concatenate(columns), np.concatenate(counts))


@compiled
def _draw_row(
    row: int,
    cells: NDArray[np.int64],
    factors: Floats,
    dispersion: Floats,
    quantiles: Floats,
    weights: Floats,
    tallies: Floats,
) -> None:
    for column in range(row + 1, len(cells)):
        mean, spread = factors[row] * factors[column], dispersion[row] * dispersion[column]
        if cells[column] == 0:
            cells[column] = _small_count(mean, spread, weights, quantiles[column - row])
        square = min((cells[column] - mean) ** 2 / (spread * (mean + spread)), _LARGEST_SQUARE)
        for code in (row, column):
            tallies[0, code] += cells[column]
            tallies[1, code] += square
            tallies[2, code] += mean / (mean + spread)


@compiled
def _small_count(mean: float, spread: float, weights: Floats, quantile: float) -> int:
    """The quantile of a negative binomial that is known to be below len(weights). Overwrites `weights`."""
    start, growth = mean / spread, 1 - 1 / spread
    weight = total = weights[0] = 1.0
    count = 0
    while count + 1 < len(weights) and weight > _NEGLIGIBLE * total:
        weight *= (start + count * growth) / (count + 1)
        count += 1
        total = weights[count] = total + weight
        if total > _RESCALE_ABOVE:
            for earlier in range(count + 1):
                weights[earlier] /= total
            weight, total = weight / total, 1.0
    while count and weights[count - 1] > quantile * total:
        count -= 1
    return count

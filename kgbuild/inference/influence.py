"""How much each fold of patients moves a matrix that is computed from the counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.compiled import compiled
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, row_blocks, row_sums, symmetric_matrix


@dataclass(frozen=True)
class Influence:
    """The first-order effect of a fold on a matrix whose cells are functions of the count C and its expectation E.

    A fold with counts C_k, and shares a of the row sums and n of their total, has the influence

        W(i, j) = per_count(i, j) C_k(i, j) - per_share(i, j) (a_i + a_j - n)

    For the paper's log(C / E), `per_count` is 1 / C and `per_share` is 1.
    """

    counts: Cooccurrence
    per_count: Floats
    per_share: Floats | NDArray[np.bool_]

    def times(self, fold: csr_array, vectors: Floats) -> Floats:
        """W @ vectors, without ever holding W whole."""
        shares = self._shares(row_sums(fold))
        product = np.zeros_like(vectors)
        for rows in row_blocks(self.counts.codes):
            half = self._block(fold, shares, rows)
            np.einsum("ii->i", half[:, : len(half)])[:] /= 2
            product[rows] += half @ vectors[rows.start :]
            product[rows.start :] += half.T @ vectors[rows]
        return product

    def random_sum(self, rng: np.random.Generator) -> Floats:
        """The folds' influences added with random signs: a matrix that holds the noise and none of the signal."""
        signed = csr_array(self.counts.total.shape, dtype=np.int64)
        for sign, fold in zip(balanced_signs(self.counts.folds, rng), self.counts.read_folds(), strict=True):
            signed = signed + sign * fold
        shares = self._shares(row_sums(signed))
        return symmetric_matrix(self.counts.codes, lambda rows: self._block(signed, shares, rows))

    def _shares(self, margins: Floats) -> Floats:
        return margins / self.counts.margins - margins.sum() / self.counts.pairs / 2

    def _block(self, fold: csr_array, shares: Floats, rows: slice) -> Floats:
        cells = fold.indptr, fold.indices, fold.data
        return _influence_block(rows.start, rows.stop, *cells, self.per_count, self.per_share, shares)


def balanced_signs(folds: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """As many plus as minus, in random order. Influences add up to zero, so one sign for all would show no noise."""
    return rng.permutation(np.resize([1, -1], folds))


@compiled
def _influence_block(
    first_row: int,
    end_row: int,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    counts: NDArray[np.int64],
    per_count: Floats,
    per_share: Floats | NDArray[np.bool_],
    shares: Floats,
) -> Floats:
    block = np.empty((end_row - first_row, len(shares) - first_row))
    for row in range(first_row, end_row):
        block[row - first_row, : row - first_row] = 0
        cells, weights, others = block[row - first_row, row - first_row :], per_share[row, row:], shares[row:]
        for step in range(len(cells)):
            cells[step] = -weights[step] * (others[0] + others[step])
        for cell in range(starts[row], starts[row + 1]):
            cells[columns[cell] - row] += per_count[row, columns[cell]] * counts[cell]
    return block

"""How much each fold of patients moves a matrix that is computed from the counts."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.compiled import compiled
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, row_blocks, symmetric_matrix
from kgbuild.sparse import RunningSum, row_sums


class Influence:
    """The first-order effect of a fold on a matrix whose cells are functions of the count C and its expectation E.

    `derivatives` gives blocks of the derivative G by C, and of minus the derivative H by log E. A fold with counts
    C_k, the share n of all pairs and the shares a of the row sums has the influence

        W(i, j) = G(i, j) (C_k(i, j) - n C(i, j)) - H(i, j) (a_i - n + a_j - n)

    For the paper's log(C / E), G is 1 / C and H is 1. The influences of all the folds add up to zero.
    """

    def __init__(self, counts: Cooccurrence, derivatives: Callable[[slice], tuple[Floats, Floats]]) -> None:
        self.counts = counts
        self._weights = {}
        for rows in row_blocks(counts.codes):
            by_count, by_expectation = derivatives(rows)
            self._weights[rows.start] = by_count, by_count * counts.observed(rows), by_expectation

    def blocks(self, fold: csr_array) -> Iterator[tuple[slice, Floats]]:
        """The upper triangle of W, without ever holding it whole."""
        shares, share = share_changes(self.counts, fold)
        for rows in row_blocks(self.counts.codes):
            cells = fold.indptr[rows.start :], fold.indices, fold.data
            yield rows, _influence_block(*cells, *self._weights[rows.start], shares[rows.start :], share, rows.start)

    def times(self, fold: csr_array, vectors: Floats) -> Floats:
        """W @ vectors."""
        product = np.zeros_like(vectors)
        for rows, block in self.blocks(fold):
            np.einsum("ii->i", block[:, : len(block)])[:] /= 2
            product[rows] += block @ vectors[rows.start :]
            product[rows.start :] += block.T @ vectors[rows]
        return product

    def random_sum(self, rng: np.random.Generator) -> Floats:
        """The influences added with random signs: a matrix that holds the noise and none of the signal."""
        blocks = self.blocks(half_difference(self.counts, rng))
        return symmetric_matrix(self.counts.codes, lambda _: next(blocks)[1])


def share_changes(counts: Cooccurrence, fold: csr_array) -> tuple[Floats, float]:
    """The fold's share of each row sum less its share of all pairs, and that share."""
    margins = row_sums(fold)
    share = float(margins.sum() / counts.pairs)
    return margins / counts.margins - share, share


def half_difference(counts: Cooccurrence, rng: np.random.Generator) -> csr_array:
    """The counts of a random half of the folds less those of the other half."""
    difference = RunningSum()
    for sign, fold in zip(rng.permutation(np.resize([1, -1], counts.folds)), counts.read_folds(), strict=True):
        difference.add(sign * fold)
    return difference.result()


@compiled
def _influence_block(
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    counts: NDArray[np.int64],
    by_count: Floats,
    by_share: Floats,
    by_expectation: Floats,
    shares: Floats,
    share: float,
    first_column: int,
) -> Floats:
    block = np.empty_like(by_count)
    for row in range(len(block)):
        for column in range(block.shape[1]):
            moved = by_expectation[row, column] * (shares[row] + shares[column])
            block[row, column] = -share * by_share[row, column] - moved
        block[row, :row] = 0
        for cell in range(starts[row], starts[row + 1]):
            column = columns[cell] - first_column
            block[row, column] += by_count[row, column] * counts[cell]
    return block

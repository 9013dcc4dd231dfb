"""How much each fold of patients moves a matrix that is computed from the counts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.linalg.blocks import Block, in_block_precision, panels, precision, row_blocks
from kgbuild.linalg.sparse import row_sums
from kgbuild.linalg.symmetric import Symmetric, mirror_square, product_by_panels
from kgbuild.linalg.threads import for_each
from kgbuild.support.arrays import Floats
from kgbuild.support.compiled import compiled
from kgbuild.support.parallel import prefetched
from kgbuild.support.progress import Progress


@dataclass(frozen=True)
class FoldChange:
    """How a fold differs from its share of the total.

    For a fold with counts C_k, the share n of all pairs and the shares a of the row sums, `shares` is a - n, and
    `excess` gives C_k - n C at the total's cells in some rows. Elsewhere both counts are zero.
    """

    excess: Callable[[slice], Floats]
    shares: Floats


def fold_changes(counts: Cooccurrence, progress: Progress, description: str) -> Iterator[FoldChange]:
    def change_of(fold: csr_array) -> FoldChange:
        margins, total = row_sums(fold), counts.total
        share = float(margins.sum() / counts.pairs)

        def excess(rows: slice) -> Floats:
            # In double precision at any size: this is a small difference of large numbers.
            values, own = np.empty(len(total.data[counts.cells(rows)])), np.zeros(counts.codes)
            fold_cells = fold.indptr[rows.start : rows.stop + 1], fold.indices, fold.data
            _fill_excess(values, *counts.pattern(rows), total.data[counts.cells(rows)], *fold_cells, share, own)
            return values

        return FoldChange(excess, margins / counts.margins - share)

    changes = (change_of(fold) for fold, _ in zip(counts.read_folds(), range(counts.folds), strict=True))
    return progress(prefetched(changes), description, counts.folds)


class HalfDifference:
    """Adds up the changes of a random half of the folds, less those of the other half."""

    def __init__(self, counts: Cooccurrence, rng: np.random.Generator) -> None:
        self._counts = counts
        self._signs = rng.permutation(np.resize([1, -1], counts.folds))
        self._excess, self._shares = np.zeros(counts.total.nnz), np.zeros(counts.codes)

    def add(self, fold: int, change: FoldChange, also: Callable[[slice, Floats], None] | None = None) -> None:
        """`also` is shown each panel's excess, so that it need not be worked out twice."""
        add = np.add if self._signs[fold] > 0 else np.subtract

        def add_panel(rows: slice) -> None:
            excess, so_far = change.excess(rows), self._excess[self._counts.cells(rows)]
            add(so_far, excess, out=so_far)
            if also is not None:
                also(rows, excess)

        for_each(add_panel, panels(self._counts.codes))
        add(self._shares, change.shares, out=self._shares)

    def result(self) -> FoldChange:
        return FoldChange(lambda rows: self._excess[self._counts.cells(rows)], self._shares)


class Influence:
    """The first-order effect of a fold on a matrix whose cells are functions of the count C and its expectation E.

    `derivatives` gives blocks of the derivative G by C, and of minus the derivative H by log E. In the terms of
    `Change`, a fold has the influence

        W(i, j) = G(i, j) (C_k(i, j) - n C(i, j)) - H(i, j) (a_i - n + a_j - n)

    For the paper's log(C / E), G is 1 / C and H is 1. The influences of all the folds add up to zero.
    """

    def __init__(self, counts: Cooccurrence, derivatives: Callable[[slice], tuple[Block, Block]]) -> None:
        self.counts = counts
        self._by_count = np.empty(counts.total.nnz, precision(counts.codes))
        self._by_expectation = Symmetric(counts.codes)

        def store(rows: slice) -> None:
            by_count, self._by_expectation[rows][:] = derivatives(rows)
            self._by_count[counts.cells(rows)] = counts.at_cells(rows, by_count)

        for_each(store, row_blocks(counts.codes))

    def block(self, change: FoldChange, rows: slice) -> Block:
        """Of W, right on and above the diagonal."""
        by_expectation, shares = self._by_expectation[rows], in_block_precision(change.shares)[rows.start :]
        block = np.empty(by_expectation.shape, by_expectation.dtype)
        cells = *self.counts.pattern(rows), self._by_count[self.counts.cells(rows)], change.excess(rows)
        _fill_influence(block, np.ascontiguousarray(by_expectation), shares, *cells, rows.start)
        return block

    def times(self, change: FoldChange, vectors: Block) -> Block:
        """W @ vectors."""
        return product_by_panels(lambda rows: mirror_square(self.block(change, rows)), vectors)

    def random_sum(self, rng: np.random.Generator, progress: Progress) -> Symmetric:
        """The influences added with random signs: a matrix that holds the noise and none of the signal."""
        difference = HalfDifference(self.counts, rng)
        for fold, change in enumerate(fold_changes(self.counts, progress, "Noise")):
            difference.add(fold, change)
        return Symmetric.of(self.counts.codes, lambda rows: self.block(difference.result(), rows))


@compiled
def _fill_excess(
    excess: Floats,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    totals: NDArray[np.int64],
    fold_starts: NDArray[np.int32],
    fold_columns: NDArray[np.int32],
    fold_counts: NDArray[np.int64],
    share: float,
    own: Floats,
) -> None:
    """`own` is a row of zeros to work in. Unsigned indices spare the check for negative ones."""
    for row in range(len(starts) - 1):
        first, end = np.uint64(fold_starts[row]), np.uint64(fold_starts[row + 1])
        for cell in range(first, end):
            own[np.uint32(fold_columns[cell])] = fold_counts[cell]
        for cell in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            excess[cell] = own[np.uint32(columns[cell])] - share * totals[cell]
        for cell in range(first, end):
            own[np.uint32(fold_columns[cell])] = 0


@compiled
def _fill_influence(
    block: Block,
    by_expectation: Block,
    shares: Block,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    by_count: Block,
    excess: Floats,
    first_column: int,
) -> None:
    for row in range(len(block)):
        own = shares[row]
        for column in range(block.shape[1]):
            block[row, column] = -by_expectation[row, column] * (own + shares[column])
        for cell in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            block[row, np.uint32(columns[cell] - first_column)] += by_count[cell] * excess[cell]

"""Counts as the statistics see them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import islice
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.inference.independence import independence_factors, strata_effect
from kgbuild.linalg.blocks import Block, in_block_precision, precision, products
from kgbuild.linalg.sparse import row_sums
from kgbuild.support.arrays import Floats
from kgbuild.support.compiled import compiled

_LEAST_STRATA_FACTOR = 1e-6


@dataclass(frozen=True)
class Cooccurrence:
    """Upper triangles of symmetric counts: the total, and its folds one at a time. No code's row is empty.

    `self_pairs` is what each code's diagonal would gain if events paired with themselves, and `unit` what a typical
    pair adds. Unless patients are weighted, those are the code's number of events, and 1. `damped` says whether long
    records have been weighted down. With `strata`, independence is that within them: the inner product of two codes'
    rows is the factor by which the strata change their expected count.
    """

    total: csr_array
    read_folds: Callable[[], Iterator[csr_array]]
    folds: int
    self_pairs: Floats
    unit: float = 1.0
    damped: bool = False
    strata: Floats | None = None

    def reweighted(self, total: csr_array, read_folds: Callable[[], Iterator[csr_array]]) -> "Cooccurrence":
        """The same pairs with the patients weighted."""
        margins = row_sums(total)
        self_pairs = self.self_pairs * margins / self.margins
        return Cooccurrence(total, read_folds, self.folds, self_pairs, margins.sum() / self.pairs, damped=True)

    def within(self, stratum_margins: NDArray[np.int64] | None) -> "Cooccurrence":
        """The same counts, judged within strata if there are any."""
        return self if stratum_margins is None else replace(self, strata=strata_effect(stratum_margins.astype(float)))

    def with_folds_joined(self) -> "Cooccurrence":
        """The same counts with each two folds as one."""

        def read_folds() -> Iterator[csr_array]:
            folds = self.read_folds()
            for _ in range((self.folds + 1) // 2):
                # No name keeps the two alive while their sum is in use.
                yield reduce(add, islice(folds, 2))
            # The reader checks the folds against the total once they run out.
            yield from folds

        return replace(self, read_folds=read_folds, folds=(self.folds + 1) // 2)

    @property
    def codes(self) -> int:
        return self.total.shape[0]

    @cached_property
    def margins(self) -> Floats:
        return row_sums(self.total)

    @property
    def partners(self) -> Floats:
        """The row sums without the diagonal."""
        return self.margins - self.total.diagonal()

    def independence(self) -> Floats:
        """Rows whose inner product is what independence expects, if a code's pairs with itself are left out."""
        pooled = independence_factors(self.partners[:, None])
        return pooled if self.strata is None else pooled * self.strata

    @cached_property
    def pairs(self) -> float:
        return float(self.margins.sum())

    def at(self, row: NDArray[np.int32], column: NDArray[np.int32]) -> NDArray[np.int64]:
        """The exact counts of some pairs that lie in a few neighbouring rows, with row < column."""
        first = int(row.min())
        return self.observed(slice(first, int(row.max()) + 1), np.dtype(np.int64))[row - first, column - first]

    def observed(self, rows: slice, dtype: np.dtype[Any] | None = None) -> Block:
        """The counts in a block, in its precision unless a type is given. Cells left of the diagonal are zero."""
        shape = rows.stop - rows.start, self.codes - rows.start
        block = np.zeros(shape, precision(self.codes) if dtype is None else dtype)
        return self.overwrite(block, rows, self.total.data[self.cells(rows)])

    def expected(self, rows: slice) -> Block:
        """What independence expects in a block."""
        pooled = products(self._block_margins, rows, self._block_shares)
        return pooled if self.strata is None else pooled * self.strata_factor(rows)

    def strata_factor(self, rows: slice) -> Block:
        """Two codes that share no stratum expect nothing, but a ratio and its logarithm need a little."""
        return np.maximum(products(self._block_strata, rows), _LEAST_STRATA_FACTOR)

    def expected_times(self, vector: Floats) -> Floats:
        """The product of the expected counts, without their diagonal, and a vector."""
        roots = (self.margins / np.sqrt(self.pairs))[:, None] * (1 if self.strata is None else self.strata)
        return roots @ (vector @ roots) - np.einsum("is,is->i", roots, roots) * vector

    def cells(self, rows: slice) -> slice:
        """Where the rows are in an array that has a value for each of the total's stored cells."""
        return slice(int(self.total.indptr[rows.start]), int(self.total.indptr[rows.stop]))

    def pattern(self, rows: slice) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Where each row starts among the `cells` of these rows, and the columns of those cells."""
        starts = self.total.indptr[rows.start : rows.stop + 1]
        return starts - starts[0], self.total.indices[self.cells(rows)]

    def overwrite(self, block: Block, rows: slice, values: NDArray[Any]) -> Block:
        """Put a value at each of the block's `cells`."""
        _fill(block, *self.pattern(rows), values, rows.start)
        return block

    def at_cells(self, rows: slice, block: Block) -> Block:
        starts, columns = self.pattern(rows)
        return block.take(np.repeat(np.arange(len(block)) * block.shape[1] - rows.start, np.diff(starts)) + columns)

    @cached_property
    def _block_margins(self) -> Block:
        return in_block_precision(self.margins)

    @cached_property
    def _block_strata(self) -> Block:
        return in_block_precision(np.ones((self.codes, 1)) if self.strata is None else self.strata)

    @cached_property
    def _block_shares(self) -> Block:
        return in_block_precision(self.margins / self.pairs)


@compiled
def _fill(
    block: Block, starts: NDArray[np.int32], columns: NDArray[np.int32], values: NDArray[Any], first_column: int
) -> None:
    for row in range(len(block)):
        for cell in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            block[row, np.uint32(columns[cell] - first_column)] = values[cell]

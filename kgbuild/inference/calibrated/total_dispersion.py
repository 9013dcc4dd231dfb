"""Each code's dispersion when there are no folds to measure it."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.calibrated.whitening import NullModel, noise_scale, null_variance, shrunken_pmi, tempered
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.linalg.blocks import Block, in_block_precision, off_diagonal_row_sums, panels, precision, products
from kgbuild.linalg.simd import compiled_sum
from kgbuild.linalg.threads import in_parallel
from kgbuild.support.arrays import Floats

_ROUNDS = 20
_STEP = 0.6
# Whitened values beyond 3 are taken for signal, and count as 3.
LARGEST_SQUARE = np.float32(9)


def dispersion_from_total(counts: Cooccurrence) -> Floats:
    """Start from how much each code recurs, and scale until each whitened row is as large as noise should be."""
    # In a row that is nearly all zeros the rounds would go below Poisson, and make one sighting look like ten.
    poisson = np.sqrt(counts.unit)
    dispersion = (1 + counts.total.diagonal() / counts.self_pairs) * poisson
    # These rounds are half of a large vocabulary's time unless compiled, and a small one would wait for the compiler.
    squares = _squares_compiled if precision(counts.codes) == np.float32 and counts.strata is None else _squares
    for _ in range(_ROUNDS):
        seen, due = squares(counts, in_block_precision(dispersion))
        dispersion = np.maximum(dispersion * (seen / due) ** _STEP, poisson)
    return dispersion


def _squares(counts: Cooccurrence, dispersion: Block) -> Floats:
    """For each code, the sum of its whitened squares and what noise alone would make it."""

    def block(rows: slice) -> tuple[Block, Block]:
        null = NullModel(counts.expected(rows), products(dispersion, rows))
        return np.minimum(null.whiten(counts.observed(rows)) ** 2, LARGEST_SQUARE), null.null_variance

    return off_diagonal_row_sums(counts.codes, block)


def _squares_compiled(counts: Cooccurrence, dispersion: Block) -> Floats:
    roots = in_block_precision(counts.margins / np.sqrt(counts.pairs))

    def of_panel(rows: slice) -> Block:
        seen, due, observed = sums = np.zeros((3, counts.codes), np.float32)
        cells = *counts.pattern(rows), counts.total.data[counts.cells(rows)]
        _add_squares(seen, due, observed, *cells, roots, dispersion, rows.start)
        return sums[:2]

    return sum(in_parallel(of_panel, panels(counts.codes)), start=np.zeros((2, counts.codes)))


@compiled_sum
def _add_squares(
    seen: Block,
    due: Block,
    observed: Block,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    totals: NDArray[np.int64],
    roots: Block,
    dispersion: Block,
    first_row: int,
) -> None:
    """`observed` is a row of zeros to work in. The expected count is the product of two codes' `roots`."""
    for place in range(len(starts) - 1):
        for cell in range(np.uint64(starts[place]), np.uint64(starts[place + 1])):
            observed[np.uint32(columns[cell])] = totals[cell]
        row = first_row + place
        root, own_dispersion = roots[row], dispersion[row]
        row_seen = row_due = np.float32(0)
        for column in range(np.uint64(row + 1), np.uint64(len(roots))):
            expected, spread = root * roots[column], own_dispersion * dispersion[column]
            information = expected / spread
            whitened = tempered(noise_scale(information) * shrunken_pmi(observed[column], expected, spread))
            square, variance = min(whitened * whitened, LARGEST_SQUARE), null_variance(information)
            observed[column] = 0
            seen[column] += square
            due[column] += variance
            row_seen += square
            row_due += variance
        seen[row] += row_seen
        due[row] += row_due

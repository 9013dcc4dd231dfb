"""The noise of the counts, measured from how the folds of patients differ."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.calibrated.background import whitening_over_background
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.influence import FoldChange, HalfDifference, fold_changes
from kgbuild.inference.product_fit import product_fit
from kgbuild.linalg.blocks import Block, in_block_precision, off_diagonal_row_sums, precision, products, row_blocks
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.linalg.threads import for_each
from kgbuild.support.arrays import Floats
from kgbuild.support.compiled import compiled
from kgbuild.support.progress import Progress


@dataclass(frozen=True)
class FoldNoise:
    """The variance of each count minus its expectation, at the total's cells and summed over each code's partners."""

    at_cells: Floats
    by_code: Floats


def measure_noise(counts: Cooccurrence, rng: np.random.Generator, progress: Progress) -> tuple[FoldNoise, FoldChange]:
    """One pass over the folds gives the variances, and the difference between two random halves of the folds.

    A fold's influence on C - E is its excess less E (s_i + s_j), s being its change in the shares. Where the total is
    empty only the second term is left, and the sum of its squares over the folds is one matrix product.
    """
    halves, squares = HalfDifference(counts, rng), np.zeros(counts.total.nnz)
    roots, by_fold, strata = counts.margins / np.sqrt(counts.pairs), [], _strata_factor_at_cells(counts)

    def add_squares(shares: Floats, rows: slice, excess: Floats) -> None:
        cells = counts.cells(rows)
        _add_squares(squares[cells], *counts.pattern(rows), excess, roots, strata[cells], shares, rows.start)

    for fold, change in enumerate(fold_changes(counts, progress, "Noise")):
        halves.add(fold, change, partial(add_squares, change.shares))
        by_fold.append(change.shares)

    correction = counts.folds / (counts.folds - 1)
    squares *= correction
    shares = np.column_stack(by_fold)
    own, ones = np.einsum("ik,ik->i", shares, shares), np.ones(counts.codes)
    scale = np.sqrt(correction) * roots[:, None] ** 2
    left, right = scale * np.column_stack([own, ones, 2 * shares]), scale * np.column_stack([ones, own, shares])

    def variance(rows: slice) -> tuple[Block]:
        if_empty = np.maximum(products(left, rows, right), 0)
        if counts.strata is not None:
            if_empty *= counts.strata_factor(rows) ** 2
        return (counts.overwrite(if_empty, rows, squares[counts.cells(rows)]),)

    (by_code,) = off_diagonal_row_sums(counts.codes, variance)
    return FoldNoise(squares, by_code), halves.result()


def whitening_from_folds(counts: Cooccurrence, noise: FoldNoise) -> Whitening:
    """Smooth the counts' variances to expected * dispersion_i * dispersion_j."""
    dispersion = product_fit(noise.by_code, counts.expected_times)
    return whitening_over_background(counts, dispersion)


def noise_from_halves(whitening: Whitening, difference: FoldChange) -> Symmetric:
    """Half the difference between the deviations of two random halves of the folds, each scaled to full size.

    The halves share the signal, so only noise is left. Unlike a sum of influences, it keeps the logarithm's outliers.
    """
    counts, shares = whitening.counts, in_block_precision(difference.shares)

    def block(rows: slice) -> Block:
        null, observed = whitening.null_model(rows), counts.observed(rows)
        totals = counts.total.data[counts.cells(rows)]
        change = np.clip(difference.excess(rows), -totals, totals)
        more, fewer = (counts.overwrite(observed.copy(), rows, totals + side * change) for side in (1, -1))
        in_baseline = np.add.outer(shares[rows], shares[rows.start :]) * null.scale / (1 + 1 / null.information)
        return (null.deviations(more) - null.deviations(fewer)) / 2 - in_baseline

    return Symmetric.of(counts.codes, block)


def _strata_factor_at_cells(counts: Cooccurrence) -> Block:
    blocks = [] if counts.strata is None else row_blocks(counts.codes)
    factors = np.empty(counts.total.nnz if blocks else 0, precision(counts.codes))
    for_each(
        lambda rows: np.copyto(factors[counts.cells(rows)], counts.at_cells(rows, counts.strata_factor(rows))), blocks
    )
    return factors


@compiled
def _add_squares(
    squares: Floats,
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    excess: Floats,
    roots: Floats,
    strata: Block,
    shares: Floats,
    first_row: int,
) -> None:
    """E is the product of two codes' `roots`, and of the cell's factor in `strata` unless that is empty."""
    for row in range(len(starts) - 1):
        root, share = roots[first_row + row], shares[first_row + row]
        for cell in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = np.uint32(columns[cell])
            expected = root * roots[column] * (strata[cell] if len(strata) else 1.0)
            influence = excess[cell] - expected * (share + shares[column])
            squares[cell] += influence * influence

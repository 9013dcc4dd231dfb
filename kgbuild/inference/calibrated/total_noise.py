"""The noise of the counts when there are no folds, modelled from the total itself.

The counts are in effect a scatter matrix of the windows' contents. Errors in such a matrix are correlated as its
variables are, Cov(W_ik, W_jl) = R_ij R_kl + R_il R_kj, and the counts with their diagonal estimate that R.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kgbuild.inference.calibrated.background import whitening_over_background
from kgbuild.inference.calibrated.total_dispersion import LARGEST_SQUARE, dispersion_from_total
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.low_rank import Spectrum
from kgbuild.inference.product_fit import product_fit
from kgbuild.linalg.blocks import Block, drawing_blocks, in_block_precision, off_diagonal_row_sums, products, row_blocks
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.linalg.threads import for_each, in_parallel
from kgbuild.support.arrays import Floats
from kgbuild.support.parallel import prefetched


def whitening_from_total(counts: Cooccurrence) -> Whitening:
    return whitening_over_background(counts, dispersion_from_total(counts))


def independent_noise(whitening: Whitening, rng: np.random.Generator) -> Symmetric:
    codes = whitening.counts.codes
    shapes = [(rows, (rows.stop - rows.start, codes - rows.start)) for rows in drawing_blocks(codes)]
    noise = Symmetric.from_blocks(codes, prefetched((rows, rng.standard_normal(shape)) for rows, shape in shapes))

    def scale(rows: slice) -> None:
        noise[rows][:] *= np.sqrt(whitening.null_model(rows).null_variance)

    for_each(scale, row_blocks(codes))
    return noise.mirrored()


@dataclass(frozen=True)
class NoiseModel:
    """Unit noise whose R is the identity, but for `correlation` = U' R U among the kept eigenvectors U.

    With Q = I - U diag(weights) U', the fit keeps W - Q W Q of the noise W and leaves Q W Q.
    """

    spectrum: Spectrum
    correlation: Floats

    def kept_variance(self) -> Callable[[slice], Block]:
        """With P = I - Q, D = R P, F = P R P and S = D + D' - F, this is

            R_ii F_jj + F_ii R_jj + S_ii S_jj - 2 D_ii D_jj + 2 R_ij F_ij + S_ij^2 - 2 D_ij D_ji

        Written so, and not as the whole less what is left over, the tiny variance of a rare code survives rounding.
        """
        weights = self.spectrum.weights
        one_sided = self.correlation * weights
        two_sided = weights[:, None] * one_sided
        inner = self.correlation - np.eye(len(weights)), one_sided, one_sided.T, two_sided
        (excess, r), (forward, d), (backward, _), (both, f) = map(self._among_codes, inner)
        s = 2 * d - f
        left, right = (
            in_block_precision(np.column_stack([1 + r, f, s, -2 * d])),
            in_block_precision(np.column_stack([f, 1 + r, s, d])),
        )

        def block(rows: slice) -> Block:
            r_ij, d_ij, d_ji, f_ij = (products(each, rows, vectors) for each in (excess, forward, backward, both))
            crossed = 2 * (r_ij * f_ij - d_ij * d_ji) + (d_ij + d_ji - f_ij) ** 2
            return np.maximum(products(left, rows, right) + crossed, 0)

        vectors = self.spectrum.block_vectors
        return block

    def left_over_variance(self) -> Callable[[slice], Block]:
        """X_ii X_jj + X_ij^2, for X = Q R Q."""
        rest = 1 - self.spectrum.weights
        excess, diagonal = self._among_codes(self.correlation * np.outer(rest, rest) - np.eye(len(rest)))
        whole, vectors = in_block_precision(1 + diagonal), self.spectrum.block_vectors
        return lambda rows: products(whole, rows) + products(excess, rows, vectors) ** 2

    def _among_codes(self, inner: Floats) -> tuple[Block, Floats]:
        """U inner, whose product with U' is the matrix among the codes, and the diagonal of that matrix."""
        half = self.spectrum.vectors @ inner
        return in_block_precision(half), np.einsum("ik,ik->i", half, self.spectrum.vectors)


def modelled_variance(whitening: Whitening, spectrum: Spectrum) -> Callable[[slice], Block]:
    """Blocks of the variance of the whitened low-rank matrix.

    The whitening's noise level is too high, as it includes signal. That of the residuals is too low, as the fit
    absorbs noise. Their geometric mean is used, unless the counts are undamped: then the fit absorbs the noise of a
    few long records whole, and only the higher level is safe.
    """
    model = NoiseModel(spectrum, _correlation(whitening.counts, spectrum.vectors))
    codes, left_over, kept = whitening.counts.codes, model.left_over_variance(), model.kept_variance()
    if not whitening.counts.damped:
        return kept
    due = Symmetric(codes)

    def squared_residuals(rows: slice) -> tuple[Block]:
        """Also stores what they should be."""
        null = whitening.null_model(rows)
        np.multiply(left_over(rows), null.null_variance, out=due[rows])
        residuals = null.whiten(whitening.counts.observed(rows)) - spectrum.low_rank(rows)
        return (np.minimum(residuals**2, LARGEST_SQUARE),)

    (seen,) = off_diagonal_row_sums(codes, squared_residuals)
    level = in_block_precision(np.sqrt(product_fit(seen, due.mirrored().times_vector)))
    return lambda rows: kept(rows) * products(level, rows)


def _correlation(counts: Cooccurrence, vectors: Floats) -> Floats:
    """U' R U, for R the correlation of the codes in a window, and never below that of independent codes."""
    diagonal = counts.total.diagonal()
    spread = np.maximum(diagonal - counts.margins**2 / counts.pairs, 0) + counts.self_pairs
    scaled = vectors / np.sqrt(spread)[:, None]
    narrow = in_block_precision(scaled)
    parts = in_parallel(lambda rows: counts.observed(rows) @ narrow[rows.start :], row_blocks(counts.codes))
    upper = scaled.T @ np.concatenate(list(parts))
    mean = counts.margins @ scaled
    scatter = upper + upper.T + (scaled.T * (counts.self_pairs - diagonal)) @ scaled
    values, axes = np.linalg.eigh(scatter - np.outer(mean, mean) / counts.pairs)
    return (axes * np.maximum(values, 1)) @ axes.T

"""Putting every cell of the PMI on one noise scale, and taking it off again."""

from dataclasses import dataclass

import numpy as np

from kgbuild.inference.cooccurrence import Cooccurrence, Floats, off_diagonal, symmetric_matrix
from kgbuild.inference.influence import Influence

# Where far less than one count is expected, a single one would be a huge outlier. This holds such cells back.
_SPARSE_CELL = 0.5


@dataclass(frozen=True)
class Cells:
    """A block's null model: a count has mean `baseline` and variance `pseudo_count` times that."""

    baseline: Floats
    pseudo_count: Floats

    @property
    def information(self) -> Floats:
        """The expected count, in units that would make it Poisson."""
        return self.baseline / self.pseudo_count

    @property
    def scale(self) -> Floats:
        """Zero on the diagonal, which measures recurrence and not association."""
        return off_diagonal((self.information + 1) / np.sqrt(self.information + _SPARSE_CELL))

    @property
    def null_variance(self) -> Floats:
        return off_diagonal(self.information / (self.information + _SPARSE_CELL))

    def whiten(self, counts: Floats) -> Floats:
        return self.scale * np.log((counts + self.pseudo_count) / (self.baseline + self.pseudo_count))

    def to_pmi(self, whitened: Floats, std_error: Floats) -> tuple[Floats, Floats]:
        """The inverse of `whiten`, as log(count / baseline), mirrored below zero where the inverse has no floor.

        The standard error is stretched by the same factor as the estimate, so their ratio is unchanged.
        """
        scale = self.scale
        scale[scale == 0] = 1
        size, gain = np.abs(whitened) / scale, 1 + 1 / self.information
        # log(1 + gain * (exp(size) - 1)), in a form that cannot overflow.
        pmi = size + np.log1p(-(gain - 1) * np.expm1(-size))
        stretch = np.divide(pmi, size, out=gain, where=size > 0) / scale
        return whitened * stretch, std_error * stretch


@dataclass(frozen=True)
class Whitening:
    """A pair's pseudo-count is the product of its codes' dispersions; its background that of their factors."""

    counts: Cooccurrence
    dispersion: Floats
    background: Floats

    def cells(self, rows: slice, *, lower: bool = False) -> Cells:
        """Cells whose baseline is the higher, or the lower, of what the row sums and the background expect."""
        background = np.outer(self.background[rows], self.background[rows.start :])
        baseline = self.counts.expected(rows) * (np.minimum if lower else np.maximum)(background, 1)
        return Cells(baseline, np.outer(self.dispersion[rows], self.dispersion[rows.start :]))

    def block(self, rows: slice) -> Floats:
        return self.cells(rows).whiten(self.counts.observed(rows))

    def matrix(self) -> Floats:
        return symmetric_matrix(self.counts.codes, self.block)

    def influence(self) -> Influence:
        def derivatives(rows: slice) -> tuple[Floats, Floats]:
            cells = self.cells(rows)
            scale = cells.scale
            return scale / (self.counts.observed(rows) + cells.pseudo_count), scale / (1 + 1 / cells.information)

        return Influence(self.counts, derivatives)

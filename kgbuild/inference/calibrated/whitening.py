"""Putting every cell of the PMI on one noise scale, and taking it off again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgbuild.inference.cooccurrence import Cooccurrence, Floats, off_diagonal, symmetric_matrix
from kgbuild.inference.influence import Influence

# Where far less than one count is expected, a single one would be a huge outlier. This holds such cells back.
_SPARSE_CELL = 0.25
# Codes that exclude each other, by age or sex, lie so far below zero that they would take over the spectrum.
# Past about this many noise deviations, negative values grow only as their logarithm.
_EXCLUSION = 4.0


@dataclass(frozen=True)
class Cells:
    """A block's null model: a count has mean `baseline` and variance `dispersion` times that."""

    baseline: Floats
    dispersion: Floats

    @cached_property
    def information(self) -> Floats:
        """The expected count, in units that would make it Poisson."""
        return self.baseline / self.dispersion

    @cached_property
    def scale(self) -> Floats:
        """Zero on the diagonal, which measures recurrence and not association."""
        return off_diagonal((self.information + 1) / np.sqrt(self.information + _SPARSE_CELL))

    @property
    def null_variance(self) -> Floats:
        return off_diagonal(self.information / (self.information + _SPARSE_CELL))

    @property
    def log_bias(self) -> Floats:
        """How far below zero the logarithm's curve puts the mean of an unrelated pair, to second order."""
        return self.scale * self.information / (self.information + 1) ** 2 / 2

    def deviations(self, counts: Floats) -> Floats:
        """The PMI, shrunk where counts are few, in units of its noise."""
        return self.scale * np.log((counts + self.dispersion) / (self.baseline + self.dispersion))

    def whiten(self, counts: Floats) -> Floats:
        values = self.deviations(counts)
        return np.maximum(values, 0) + _EXCLUSION * np.arcsinh(np.minimum(values, 0) / _EXCLUSION)

    def derivatives(self, counts: Floats) -> tuple[Floats, Floats]:
        """Of `whiten` by the count, and of minus `whiten` by the log baseline, with the scale held fixed."""
        slope = self.scale / np.hypot(1, np.minimum(self.deviations(counts), 0) / _EXCLUSION)
        return slope / (counts + self.dispersion), slope / (1 + 1 / self.information)

    def to_pmi(self, whitened: Floats, std_error: Floats) -> tuple[Floats, Floats]:
        """The inverse of `whiten`, as log(count / baseline). Its last step is mirrored below zero, to stay finite.

        The standard error is stretched by the same factor as the estimate, so their ratio is unchanged.
        """
        scale = np.where(self.scale > 0, self.scale, 1)
        size = (np.maximum(whitened, 0) - _EXCLUSION * np.sinh(np.minimum(whitened, 0) / _EXCLUSION)) / scale
        # log(1 + (1 + 1 / information) * (exp(size) - 1)), in a form that cannot overflow.
        pmi = size + np.log1p(-np.expm1(-size) / self.information)
        stretch = np.divide(pmi, np.abs(whitened), out=(1 + 1 / self.information) / scale, where=whitened != 0)
        return whitened * stretch, std_error * stretch


@dataclass(frozen=True)
class Whitening:
    """A pair's dispersion is the product of its two codes', and so is its background."""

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
        return Influence(self.counts, lambda rows: self.cells(rows).derivatives(self.counts.observed(rows)))

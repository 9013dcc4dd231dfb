"""Putting every cell of the PMI on one noise scale, and taking it off again."""

from dataclasses import dataclass

import numpy as np

from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.influence import Influence
from kgbuild.linalg.blocks import Block, in_block_precision, off_diagonal, products
from kgbuild.linalg.simd import ONE, Values, arcsinh, formula, log
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.support.arrays import Floats

# Where far less than one count is expected, a single one would be a huge outlier. This holds such cells back.
_SPARSE_CELL = np.float32(0.25)
# Codes that exclude each other, by age or sex, lie so far below zero that they would take over the spectrum.
# Past about this many noise deviations, negative values grow only as their logarithm.
_EXCLUSION = np.float32(4)


@formula
def noise_scale(information: Values) -> Values:
    return (information + ONE) / np.sqrt(information + _SPARSE_CELL)


@formula
def null_variance(information: Values) -> Values:
    return information / (information + _SPARSE_CELL)


@formula
def shrunken_pmi(counts: Values, baseline: Values, dispersion: Values) -> Values:
    return log((counts + dispersion) / (baseline + dispersion))


@formula
def tempered(deviations: Values) -> Values:
    # The arcsinh lies nearer to zero, so it is the larger only for negative values.
    return np.maximum(deviations, _EXCLUSION * arcsinh(deviations / _EXCLUSION))


class NullModel:
    """A block's null model: a count has mean `baseline` and variance `dispersion` times that."""

    def __init__(self, baseline: Block, dispersion: Block) -> None:
        self.baseline, self.dispersion = baseline, dispersion
        # The expected count, in units that would make it Poisson.
        self.information = baseline / dispersion
        # Zero on the diagonal, which measures recurrence and not association.
        self.scale = off_diagonal(noise_scale(self.information))

    @property
    def null_variance(self) -> Block:
        return off_diagonal(null_variance(self.information))

    @property
    def log_bias(self) -> Block:
        """How far below zero the logarithm's curve puts the mean of an unrelated pair, to second order."""
        return self.scale * self.information / (self.information + 1) ** 2 / 2

    def deviations(self, counts: Block) -> Block:
        """The PMI, shrunk where counts are few, in units of its noise."""
        return self.scale * shrunken_pmi(counts, self.baseline, self.dispersion)

    def whiten(self, counts: Block) -> Block:
        return tempered(self.deviations(counts))

    def derivatives(self, counts: Block) -> tuple[Block, Block]:
        """Of `whiten` by the count, and of minus `whiten` by the log baseline, with the scale held fixed."""
        slope = self.scale / np.sqrt(1 + (np.minimum(self.deviations(counts), 0) / _EXCLUSION) ** 2)
        return slope / (counts + self.dispersion), slope / (1 + 1 / self.information)

    def to_pmi(self, whitened: Block) -> Block:
        """The inverse of `whiten`, as log(count / baseline). Its last step is mirrored below zero, to stay finite."""
        scale = np.where(self.scale > 0, self.scale, 1)
        size = (np.maximum(whitened, 0) - _EXCLUSION * np.sinh(np.minimum(whitened, 0) / _EXCLUSION)) / scale
        # log(1 + (1 + 1 / information) * (exp(size) - 1)), in a form that cannot overflow.
        return np.sign(whitened) * (size + np.log1p(-np.expm1(-size) / self.information))


@dataclass(frozen=True)
class Whitening:
    """A pair's dispersion is the product of its two codes', and so is its background."""

    counts: Cooccurrence
    dispersion: Floats
    background: Floats

    def null_model(self, rows: slice, *, lower: bool = False) -> NullModel:
        """Its baseline is the higher, or the lower, of what the row sums and the background expect."""
        background = products(in_block_precision(self.background), rows)
        baseline = self.counts.expected(rows) * (np.minimum if lower else np.maximum)(background, 1)
        return NullModel(baseline, products(in_block_precision(self.dispersion), rows))

    def block(self, rows: slice) -> Block:
        return self.null_model(rows).whiten(self.counts.observed(rows))

    def matrix(self) -> Symmetric:
        return Symmetric.of(self.counts.codes, self.block)

    def influence(self) -> Influence:
        return Influence(self.counts, lambda rows: self.null_model(rows).derivatives(self.counts.observed(rows)))

"""Each pair's PMI and standard error, from the smoothed matrix and the pair's own count."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.calibrated.smoothing import Smoothing
from kgbuild.inference.calibrated.total_noise import NoiseModel
from kgbuild.inference.calibrated.whitening import NullModel, Whitening
from kgbuild.inference.patient_variance import FEW_FOLDS
from kgbuild.inference.poisson_interval import poisson_deviations, poisson_limit
from kgbuild.linalg.blocks import Block
from kgbuild.support.arrays import Floats

# Smoothing may not carry a pair beyond the 95% interval from its own count.
_OWN_DEVIATIONS = 1.96
# A z-score of zero would need an infinite standard error.
_NO_EVIDENCE = 0.1


@dataclass(frozen=True)
class Evidence:
    """A block's whitened estimates, each within the pair's own interval, whose bottom is `least`.

    `own_count` and `own_baseline` are in units that would make the count Poisson.
    """

    estimate: Block
    std_error: Block
    cancelled: NDArray[np.bool_]
    least: Block
    own_count: Block
    own_baseline: Block

    def own_z_scores(self, pairs: NDArray[np.bool_]) -> Block:
        return poisson_deviations(self.own_count[pairs], self.own_baseline[pairs])


@dataclass(frozen=True)
class Estimator:
    """`variance` is that of the smoothed matrix; `count_variance`, known only from folds, that of the total's cells.

    Without `trusts_smoothing`, no pair has more evidence than its own count gives.
    """

    whitening: Whitening
    smoothing: Smoothing
    variance: Callable[[slice], Block]
    count_variance: Floats | None
    trusts_smoothing: bool = True

    def for_upper_test(self, rows: slice) -> tuple[Block, Block]:
        null = self.whitening.null_model(rows)
        return null.to_pmi(*self._whitened(rows, null))

    def for_both_sides(self, rows: slice) -> tuple[Block, Block]:
        """Three things that make the upper test cautious would make the lower one rash, so they are turned round.

        They are the higher baseline, the logarithm's bias, and the small spread of folds that hold few counts.
        The estimate stays, and its standard error widens to give the z-score that allows for them.
        """
        null = self.whitening.null_model(rows)
        whitened, std_error = self._whitened(rows, null)
        between_baselines = -null.whiten(self.whitening.null_model(rows, lower=True).baseline)
        shortfall = -(np.maximum(self.smoothing.positive.low_rank(rows), whitened) + between_baselines + null.log_bias)
        cautious = np.maximum(std_error, self._std_error_of_unit_noise(rows))
        z = np.divide(shortfall, cautious, out=np.zeros_like(shortfall), where=cautious > 0)
        widened = np.maximum(-whitened / np.maximum(z, _NO_EVIDENCE), cautious)
        return null.to_pmi(whitened, np.where(whitened < 0, widened, std_error))

    def own_counts(self, rows: slice) -> tuple[Block, Block]:
        """The count and its baseline, in units that would make the count Poisson."""
        null = self.whitening.null_model(rows)
        observed, dispersion = self._observed(rows, null)
        return observed / dispersion, null.baseline / dispersion

    def evidence(self, rows: slice, null: NullModel) -> Evidence:
        observed, dispersion = self._observed(rows, null)
        count = observed / dispersion
        least, most = (null.whiten(dispersion * poisson_limit(count, side * _OWN_DEVIATIONS)) for side in (-1, 1))
        smoothed, cancelled = self.smoothing.block(rows, null)
        estimate = np.clip(smoothed, np.minimum(least, 0), most)
        return Evidence(estimate, self._std_error(rows), cancelled, least, count, null.baseline / dispersion)

    def _std_error(self, rows: slice) -> Block:
        std_error = np.sqrt(self.variance(rows))
        if self.count_variance is not None and self.whitening.counts.folds < FEW_FOLDS:
            # A few folds can agree by chance on a variance near zero, more often than the t distribution allows.
            return np.maximum(std_error, self._std_error_of_unit_noise(rows))
        return std_error

    def _std_error_of_unit_noise(self, rows: slice) -> Block:
        return np.sqrt(self._variance_of_unit_noise(rows))

    @cached_property
    def _variance_of_unit_noise(self) -> Callable[[slice], Block]:
        spectrum = self.smoothing.positive
        return NoiseModel(spectrum, np.eye(spectrum.rank)).kept_variance()

    def _whitened(self, rows: slice, null: NullModel) -> tuple[Block, Block]:
        """The estimate and its standard error. Where smoothing is in doubt, z is at most that of the own count."""
        pairs = self.evidence(rows, null)
        estimate, std_error, least = pairs.estimate, pairs.std_error, pairs.least
        doubted = (estimate > 0) & (pairs.cancelled if self.trusts_smoothing else True)
        estimate[doubted] = np.minimum(estimate[doubted], std_error[doubted] * pairs.own_z_scores(doubted))
        # Raising an estimate must not add evidence, so its standard error rises with it and its sign stays.
        lift = np.divide(least, estimate, out=np.ones_like(least), where=(estimate > 0) & (estimate < least))
        return estimate * lift, std_error * lift

    def _observed(self, rows: slice, null: NullModel) -> tuple[Block, Block]:
        """The counts, and the higher of their modelled and their measured dispersion."""
        counts = self.whitening.counts
        observed = counts.observed(rows)
        if self.count_variance is None:
            return observed, null.dispersion
        stored = counts.cells(rows)
        ratio = self.count_variance[stored] / counts.total.data[stored]
        return observed, np.maximum(null.dispersion, counts.overwrite(np.zeros_like(observed), rows, ratio))

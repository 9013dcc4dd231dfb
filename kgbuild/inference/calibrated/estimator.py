"""Each pair's PMI and its two tests: that of its own count, and that of the smoothed matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.calibrated.inference_rule import InferenceRule
from kgbuild.inference.calibrated.own_count import OwnCountTest, PatientCounts
from kgbuild.inference.calibrated.smoothing import Smoothing
from kgbuild.inference.calibrated.total_noise import NoiseModel
from kgbuild.inference.calibrated.whitening import NullModel
from kgbuild.inference.fit import Estimates, Evidence, OwnCounts
from kgbuild.inference.p_values import z_scores
from kgbuild.inference.patient_variance import FEW_FOLDS
from kgbuild.inference.poisson_interval import poisson_limit, poisson_z_scores
from kgbuild.linalg.blocks import Block

# A 95% interval. Smoothing may not carry a pair beyond that of its own count, and no edge's interval may hold zero.
_DEVIATIONS = 1.96


@dataclass(frozen=True)
class SmoothedMatrix:
    """`variance` is that of the smoothed cells, and `folds` the number of folds that measured it, if any did."""

    smoothing: Smoothing
    variance: Callable[[slice], Block]
    folds: int | None

    def block(self, rows: slice, null: NullModel) -> tuple[Block, Block, NDArray[np.bool_]]:
        """The whitened estimates, their standard errors, and where the negative part nearly cancels them."""
        (estimate, cancelled), variance = self.smoothing.block(rows, null), self.variance(rows)
        if self.folds and self.folds < FEW_FOLDS:
            # A few folds can agree by chance on a variance near zero, more often than the t distribution allows.
            variance = np.maximum(variance, self._variance_of_unit_noise(rows))
        return estimate, np.sqrt(variance), cancelled

    @cached_property
    def _variance_of_unit_noise(self) -> Callable[[slice], Block]:
        spectrum = self.smoothing.positive
        return NoiseModel(spectrum, np.eye(spectrum.rank)).kept_variance()


@dataclass(frozen=True)
class Estimator:
    """Observed edges rest on `patient_counts`, or else on the damped counts. With no `rule`, none is inferred."""

    own_test: OwnCountTest
    patient_counts: PatientCounts | None
    smoothed: SmoothedMatrix
    rule: InferenceRule | None
    two_sided: bool

    def estimate(self, rows: slice) -> Estimates:
        null = self.own_test.whitening.null_model(rows)
        damped, dispersion = self.own_test.in_poisson_units(rows, null, two_sided=self.two_sided)
        least, most = (null.whiten(dispersion * poisson_limit(damped.observed, side * _DEVIATIONS)) for side in (-1, 1))
        smoothed, std_error, cancelled = self.smoothed.block(rows, null)
        pmi, own = null.to_pmi(np.clip(smoothed, least, most)), damped
        if self.patient_counts is not None:
            own = self.patient_counts.in_poisson_units(rows)
            # The smoothed PMI is measured from the row sums. Where those expect less, it would overstate the pair.
            pmi += np.minimum(self.patient_counts.log_of_row_sums_over_expected(rows), 0)
            pmi = np.clip(pmi, _log_limit(own, -_DEVIATIONS), _log_limit(own, _DEVIATIONS))

        own_z = poisson_z_scores(*own)
        # Being raised to its own interval adds nothing to what the smoothed matrix says of a pair.
        model_z = z_scores(np.clip(smoothed, np.minimum(least, 0), most), std_error)
        doubted = cancelled | (self.rule is None)
        model_z = np.where(doubted, np.minimum(model_z, np.maximum(own_z, 0)), model_z)
        inferable = (model_z > _DEVIATIONS) & ~doubted & (self.rule is not None and self.rule.allows(rows, pmi, damped))
        tests = {
            Evidence.OBSERVED: _std_error(pmi, own_z, np.abs(own_z) > _DEVIATIONS, np.nan),
            Evidence.INFERRED: _std_error(pmi, model_z, inferable, np.nan),
        }
        stronger_z = np.where(own_z > _DEVIATIONS, np.maximum(own_z, model_z), model_z)
        return Estimates(pmi, _std_error(pmi, stronger_z, stronger_z != 0, 0), tests, own)


def _std_error(pmi: Block, z: Block, where: NDArray[np.bool_], otherwise: float) -> Block:
    """The standard error at which the PMI has this z-score."""
    return np.divide(pmi, z, out=np.full_like(pmi, otherwise), where=where & (pmi * z > 0))


def _log_limit(own: OwnCounts, deviations: float) -> Block:
    return np.log(np.maximum(poisson_limit(own.observed, deviations), 1e-30) / own.baseline)

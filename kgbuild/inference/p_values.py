"""z-scores and their p-values, in log space: real p-values fall far below 1e-308."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, log_ndtr, ndtri, stdtr, stdtrit

from kgbuild.settings.infer_settings import Alternative
from kgbuild.support.arrays import Floats

# A standard error this small is rounding error: the data say nothing about the pair's noise.
_NO_INFORMATION = 1e-10
_UNDERFLOW = 1e-290


def z_scores(pmi: Floats, std_error: Floats) -> Floats:
    return np.divide(pmi, std_error, out=np.zeros_like(pmi), where=std_error > _NO_INFORMATION)


@dataclass(frozen=True)
class NullDistribution:
    """Student's t or, with no degrees of freedom given, the normal distribution; and the side being tested."""

    alternative: Alternative
    degrees_of_freedom: int | None = None

    @property
    def tails(self) -> int:
        return 1 if self.alternative == "greater" else 2

    def evidence(self, values: Floats) -> Floats:
        """How far the values lie from zero on the side, or sides, being tested."""
        return values if self.alternative == "greater" else np.abs(values)

    def log_p(self, z: Floats) -> Floats:
        size, freedom = self.evidence(z), self.degrees_of_freedom
        return (log_ndtr(-size) if freedom is None else _log_t_tail(size, freedom)) + np.log(self.tails)

    def upper_quantile(self, tail: float) -> float:
        return -float(ndtri(tail) if self.degrees_of_freedom is None else stdtrit(self.degrees_of_freedom, tail))


def _log_t_tail(z: Floats, freedom: int) -> Floats:
    tail = stdtr(freedom, -z)
    log_tail = np.log(np.maximum(tail, _UNDERFLOW))
    far = z[tail < _UNDERFLOW]
    # Mills' ratio for t: it overstates the tail by less than one part in z^2, and here z is above 36.
    log_tail[tail < _UNDERFLOW] = (
        -(freedom - 1) / 2 * np.log1p(far**2 / freedom) - np.log(far * np.sqrt(freedom)) - betaln(freedom / 2, 0.5)
    )
    return log_tail

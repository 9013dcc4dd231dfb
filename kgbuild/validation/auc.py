"""The area under the ROC curve, with DeLong's variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import special

from kgbuild.support.arrays import Floats

CONFIDENCE = 0.95
_LARGEST_VARIANCE_OF_A_SHARE = 0.25


@dataclass(frozen=True)
class Auc:
    value: float = nan
    variance: float = nan
    degrees_of_freedom: int = 0

    def interval(self) -> tuple[float, float]:
        """On the logit scale, so that it stays within 0 and 1. NaN where the pairs show no spread to judge by."""
        if not (self.variance > 0 and 0 < self.value < 1 and self.degrees_of_freedom):
            return nan, nan
        quantile = special.stdtrit(self.degrees_of_freedom, (1 + CONFIDENCE) / 2)
        half_width = quantile * self.variance**0.5 / (self.value * (1 - self.value))
        low, high = special.expit(special.logit(self.value) + np.array([-half_width, half_width]))
        return float(low), float(high)


def auc(known: Floats, negative: Floats, distinct_negatives: int) -> Auc:
    """The chance that a known pair scores above a negative, with a tie as half. Repeats add no precision."""
    if not len(negative):
        return Auc()
    wins, losses = share_below(known, negative), share_below(negative, known)
    variance = _variance_of_mean(wins, len(known)) + _variance_of_mean(losses, distinct_negatives)
    return Auc(float(wins.mean()), variance, min(len(known), distinct_negatives) - 1)


def average(areas: Sequence[Auc], weights: Sequence[int]) -> Auc:
    """Of independent areas, leaving out any that has no value."""
    weighted = [(area, weight) for area, weight in zip(areas, weights, strict=True) if not np.isnan(area.value)]
    if not weighted:
        return Auc()
    total = sum(weight for _, weight in weighted)
    return Auc(
        sum(area.value * weight for area, weight in weighted) / total,
        sum(area.variance * weight**2 for area, weight in weighted) / total**2,
        sum(area.degrees_of_freedom for area, _ in weighted),
    )


def share_below(scores: Floats, others: Floats) -> Floats:
    others = np.sort(others)
    return (np.searchsorted(others, scores, "left") + np.searchsorted(others, scores, "right")) / (2 * len(others))


def _variance_of_mean(shares: Floats, size: int) -> float:
    if size == 1:
        return _LARGEST_VARIANCE_OF_A_SHARE
    return float(np.var(shares - shares[0])) / (size - 1)  # Shifted, so that equal shares give exactly 0.

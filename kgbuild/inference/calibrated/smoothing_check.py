"""Whether the links that only smoothing makes are borne out by the counts.

No such pair can answer for itself, but together they can: if they are related, more of them were seen together than
of as many unrelated pairs. The variance cannot tell, because what goes wrong here is a bias.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from kgbuild.inference.calibrated.estimator import SmoothedMatrix
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.poisson_interval import poisson_deviations
from kgbuild.linalg.blocks import above_diagonal, row_blocks
from kgbuild.linalg.threads import in_parallel
from kgbuild.support.arrays import Floats

# The z-score that counts as evidence here, for a pair and for the shortfall of them all.
_EVIDENCE = 3.0
# Beyond about this many pairs, evenly spaced blocks stand for the rest.
_ENOUGH_PAIRS = 4_000_000


@dataclass(frozen=True)
class SmoothingCheck:
    """How many such pairs were seen together, and the mean and variance of that number for unrelated pairs."""

    seen: float
    by_chance: float
    variance: float
    # The mean PMI of all pairs that are clearly positive once smoothed.
    typical_pmi: float

    @property
    def refuted(self) -> bool:
        return bool(self.seen < self.by_chance - _EVIDENCE * np.sqrt(self.variance))

    @property
    def warning(self) -> str:
        return (
            "The low-rank fit does not suit these records: the pairs that only it links were seen together less often "
            f"than unrelated pairs would be ({self.seen / self.by_chance:.0%} as often). So no edge is inferred, and "
            "weak ones are missed. Records of separate episodes, far apart in time, do this."
        )


def check_smoothing(whitening: Whitening, smoothed: SmoothedMatrix) -> SmoothingCheck:
    def tally(rows: slice) -> Floats:
        null = whitening.null_model(rows)
        estimate, std_error, _ = smoothed.block(rows, null)
        positive = above_diagonal(estimate) & (estimate > _EVIDENCE * std_error)
        count, expected = (whitening.counts.observed(rows) / null.dispersion)[positive], null.information[positive]
        only_smoothed = poisson_deviations(count, expected) < _EVIDENCE
        chance = -np.expm1(-expected[only_smoothed].astype(float))
        of_sightings = np.count_nonzero(count[only_smoothed]), chance.sum(), (chance * (1 - chance)).sum()
        return np.array([*of_sightings, len(count), null.to_pmi(estimate)[positive].sum()])

    codes = whitening.counts.codes
    blocks = row_blocks(codes)[:: -(-comb(codes, 2) // _ENOUGH_PAIRS)]
    seen, by_chance, variance, pairs, pmi = np.sum(list(in_parallel(tally, blocks)), axis=0).tolist()
    return SmoothingCheck(seen, by_chance, variance, pmi / pairs if pairs else np.inf)

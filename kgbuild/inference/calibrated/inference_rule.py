"""Which pairs may be inferred at all, however significant their smoothed estimate is.

Smoothing gives a small positive PMI to any two codes that share a partner, and new patients do not bear those out. So
the further apart two codes' embeddings are, the higher their PMI must be, and the pair's own count has a say.
The constants were chosen on simulated cohorts and on the first half of NHDS, as `benchmarks/discharges.py` splits it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import OwnCounts
from kgbuild.linalg.blocks import Block, products


class _Bar(NamedTuple):
    """A pair needs the PMI `factor` * distance ** `power`. Its own count's log likelihood ratio, of the estimate
    against independence, makes up for so much of that."""

    factor: float
    power: int
    worth_of_own_count: float


_ONE_VISIT = _Bar(0.92, 1, 0.07)
# Here one long record can make a pattern of its own, which links codes that are otherwise far apart.
_CODES_RECUR = _Bar(1.8, 2, 0.1)
# However distant the codes are, as a disease and its drug often are.
_ENOUGH_PMI = 1.3
_MOST_OWN_SUPPORT = 6
# Such errors grow with the square of the real patterns. Where those have a mean PMI below this, less is needed.
_STRONG_PATTERNS = 0.5
# Nothing is inferred of two codes that the strata keep apart, so that their expected count falls below this share.
_SHARED_STRATA = 1 / 3
# Beyond this a PMI's ratio would overflow single precision.
_LARGEST_PMI = 40


@dataclass(frozen=True)
class InferenceRule:
    """`directions` are the embeddings at unit length, and `typical_pmi` the mean PMI of clearly positive pairs."""

    counts: Cooccurrence
    directions: Block
    typical_pmi: float
    codes_recur: bool

    def allows(self, rows: slice, pmi: Block, own: OwnCounts) -> NDArray[np.bool_]:
        distance = np.sqrt(np.maximum(2 - 2 * products(self.directions, rows), 0))
        bar = _CODES_RECUR if self.codes_recur else _ONE_VISIT
        needed = (
            np.minimum(bar.factor * distance**bar.power, _ENOUGH_PMI) * min(self.typical_pmi / _STRONG_PATTERNS, 1) ** 2
        )
        support = own.observed * pmi - own.baseline * np.expm1(np.minimum(pmi, _LARGEST_PMI))
        strong_enough = pmi + bar.worth_of_own_count * np.minimum(support, _MOST_OWN_SUPPORT) >= needed
        return strong_enough & (self.counts.strata_factor(rows) >= _SHARED_STRATA)

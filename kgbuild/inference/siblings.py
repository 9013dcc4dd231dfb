"""Codes that one source code maps to together.

Their rows are near copies, so smoothing links them whatever the records say, and the events that they share were
left out of their count, so it is too low by construction. Only an excess in what is left is evidence.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import Estimates
from kgbuild.inference.p_values import NullDistribution
from kgbuild.inference.poisson_interval import poisson_limit
from kgbuild.linalg.blocks import Block

# One side of the 95% interval that a graph gives for the pair.
_LEVEL = 0.025


@dataclass(frozen=True)
class Siblings:
    """`pairs` has rows of two positions, the lower first. `counts` are the plain counts."""

    pairs: NDArray[np.integer]
    counts: Cooccurrence

    def allowed(self, rows: slice, estimates: Estimates, freedom: int | None) -> NDArray[np.bool_]:
        """A block's pairs, without siblings unless the PMI is positive and the count is clearly above its expectation.

        That must hold for the plain count and, if the method allows for dispersion, for its version of the count too.
        """
        here = self.pairs[(self.pairs[:, 0] >= rows.start) & (self.pairs[:, 0] < rows.stop)] - rows.start
        cells = here[:, 0], here[:, 1]
        allowed = np.ones(estimates.pmi.shape, np.bool_)
        if len(here):
            allowed[cells] = estimates.pmi[cells] > 0
            allowed[cells] &= _in_excess(self.counts.observed(rows)[cells], self.counts.expected(rows)[cells], None)
            if own := estimates.own:
                allowed[cells] &= _in_excess(own.observed[cells], own.baseline[cells], freedom)
        return allowed


def _in_excess(count: Block, expected: Block, freedom: int | None) -> NDArray[np.bool_]:
    return poisson_limit(count, -NullDistribution("greater", freedom).upper_quantile(_LEVEL)) > expected

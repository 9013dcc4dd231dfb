"""Codes that one source code maps to together.

Their rows are near copies, so smoothing links them whatever the records say, and the events that they share were
left out of their count, so it is too low by construction. Only an excess in what is left is evidence.

The levels of one lab test are siblings too. They meet whenever the test is repeated, so no excess is evidence.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kgbuild.codes import split_level
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import Estimates
from kgbuild.inference.p_values import NullDistribution
from kgbuild.inference.poisson_interval import poisson_limit
from kgbuild.linalg.blocks import Block

# One side of the 95% interval that a graph gives for the pair.
_LEVEL = 0.025


@dataclass(frozen=True)
class Siblings:
    """`pairs` has rows of two positions, the lower first. `counts` are the plain counts. `barred` are never edges."""

    pairs: NDArray[np.integer]
    counts: Cooccurrence
    barred: NDArray[np.integer] = field(default_factory=lambda: np.empty((0, 2), np.int32))

    def with_lab_levels(self, codes: Sequence[str]) -> Self:
        of_test = defaultdict(list)
        for position, code in enumerate(codes):
            of_test[split_level(code)[0]].append(position)
        barred = np.array([pair for each in of_test.values() for pair in combinations(each, 2)], np.int32).reshape(
            -1, 2
        )
        return replace(self, pairs=np.unique(np.concatenate([self.pairs, barred]), axis=0), barred=barred)

    def allowed(self, rows: slice, estimates: Estimates, freedom: int | None) -> NDArray[np.bool_]:
        """A block's pairs, without siblings unless the PMI is positive and the count is clearly above its expectation.

        That must hold for the plain count and, if the method allows for dispersion, for its version of the count too.
        """
        here, barred = _in_block(self.pairs, rows), _in_block(self.barred, rows)
        cells = here[:, 0], here[:, 1]
        allowed = np.ones(estimates.pmi.shape, np.bool_)
        if len(here):
            allowed[cells] = estimates.pmi[cells] > 0
            allowed[cells] &= _in_excess(self.counts.observed(rows)[cells], self.counts.expected(rows)[cells], None)
            if own := estimates.own:
                allowed[cells] &= _in_excess(own.observed[cells], own.baseline[cells], freedom)
        allowed[barred[:, 0], barred[:, 1]] = False
        return allowed


def _in_block(pairs: NDArray[np.integer], rows: slice) -> NDArray[np.integer]:
    return pairs[(pairs[:, 0] >= rows.start) & (pairs[:, 0] < rows.stop)] - rows.start


def _in_excess(count: Block, expected: Block, freedom: int | None) -> NDArray[np.bool_]:
    return poisson_limit(count, -NullDistribution("greater", freedom).upper_quantile(_LEVEL)) > expected

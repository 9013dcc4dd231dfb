"""What a pair's own count says: the test behind an observed edge, and the limits that hold smoothing in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgbuild.inference.calibrated.whitening import NullModel, Whitening
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import OwnCounts
from kgbuild.linalg.blocks import Block, in_block_precision, products
from kgbuild.support.arrays import Floats

# The relative error allowed for in the baseline itself. Age varies within its band and common codes saturate a rich
# visit, and without this a large cohort would find such small things significant.
_BASELINE_ERROR = 0.04
_LEAST_EXPECTED = 1e-9


@dataclass(frozen=True)
class PatientCounts:
    """Plain counts to which no patient adds more than 1, so that they are Poisson, with the factors of their means."""

    counts: Cooccurrence
    independence: Floats

    def in_poisson_units(self, rows: slice) -> OwnCounts:
        expected = np.maximum(products(self._factors, rows), _LEAST_EXPECTED)
        dispersion = 1 + _BASELINE_ERROR**2 * expected
        return OwnCounts(self.counts.observed(rows) / dispersion, expected / dispersion)

    def log_of_row_sums_over_expected(self, rows: slice) -> Block:
        """How much more the row sums expect than these factors do."""
        return np.log(self.counts.expected(rows) / np.maximum(products(self._factors, rows), _LEAST_EXPECTED))

    @cached_property
    def _factors(self) -> Block:
        return in_block_precision(self.independence)


@dataclass(frozen=True)
class OwnCountTest:
    """`count_variance`, known only from folds, is that of each of the total's cells."""

    whitening: Whitening
    count_variance: Floats | None

    def in_poisson_units(self, rows: slice, null: NullModel, *, two_sided: bool) -> tuple[OwnCounts, Block]:
        """The counts and baselines divided by the dispersion, and that dispersion."""
        observed, baseline = self.whitening.counts.observed(rows), null.baseline
        dispersion = self._dispersion(rows, observed, null) + _BASELINE_ERROR**2 * baseline
        if two_sided:
            # A count must lie outside both of the expectations that we have, on whichever side.
            baseline = np.clip(observed, self.whitening.null_model(rows, lower=True).baseline, baseline)
        return OwnCounts(observed / dispersion, baseline / dispersion), dispersion

    def _dispersion(self, rows: slice, observed: Block, null: NullModel) -> Block:
        """Variance over mean, were the pair unrelated: about the size of what one patient adds to its count."""
        counts, excess = self.whitening.counts, np.maximum(observed / null.baseline, 1)
        if self.count_variance is None:
            # A count far above its baseline may be one patient's, in whom a code recurred.
            return null.dispersion * np.sqrt(excess)
        stored = counts.cells(rows)
        ratio = self.count_variance[stored] / counts.total.data[stored]
        measured = np.maximum(counts.overwrite(np.zeros_like(observed), rows, ratio), null.dispersion)
        # Related codes also meet in larger bursts than unrelated ones would, so up to half of what was measured is put
        # down to the excess. But a count that came from one fold stays a single sighting.
        sightings = np.maximum(observed / measured, 1)
        return np.maximum(measured * np.maximum(1 / excess, sightings / (2 * sightings - 1)), null.dispersion)

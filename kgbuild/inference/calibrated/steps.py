"""The calibrated method's steps, in order."""

from dataclasses import replace

import numpy as np

from kgbuild.inference.calibrated.estimator import Estimator
from kgbuild.inference.calibrated.fold_noise import measure_noise, noise_from_halves, whitening_from_folds
from kgbuild.inference.calibrated.smoothing import smooth
from kgbuild.inference.calibrated.smoothing_check import check_smoothing
from kgbuild.inference.calibrated.total_noise import (
    independent_noise,
    modelled_variance,
    whitening_from_total,
)
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import Fit
from kgbuild.inference.patient_variance import patient_variance
from kgbuild.linalg.eigensolver import top_eigenvalue
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.settings import InferSettings
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress

# Weights start to rise at this fraction of the largest noise eigenvalue. At 0.5 the taper just undoes the amount by
# which noise inflates a strong eigenvalue, and at 0.71 it minimises the squared error, both to first order.
_TAPER_FROM = 0.6

_NO_FOLDS = (
    "Without fold counts the noise is modelled, not measured, so the p-values can be optimistic and many true edges "
    "are missed. Sharing fold counts (count --folds 100, with the patient-level variance) cures both."
)


def fit_calibrated(counts: Cooccurrence, settings: InferSettings, progress: Progress) -> Fit:
    """`counts` have had step 1, the damping of long records. The numbers are those of docs/reference/formulas.md."""
    rng = np.random.default_rng(settings.seed)

    # 2 to 4. Measure the noise, find the background, and put every cell on one noise scale.
    whitening, noise, count_variance = _whiten(counts, settings, rng, progress)
    measured = count_variance is not None

    # 5 and 6. Smooth with the patterns that stand above the noise, and hold that back with the negative ones.
    noise_edge = top_eigenvalue(noise, np.positive, rng)
    del noise
    threshold = (settings.rank_threshold or _TAPER_FROM * noise_edge) if settings.rank == "auto" else None
    smoothing = smooth(whitening.matrix(), settings.rank, threshold, noise_edge, rng)
    spectrum = smoothing.positive

    # 7. Find the variance of each smoothed cell.
    if measured:
        variance = patient_variance(spectrum, whitening.influence(), progress, overlap=True)
    else:
        variance = modelled_variance(whitening, spectrum)
    estimator = Estimator(whitening, smoothing, variance, count_variance)

    # 8. If the counts contradict what smoothing adds, let no pair have more evidence than its own count.
    warnings = [] if measured else [_NO_FOLDS]
    if (check := check_smoothing(estimator)).refuted:
        estimator = replace(estimator, trusts_smoothing=False)
        warnings.append(check.warning)
    return Fit(
        spectrum,
        estimator.for_upper_test if settings.alternative == "greater" else estimator.for_both_sides,
        rank_threshold=threshold,
        noise_eigenvalue=noise_edge,
        degrees_of_freedom=counts.folds - 1 if measured else None,
        warnings=warnings,
        own_counts=estimator.own_counts,
    )


def _whiten(
    counts: Cooccurrence, settings: InferSettings, rng: np.random.Generator, progress: Progress
) -> tuple[Whitening, Symmetric, Floats | None]:
    """The whitening, a whitened matrix of pure noise and, from folds, the variances of the total's cells."""
    if settings.variance != "patient":
        whitening = whitening_from_total(counts)
        return whitening, independent_noise(whitening, rng), None
    measured, halves = measure_noise(counts, rng, progress)
    whitening = whitening_from_folds(counts, measured)
    return whitening, noise_from_halves(whitening, halves), measured.at_cells

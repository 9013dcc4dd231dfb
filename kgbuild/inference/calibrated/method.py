"""The calibrated method's steps, in order."""

import numpy as np

from kgbuild.inference.calibrated.estimator import Estimator
from kgbuild.inference.calibrated.fold_noise import count_variance, noise_from_halves, whitening_from_folds
from kgbuild.inference.calibrated.smoothing import smooth
from kgbuild.inference.calibrated.total_noise import (
    independent_noise,
    modelled_variance,
    whitening_from_total,
)
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import Fit
from kgbuild.inference.patient_variance import patient_variance
from kgbuild.inference.spectrum import top_eigenvalue
from kgbuild.progress import Progress
from kgbuild.settings import InferSettings

# Weights start to rise at this fraction of the largest noise eigenvalue. At 0.5 the taper just undoes the amount by
# which noise inflates a strong eigenvalue, and at 0.71 it minimises the squared error, both to first order.
_TAPER_FROM = 0.6

_NO_FOLDS = (
    "Without fold counts the noise is modelled, not measured, so the p-values can be optimistic and many true edges "
    "are missed. Sharing fold counts (count --folds 100, with the patient-level variance) cures both."
)


def fit_calibrated(counts: Cooccurrence, settings: InferSettings, progress: Progress) -> Fit:
    """`counts` are the damped counts."""
    rng = np.random.default_rng(settings.seed)
    measured = count_variance(counts, progress) if settings.variance == "patient" else None
    whitening = whitening_from_folds(counts, measured) if measured else whitening_from_total(counts)
    noise_edge = top_eigenvalue((noise_from_halves if measured else independent_noise)(whitening, rng), True, rng)
    threshold = (settings.rank_threshold or _TAPER_FROM * noise_edge) if settings.rank == "auto" else None
    smoothing = smooth(whitening.matrix(), settings.rank, threshold, noise_edge, rng)
    spectrum = smoothing.positive
    if measured:
        variance = patient_variance(spectrum, whitening.influence(), progress, overlap=True)
    else:
        variance = modelled_variance(whitening, spectrum)
    estimator = Estimator(whitening, smoothing, variance, measured)
    return Fit(
        spectrum,
        estimator.for_upper_test if settings.alternative == "greater" else estimator.for_both_sides,
        rank_threshold=threshold,
        noise_eigenvalue=noise_edge,
        degrees_of_freedom=counts.folds - 1 if measured else None,
        warnings=[] if measured else [_NO_FOLDS],
        own_counts=estimator.own_counts,
    )

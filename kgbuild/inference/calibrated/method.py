"""The calibrated method's steps, in order."""

from collections.abc import Callable

import numpy as np

from kgbuild.inference.calibrated.fold_noise import noise_from_halves, whitening_from_folds
from kgbuild.inference.calibrated.total_noise import (
    NoiseModel,
    independent_noise,
    modelled_variance,
    whitening_from_total,
)
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence, Floats
from kgbuild.inference.fit import Fit
from kgbuild.inference.patient_variance import patient_variance
from kgbuild.inference.spectrum import Spectrum, choose_spectrum, top_eigenvalue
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
    folded = settings.variance == "patient"
    whitening = whitening_from_folds(counts, progress) if folded else whitening_from_total(counts)
    noise_edge = top_eigenvalue((noise_from_halves if folded else independent_noise)(whitening, rng), True, rng)
    threshold = (settings.rank_threshold or _TAPER_FROM * noise_edge) if settings.rank == "auto" else None
    spectrum = choose_spectrum(whitening.matrix(), settings.rank, threshold, True, rng).tapered(threshold or 0)

    if folded:
        variance = patient_variance(spectrum, whitening.influence(), progress, overlap=True)
    else:
        variance = modelled_variance(whitening, spectrum)

    def estimate(rows: slice) -> tuple[Floats, Floats]:
        return whitening.cells(rows).to_pmi(spectrum.low_rank(rows), np.sqrt(variance(rows)))

    return Fit(
        spectrum,
        estimate if settings.alternative == "greater" else _on_both_sides(whitening, spectrum, variance),
        rank_threshold=threshold,
        noise_eigenvalue=noise_edge,
        degrees_of_freedom=counts.folds - 1 if folded else None,
        warnings=[] if folded else [_NO_FOLDS],
    )


def _on_both_sides(
    whitening: Whitening, spectrum: Spectrum, variance: Callable[[slice], Floats]
) -> Callable[[slice], tuple[Floats, Floats]]:
    """Three things that only make the upper test cautious would make the lower one rash, so they are turned round.

    They are the higher baseline, the downward bias of a logarithm, and the small spread of folds that hold few counts.
    """
    variance_under_null = NoiseModel(spectrum, np.eye(spectrum.rank)).kept_variance()

    def estimate(rows: slice) -> tuple[Floats, Floats]:
        cells, low_rank, spread = whitening.cells(rows), spectrum.low_rank(rows), variance(rows)
        between_baselines = -cells.whiten(whitening.cells(rows, lower=True).baseline)
        log_bias = cells.scale * cells.information / (cells.information + 1) ** 2 / 2
        below = low_rank < 0
        return cells.to_pmi(
            np.where(below, np.minimum(low_rank + between_baselines + log_bias, 0), low_rank),
            np.sqrt(np.where(below, np.maximum(spread, variance_under_null(rows)), spread)),
        )

    return estimate

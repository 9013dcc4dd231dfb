"""The calibrated method's steps, in order."""

import numpy as np

from kgbuild.inference.calibrated.code_embeddings import embed
from kgbuild.inference.calibrated.estimator import Estimator, SmoothedMatrix
from kgbuild.inference.calibrated.fold_noise import measure_noise, noise_from_halves, whitening_from_folds
from kgbuild.inference.calibrated.inference_rule import InferenceRule
from kgbuild.inference.calibrated.own_count import OwnCountTest, PatientCounts
from kgbuild.inference.calibrated.smoothing import smooth
from kgbuild.inference.calibrated.smoothing_check import check_smoothing
from kgbuild.inference.calibrated.total_noise import (
    independent_noise,
    modelled_variance,
    whitening_from_total,
)
from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import Evidence, Fit
from kgbuild.inference.low_rank import MAX_AUTOMATIC_RANK, Spectrum
from kgbuild.inference.patient_variance import patient_variance
from kgbuild.linalg.blocks import in_block_precision
from kgbuild.linalg.cosine import unit_rows
from kgbuild.linalg.eigensolver import top_eigenvalue
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.settings import InferSettings
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress

# Weights start to rise at this fraction of the largest noise eigenvalue. At 0.5 the taper just undoes the amount by
# which noise inflates a strong eigenvalue, and at 0.71 it minimises the squared error, both to first order.
_TAPER_FROM = 0.6

# With this many codes the variances take most of the time, in proportion to the folds, and 50 folds lose little.
_MANY_CODES = 5_000
_FOLDS_TO_SPARE = 100

_NO_FOLDS = (
    "Without fold counts the noise is modelled, not measured, so the p-values can be optimistic and many true edges "
    "are missed. Sharing fold counts (count --folds 100, with the patient-level variance) cures both."
)


def fit_calibrated(
    counts: Cooccurrence, settings: InferSettings, progress: Progress, patient_counts: PatientCounts | None = None
) -> tuple[Fit, Whitening]:
    """`counts` have had their long records damped. docs/reference/formulas.md has each step."""
    rng = np.random.default_rng(settings.seed)

    if counts.codes > _MANY_CODES and counts.folds >= _FOLDS_TO_SPARE:
        counts = counts.with_folds_joined()

    # The null model: each count's mean and variance if the two codes are independent within strata.
    whitening, noise, count_variance = _whiten(counts, settings, rng, progress)
    measured = count_variance is not None

    # Observed edges: the pair's own count against that model.
    own_test = OwnCountTest(whitening, count_variance)

    # Inferred edges: the patterns that stand above the noise, and the variance of what they say of each pair.
    noise_edge = top_eigenvalue(noise, np.positive, rng)
    del noise
    threshold = (settings.rank_threshold or _TAPER_FROM * noise_edge) if settings.rank == "auto" else None
    smoothing = smooth(whitening.matrix(), settings.rank, threshold, noise_edge, rng)
    spectrum = smoothing.positive
    embeddings = embed(whitening, _embedding_length(spectrum, settings), rng)
    if measured:
        variance = patient_variance(spectrum, whitening.influence(), progress, overlap=True)
    else:
        variance = modelled_variance(whitening, spectrum)
    smoothed = SmoothedMatrix(smoothing, variance, counts.folds if measured else None)

    # Only strong estimates may be inferred, and none if the counts contradict what smoothing adds.
    check = check_smoothing(whitening, smoothed)
    rule = InferenceRule(counts, in_block_precision(unit_rows(embeddings)), check.typical_pmi, patient_counts is None)
    two_sided = settings.alternative == "two-sided"
    estimator = Estimator(own_test, patient_counts, smoothed, None if check.refuted else rule, two_sided)
    fit = Fit(
        spectrum,
        embeddings,
        estimator.estimate,
        tests=(Evidence.OBSERVED, Evidence.INFERRED),
        rank_threshold=threshold,
        noise_eigenvalue=noise_edge,
        degrees_of_freedom=counts.folds - 1 if measured else None,
        warnings=([] if measured else [_NO_FOLDS]) + ([check.warning] if check.refuted else []),
    )
    return fit, whitening


def _embedding_length(spectrum: Spectrum, settings: InferSettings) -> int:
    """One more than the patterns, because a positive PMI is not centred: its first pattern is what all codes share."""
    most = MAX_AUTOMATIC_RANK if settings.rank == "auto" else settings.rank
    return spectrum.rank and min(spectrum.rank + 1, most)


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

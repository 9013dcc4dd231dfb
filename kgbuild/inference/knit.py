"""The paper's method: a low-rank approximation of the empirical PMI, and one of its two variances."""

import numpy as np

from kgbuild.inference.cooccurrence import Cooccurrence, Floats, symmetric_matrix
from kgbuild.inference.fit import Fit
from kgbuild.inference.influence import Influence
from kgbuild.inference.patient_variance import patient_variance
from kgbuild.inference.pmi import empirical_pmi
from kgbuild.inference.spectrum import spectrum_above, spectrum_of_rank, top_eigenvalue
from kgbuild.inference.summary_variance import summary_variance
from kgbuild.progress import Progress
from kgbuild.settings import InferSettings

_CAUTION = (
    "On real records the paper's method (knit) reports far more false edges than --fdr says: rare codes and codes "
    "that recur within a patient break its variances."
)


def fit_knit(counts: Cooccurrence, settings: InferSettings, progress: Progress) -> Fit:
    rng = np.random.default_rng(settings.seed)
    positive = settings.positive_pmi
    floor = 1.0 if positive else settings.floor

    threshold = settings.rank_threshold
    if settings.rank == "auto" and threshold is None:
        if settings.variance == "patient":
            noise = _influence(counts, floor).random_sum(rng)
        else:
            noise = _noise_of_independent_events(counts, floor, rng)
        threshold = top_eigenvalue(noise, positive=positive, rng=rng)
        del noise

    pmi = symmetric_matrix(
        counts.codes, lambda rows: empirical_pmi(counts.observed(rows), counts.expected(rows), floor)
    )
    if settings.rank == "auto":
        assert threshold is not None
        spectrum = spectrum_above(pmi, threshold, positive=positive, rng=rng)
    else:
        spectrum = spectrum_of_rank(pmi, settings.rank, positive=positive, rng=rng)
    del pmi

    if settings.variance == "patient":
        variance = patient_variance(spectrum.vectors, _influence(counts, floor), progress)
    else:
        variance = summary_variance(spectrum.vectors, counts.margins)

    def estimate(rows: slice) -> tuple[Floats, Floats]:
        return spectrum.low_rank(rows), np.sqrt(np.maximum(variance(rows), 0))

    return Fit(spectrum, threshold, estimate, [_CAUTION])


def _influence(counts: Cooccurrence, floor: float) -> Influence:
    """A cell held at the floor does not move with the counts, so no fold has any influence on it."""

    def per_count(rows: slice) -> Floats:
        observed = counts.observed(rows)
        return np.divide(1, observed, out=np.zeros_like(observed), where=observed > floor * counts.expected(rows))

    weights = symmetric_matrix(counts.codes, per_count)
    return Influence(counts, weights, weights > 0)


def _noise_of_independent_events(counts: Cooccurrence, floor: float, rng: np.random.Generator) -> Floats:
    """The difference of two PMI matrices drawn under independence, scaled to the noise of one."""

    def block(rows: slice) -> Floats:
        expected = counts.expected(rows)
        # A pair of events of one code adds 2 to the diagonal.
        step = 1 + np.eye(*expected.shape)
        first, second = (empirical_pmi(step * rng.poisson(expected / step), expected, floor) for _ in range(2))
        return (first - second) / np.sqrt(2)

    return symmetric_matrix(counts.codes, block)

"""The paper's method: a low-rank approximation of the empirical PMI, and one of its two variances."""

import numpy as np

from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.fit import Estimates, Evidence, Fit
from kgbuild.inference.influence import Influence
from kgbuild.inference.low_rank import leading_spectrum
from kgbuild.inference.patient_variance import patient_variance
from kgbuild.inference.pmi import empirical_pmi
from kgbuild.inference.summary_variance import summary_variance
from kgbuild.linalg.blocks import Block, drawing_blocks, products
from kgbuild.linalg.eigensolver import Eigensolver, top_eigenvalue
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.settings import InferSettings
from kgbuild.support.progress import Progress

# Between groups of codes that nothing connects, the PMI and its standard error are both zero but for rounding, and
# their ratio is no evidence. In single precision they can be this large.
_SINGLE_ROUNDING = 1e-4

_CAUTION = (
    "On real records the paper's method (knit) reports far more false edges than --fdr says: rare codes and codes "
    "that recur within a patient break its variances. --method calibrated holds the rate."
)


def fit_knit(counts: Cooccurrence, settings: InferSettings, progress: Progress) -> Fit:
    rng = np.random.default_rng(settings.seed)
    size, floor = (np.positive, 1.0) if settings.positive_pmi else (np.abs, settings.floor)

    influence = _influence(counts, floor) if settings.variance == "patient" else None

    noise_edge = None
    if settings.rank == "auto" and settings.rank_threshold is None:
        noise = influence.random_sum(rng, progress) if influence else _independent_noise(counts, floor, rng)
        noise_edge = top_eigenvalue(noise, size, rng)
        del noise
    threshold = settings.rank_threshold or noise_edge

    def pmi(rows: slice) -> Block:
        return empirical_pmi(counts.observed(rows), counts.expected(rows), floor)

    spectrum = leading_spectrum(Eigensolver(Symmetric.of(counts.codes, pmi), rng), size, settings.rank, threshold)
    if influence:
        variance = patient_variance(spectrum, influence, progress, overlap=False)
    else:
        variance = summary_variance(spectrum.vectors, counts.margins)

    def estimate(rows: slice) -> Estimates:
        low_rank, std_error = spectrum.low_rank(rows), np.sqrt(np.maximum(variance(rows), 0))
        if low_rank.dtype == np.float32:
            std_error[np.maximum(np.abs(low_rank), std_error) < _SINGLE_ROUNDING] = 0
        return Estimates(low_rank, std_error, {Evidence.KNIT: std_error})

    return Fit(
        spectrum,
        spectrum.embeddings(),
        estimate,
        tests=(Evidence.KNIT,),
        rank_threshold=threshold,
        noise_eigenvalue=noise_edge,
        degrees_of_freedom=None,
        warnings=[_CAUTION],
    )


def _influence(counts: Cooccurrence, floor: float) -> Influence:
    """A cell held at the floor does not move with the counts, so no fold has any influence on it."""

    def derivatives(rows: slice) -> tuple[Block, Block]:
        observed = counts.observed(rows)
        free = observed > floor * counts.expected(rows)
        return np.divide(1, observed, out=np.zeros_like(observed), where=free), free.astype(observed.dtype)

    return Influence(counts, derivatives)


def _independent_noise(counts: Cooccurrence, floor: float, rng: np.random.Generator) -> Symmetric:
    """The difference of two PMI matrices drawn under independence, scaled to the noise of one."""

    def block(rows: slice) -> Block:
        # In double precision, because the draws depend on every digit.
        expected = products(counts.margins, rows, counts.margins / counts.pairs)
        # A pair of events of one code adds 2 to the diagonal.
        step = 1 + np.eye(*expected.shape)
        first, second = (empirical_pmi(step * rng.poisson(expected / step), expected, floor) for _ in range(2))
        return (first - second) / np.sqrt(2)

    return Symmetric.from_blocks(counts.codes, ((rows, block(rows)) for rows in drawing_blocks(counts.codes)))

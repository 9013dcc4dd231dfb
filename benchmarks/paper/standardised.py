"""The replicates behind the normality and interval experiments."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from benchmarks.paper.design import CODES, LEVEL, LOWER_RANK, PATIENTS, RANK
from benchmarks.paper.estimators import count, empirical, low_rank, matrices
from kgbuild.inference.p_values import z_scores
from kgbuild.simulation import random_embeddings, simulate_sequences
from kgbuild.support.arrays import Floats

LENGTHS = (800, 1_200)

_CRITICAL_VALUE = ndtri(1 - LEVEL / 2)


@dataclass(frozen=True)
class Estimates:
    """One estimator's results. The arrays are runs x codes x codes, and errors are from alpha_p V V'."""

    errors: Floats
    std_errors: Floats
    ranks: tuple[int, ...]
    noise_eigenvalues: tuple[float, ...]

    @property
    def z(self) -> Floats:
        return z_scores(self.errors, self.std_errors)

    def coverage(self) -> Floats:
        """Each run's share of pairs whose interval holds the truth."""
        return pairs_of(np.abs(self.errors) <= _CRITICAL_VALUE * self.std_errors).mean(axis=1)

    def half_width(self) -> Floats:
        """Each run's mean over the pairs."""
        return _CRITICAL_VALUE * pairs_of(self.std_errors).mean(axis=1)


def pairs_of(by_run: np.ndarray) -> np.ndarray:
    """Runs x pairs of two different codes."""
    return by_run[:, *np.triu_indices(by_run.shape[1], 1)]


@cache
def estimates(signal: float, runs: int, lengths: tuple[int, ...] = LENGTHS) -> dict[tuple[str, int], Estimates]:
    """By estimator and record length. The variance is the patient-level one unless the name says otherwise."""
    embeddings = random_embeddings(CODES, RANK, signal=signal)
    results = defaultdict(list)
    for run in range(runs):
        drawn = simulate_sequences(embeddings, patients=PATIENTS, length=max(lengths), seed=run)
        for length in lengths:
            counts = count(drawn, PATIENTS, length)
            fits = {
                "Empirical": empirical(counts, "patient"),
                "True rank": low_rank(counts, RANK, "patient"),
                "True rank, summary": low_rank(counts, RANK, "summary"),
                f"Rank {LOWER_RANK}": low_rank(counts, LOWER_RANK, "patient"),
                "Automatic rank": low_rank(counts, "auto", "patient"),
            }
            for name, fit in fits.items():
                pmi, std_error = matrices(fit)
                results[name, length].append(
                    (pmi - drawn.true_pmi(), std_error, fit.spectrum.rank, fit.noise_eigenvalue)
                )
    stacked = {}
    for key, by_run in results.items():
        errors, std_errors, ranks, noise_eigenvalues = zip(*by_run, strict=True)
        stacked[key] = Estimates(np.stack(errors), np.stack(std_errors), ranks, noise_eigenvalues)
    return stacked

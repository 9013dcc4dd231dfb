"""The replicates behind the accuracy, decay and discourse experiments."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.paper.design import CODES, LENGTH, PATIENTS, RANK
from benchmarks.paper.estimators import count, empirical, low_rank, matrices
from kgbuild.simulation import random_embeddings, simulate_sequences
from kgbuild.simulation.discourse import Discourse

Sizes = tuple[tuple[int, int], ...]

BY_PATIENTS: Sizes = tuple((patients, LENGTH) for patients in (200, 400, 600, 800, 1_000, 2_000))
BY_LENGTH: Sizes = tuple((PATIENTS, length) for length in (200, 400, 700, 1_000))
ALL_SIZES: Sizes = tuple(dict.fromkeys(BY_PATIENTS + BY_LENGTH))
ESTIMATORS = ("Empirical", "Low rank", "All zeros")


@cache
def max_errors(signal: float, discourse: Discourse, sizes: Sizes, runs: int, spread: float = 1) -> pd.DataFrame:
    """Each estimator's largest distance from alpha_p V V', indexed by `patients, length, run`.

    Each size is a prefix of the run's one cohort. `spread` multiplies the discourse and leaves the truth alone.
    """
    embeddings = spread * random_embeddings(CODES, RANK, signal=signal)
    most_patients, longest = map(max, zip(*sizes, strict=True))
    errors = {}
    for run in range(runs):
        drawn = simulate_sequences(embeddings, discourse=discourse, patients=most_patients, length=longest, seed=run)
        truth = drawn.true_pmi() / spread**2
        for patients, length in sizes:
            counts = count(drawn, patients, length, folds=20)
            fits = empirical(counts, "summary"), low_rank(counts, RANK, "summary")
            estimates = [*(matrices(fit)[0] for fit in fits), np.zeros_like(truth)]
            errors[patients, length, run] = [np.abs(estimate - truth).max() for estimate in estimates]
    index = pd.MultiIndex.from_tuples(errors, names=["patients", "length", "run"])
    return pd.DataFrame(list(errors.values()), index=index, columns=ESTIMATORS).sort_index()


def by_run(errors: pd.DataFrame, estimator: str, sizes: Sizes) -> np.ndarray:
    """Sizes x runs."""
    return errors[estimator].unstack("run").loc[list(sizes)].to_numpy()

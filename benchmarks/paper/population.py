"""The model's exact PMI, which the paper's low-rank truth only approximates."""

from itertools import islice

import numpy as np
from scipy.special import softmax

from kgbuild.simulation import simulate_sequences
from kgbuild.simulation.discourse import Discourse, persistence_for, walk
from kgbuild.simulation.sequences import PAPER_WINDOW
from kgbuild.support.arrays import Floats

_BATCH_WINDOWS = 2_000


def low_rank_truth(embeddings: Floats) -> Floats:
    """The paper's alpha_p V V'."""
    return simulate_sequences(embeddings, patients=1, length=2).true_pmi()


def population_pmi(embeddings: Floats, discourse: Discourse = "ar1", *, batches: int = 50) -> Floats:
    """By Monte Carlo over windows of the discourse. No code is drawn, so it is far less noisy than a cohort."""
    codes, rank = embeddings.shape
    rng = np.random.default_rng(0)
    joint = np.zeros((codes, codes))
    for _ in range(batches):
        states = walk(discourse, _BATCH_WINDOWS, rank, persistence_for(codes, rank), rng)
        scores = np.stack(list(islice(states, PAPER_WINDOW + 1))) @ embeddings.T
        for mirrored in (scores, -scores):
            chances = softmax(mirrored, axis=2)
            joint += chances[0].T @ chances[1:].sum(axis=0)
    joint = (joint + joint.T) / (2 * joint.sum())
    return np.log(joint / np.outer(joint.sum(axis=0), joint.sum(axis=0)))

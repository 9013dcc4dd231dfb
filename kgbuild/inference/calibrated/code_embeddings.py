"""Embeddings whose cosine says how far two codes keep the same company."""

import numpy as np

from kgbuild.inference.calibrated.whitening import Whitening
from kgbuild.inference.low_rank import leading_spectrum
from kgbuild.linalg.blocks import Block, off_diagonal
from kgbuild.linalg.eigensolver import Eigensolver
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.support.arrays import Floats

# In typical pairs. It is added to a count and its baseline, so that one chance meeting of rare codes has a modest PMI.
_PSEUDO_COUNT = 0.3
_ROUNDING = 1e-5


def embed(whitening: Whitening, length: int, rng: np.random.Generator) -> Floats:
    """Each code's row of positive PMI within strata, projected on the leading eigenvectors of that matrix."""
    counts = whitening.counts
    embeddings, pseudo_count = np.zeros((counts.codes, length)), _PSEUDO_COUNT * counts.unit

    def positive_pmi(rows: slice) -> Block:
        ratio = (counts.observed(rows) + pseudo_count) / (whitening.null_model(rows).baseline + pseudo_count)
        return off_diagonal(np.log(np.maximum(ratio, 1)))

    if length:
        solver = Eigensolver(Symmetric.of(counts.codes, positive_pmi), rng)
        spectrum = leading_spectrum(solver, np.positive, length, None, show_cut=False)
        embeddings[:, : spectrum.rank] = spectrum.vectors * spectrum.values
    # A code outside every kept pattern is left with rounding error, whose direction would give it false neighbours.
    lengths = np.linalg.norm(embeddings, axis=1)
    embeddings[lengths < _ROUNDING * lengths.max()] = 0
    return embeddings

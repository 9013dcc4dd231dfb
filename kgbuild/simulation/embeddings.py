"""True embeddings, codes x rank, centred so that their mean under the codes' frequencies is zero.

`signal` is the length of each column before centring. The PMI of a code with itself is about signal^2 / codes.
"""

import math

import numpy as np
from scipy.special import softmax

from kgbuild.errors import InputError
from kgbuild.settings.checks import check_whole
from kgbuild.simulation.discourse import persistence_for
from kgbuild.simulation.random_streams import random_stream
from kgbuild.support.arrays import Floats

DEFAULT_CODES = 100
DEFAULT_SIGNAL = 4.0
MAX_CODES = 10_000

_MAX_RANK = 1_000
_MAX_SIGNAL = 1_000
_MARGINAL_BATCHES = 40
_BATCH_DRAWS = 500


def default_rank(codes: int) -> int:
    """The paper's choice."""
    return int(math.log(codes) ** 2) + 1


def random_embeddings(
    codes: int = DEFAULT_CODES, rank: int | None = None, *, signal: float = DEFAULT_SIGNAL, seed: int = 0
) -> Floats:
    """The paper's true embeddings: a random orthonormal basis, scaled, then centred. No inner product is zero.

    They are centred under the codes' frequencies, estimated from 40,000 mirrored draws where the paper takes 10^7.

    Args:
        codes: The number of codes, and so of rows.
        rank: The number of columns. By default: log(codes)^2 + 1, rounded down.
        signal: The length of each column. The paper has 1 for its errors, and 0.01 or 0.0001 for its intervals.
        seed: The same seed gives the same result, with the same library versions.
    """
    rank = _checked_rank(codes, rank, signal)
    rng = random_stream(seed, "embeddings")
    embeddings = signal * np.linalg.qr(rng.standard_normal((codes, rank))).Q
    # A common shift leaves the softmax, and so the marginal, as it was: one pass centres them.
    return embeddings - _marginal(embeddings, rng) @ embeddings


def block_embeddings(codes: int = DEFAULT_CODES, rank: int | None = None, *, signal: float = DEFAULT_SIGNAL) -> Floats:
    """One block of consecutive codes along each axis, so codes of different blocks have an inner product of zero.

    Subtracting a mean would spoil those zeros. Instead half of each block points each way: the halves are equally
    frequent by symmetry, so the embeddings are centred already. An odd last code stays at zero, related to none.
    Opposite halves have a negative PMI, so a two-sided test is right to find them.

    Args:
        codes: The number of codes, and so of rows.
        rank: The number of columns. By default: log(codes)^2 + 1, rounded down.
        signal: The length of each column. The paper has 1 for its errors, and 0.01 or 0.0001 for its intervals.
    """
    rank = _checked_rank(codes, rank, signal)
    if 2 * rank > codes:
        raise InputError(f"{rank} blocks need at least {2 * rank} codes, not {codes}. Lower --rank or raise --codes.")
    embeddings = np.zeros((codes, rank))
    edges = 2 * (np.arange(rank + 1) * (codes // 2) // rank)
    for axis, (start, size) in enumerate(zip(edges, np.diff(edges), strict=False)):
        embeddings[start : start + size, axis] = np.repeat([signal, -signal], size // 2) / math.sqrt(size)
    return embeddings


def _checked_rank(codes: int, rank: int | None, signal: float) -> int:
    check_whole("--codes", codes, 2, MAX_CODES)
    rank = default_rank(codes) if rank is None else rank
    check_whole("--rank", rank, 1, min(codes, _MAX_RANK))
    persistence_for(codes, rank)
    if not 0 <= signal <= _MAX_SIGNAL:
        raise InputError(f"--signal must be a number from 0 to {_MAX_SIGNAL:,}, not {signal!r}.")
    return rank


def _marginal(embeddings: Floats, rng: np.random.Generator) -> Floats:
    """Each code's frequency, by Monte Carlo. Using every state with its opposite cancels the first-order error."""
    codes, rank = embeddings.shape
    total = np.zeros(codes)
    for _ in range(_MARGINAL_BATCHES):
        scores = rng.normal(scale=rank**-0.5, size=(_BATCH_DRAWS, rank)) @ embeddings.T
        total += softmax(scores, axis=1).sum(axis=0) + softmax(-scores, axis=1).sum(axis=0)
    return total / total.sum()

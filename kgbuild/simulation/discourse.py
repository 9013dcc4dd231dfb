"""The hidden state that drifts through a patient's record and decides which codes are likely.

Every process is stationary from its first step, with covariance I / rank.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Literal

import numpy as np
from scipy.linalg import toeplitz

from kgbuild.errors import InputError
from kgbuild.support.arrays import Floats

Discourse = Literal["ar1", "sphere", "arma"]

_LAGGED_NOISE_WEIGHTS = (0.2, 0.1, 0.05)


def persistence_for(codes: int, rank: int) -> float:
    """The paper's alpha = 1 - log(codes) / rank^2: the share of the state's variance that survives a step."""
    if rank**2 <= math.log(codes):
        raise InputError(
            f"Rank {rank} is too small for {codes:,} codes: the persistence of the discourse, 1 - log(codes) / rank^2, "
            f"must be positive. Use a --rank of {math.isqrt(int(math.log(codes))) + 1} or more."
        )
    return 1 - math.log(codes) / rank**2


def walk(
    discourse: Discourse, patients: int, rank: int, persistence: float, rng: np.random.Generator
) -> Iterator[Floats]:
    """An endless series of patients x rank states."""
    states = _autoregression(patients, rank, persistence, rng, on_sphere=discourse == "sphere")
    return _moving_average(states, persistence) if discourse == "arma" else states


def _autoregression(
    patients: int, rank: int, persistence: float, rng: np.random.Generator, *, on_sphere: bool
) -> Iterator[Floats]:
    state = rng.normal(scale=rank**-0.5, size=(patients, rank))
    while True:
        if on_sphere:
            state /= np.linalg.norm(state, axis=1, keepdims=True)
        yield state
        state = math.sqrt(persistence) * state + rng.normal(scale=math.sqrt((1 - persistence) / rank), size=state.shape)


def _moving_average(states: Iterator[Floats], persistence: float) -> Iterator[Floats]:
    """ARMA(1,3) as a moving average of a stationary AR(1), which needs no burn-in.

    The paper's weights inflate the variance (21 times at its sizes). They are scaled back, so that a signal
    strength means the same under every discourse.
    """
    weights = np.array([math.sqrt(1 - persistence), *_LAGGED_NOISE_WEIGHTS])
    correlation = toeplitz(persistence ** (np.arange(len(weights)) / 2))
    weights /= math.sqrt(weights @ correlation @ weights)
    newest_first: deque[Floats] = deque(maxlen=len(weights))
    newest_first.extendleft(islice(states, len(weights) - 1))
    for state in states:
        newest_first.appendleft(state)
        yield np.einsum("l,lpr->pr", weights, newest_first)

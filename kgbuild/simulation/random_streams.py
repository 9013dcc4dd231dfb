"""A simulation's random numbers."""

from typing import Literal, get_args

import numpy as np

from kgbuild.settings.checks import check_whole

Stream = Literal["embeddings", "records"]


def random_stream(seed: int, stream: Stream) -> np.random.Generator:
    """Embeddings and records draw from independent streams, so one seed can serve both."""
    return np.random.default_rng([get_args(Stream).index(stream), check_whole("--seed", seed, 0, 2**63 - 1)])

"""The limits of a simulation's settings, and its random streams."""

from numbers import Integral
from typing import Literal, get_args

import numpy as np

from kgbuild.errors import InputError

# Events are held in memory, and this many take a few gigabytes.
MAX_EVENTS = 100_000_000
MAX_CODES = 10_000

Stream = Literal["embeddings", "records"]


def check_whole(name: str, value: object, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"--{name} must be a whole number from {lowest:,} to {highest:,}, not {value!r}.")


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"--{name} must be one of {', '.join(choices)}, not {value!r}.")


def random_stream(seed: int, stream: Stream) -> np.random.Generator:
    """Embeddings and records draw from independent streams, so one seed can serve both."""
    check_whole("seed", seed, 0, 2**63 - 1)
    return np.random.default_rng([get_args(Stream).index(stream), seed])

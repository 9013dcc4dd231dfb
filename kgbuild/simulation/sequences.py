"""The paper's generative model and its global null: for each patient, a sequence with one code a step."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from kgbuild.errors import InputError
from kgbuild.settings.checks import check_choice, check_whole
from kgbuild.simulation.discourse import Discourse, persistence_for, walk
from kgbuild.simulation.embeddings import DEFAULT_CODES, MAX_CODES
from kgbuild.simulation.emission import draw_codes
from kgbuild.simulation.random_streams import random_stream
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress, silent

DEFAULT_PATIENTS = 1_000
DEFAULT_LENGTH = 1_000
PAPER_WINDOW = 5
# Events are held in memory, and this many take a few gigabytes.
MAX_EVENTS = 100_000_000

_BATCH_PATIENTS = 256
_MAX_LENGTH = 1_000_000
# Each event costs a softmax over all the codes. This many terms take a quarter of an hour or more.
_MAX_SOFTMAX_TERMS = 10**11


@dataclass(frozen=True, eq=False)
class SimulatedSequences:
    """Simulated sequences and the truth behind them.

    Attributes:
        events: `patient`, `day` (the position in the sequence, from 0) and a categorical `code`.
        codes: The codes, sorted.
        embeddings: The true embeddings, with a row for each of `codes`.
        persistence: The paper's alpha: the share of the hidden state's variance that survives a step.
    """

    events: pd.DataFrame
    codes: tuple[str, ...]
    embeddings: Floats
    persistence: float

    def pmi_scale(self, window: int = PAPER_WINDOW) -> float:
        """The paper's alpha_p: the covariance of an AR(1) coordinate with its future, averaged over the window.

        It is derived for `ar1`, and is slightly low for `sphere` and `arma`.

        Args:
            window: The window, in events.
        """
        check_whole("--window", window, 1, _MAX_LENGTH)
        return float(np.mean(self.persistence ** (np.arange(1, window + 1) / 2))) / self.embeddings.shape[1]

    def true_pmi(self, window: int = PAPER_WINDOW) -> Floats:
        """Codes x codes: the low-rank matrix that the PMI approaches while signal^2 / codes is small.

        Args:
            window: The window, in events.
        """
        return self.pmi_scale(window) * self.embeddings @ self.embeddings.T


def simulate_sequences(
    embeddings: ArrayLike,
    *,
    discourse: Discourse = "ar1",
    patients: int = DEFAULT_PATIENTS,
    length: int = DEFAULT_LENGTH,
    seed: int = 0,
    progress: Progress = silent,
) -> SimulatedSequences:
    """Draw records from the paper's model, without writing them.

    Args:
        embeddings: The true embeddings, with a row for each code.
        discourse: How the hidden state drifts: `ar1`, `sphere` or `arma`.
        patients: The number of patients.
        length: The events in each record. Patients x length x codes may be at most 10^11.
        seed: Another seed gives a replicate with the same truth.
        progress: A function that is passed the batches, to show progress.
    """
    embeddings = np.array(embeddings, dtype=np.float64)
    if embeddings.ndim != 2 or not np.isfinite(embeddings).all():
        raise InputError("The embeddings must be a matrix of finite numbers, with one row for each code.")
    codes, rank = embeddings.shape
    check_choice("--model", discourse, get_args(Discourse))
    check_sizes(patients, length, codes)
    if int(patients) * int(length) * codes > _MAX_SOFTMAX_TERMS:
        raise InputError(
            f"Drawing {patients:,} x {length:,} events from {codes:,} codes would take too long. "
            f"Keep --patients x --length x --codes within {_MAX_SOFTMAX_TERMS:,}."
        )
    persistence = persistence_for(codes, rank)
    rng = random_stream(seed, "records")

    axes = np.ascontiguousarray(embeddings.T)
    drawn = np.empty((patients, length), dtype=np.int16)
    starts = range(0, patients, _BATCH_PATIENTS)
    for start in progress(starts, "Simulating patients", len(starts)):
        batch = drawn[start : start + starts.step]
        for step, states in zip(range(length), walk(discourse, len(batch), rank, persistence, rng), strict=False):
            batch[:, step] = draw_codes(axes, states, rng.random(len(batch)))
    return _labelled(drawn, embeddings, persistence)


def simulate_null(
    codes: int = DEFAULT_CODES, *, patients: int = DEFAULT_PATIENTS, length: int = DEFAULT_LENGTH, seed: int = 0
) -> SimulatedSequences:
    """Draw records of independent, equally likely codes. The embeddings are one column of zeros.

    Args:
        codes: The number of codes.
        patients: The number of patients.
        length: The events in each record.
        seed: The same seed gives the same result, with the same library versions.
    """
    check_sizes(patients, length, codes)
    drawn = random_stream(seed, "records").integers(codes, size=(patients, length), dtype=np.int16)
    return _labelled(drawn, np.zeros((codes, 1)), persistence=0.0)


def check_sizes(patients: int, length: int, codes: int) -> None:
    check_whole("--patients", patients, 1, MAX_EVENTS)
    check_whole("--length", length, 2, _MAX_LENGTH)
    check_whole("--codes", codes, 2, MAX_CODES)
    if int(patients) * int(length) > MAX_EVENTS:
        raise InputError(
            f"{patients:,} patients with {length:,} events each exceed the limit of {MAX_EVENTS:,} events. "
            "Lower --patients or --length."
        )


def _labelled(drawn: NDArray[np.int16], embeddings: Floats, persistence: float) -> SimulatedSequences:
    patients, length = drawn.shape
    digits = len(str(len(embeddings) - 1))
    codes = tuple(f"SIM:{number:0{digits}}" for number in range(len(embeddings)))
    columns = {
        "patient": np.repeat(np.arange(patients, dtype=np.int32), length),
        "day": np.tile(np.arange(length, dtype=np.int32), patients),
        "code": pd.Categorical.from_codes(drawn.ravel(), pd.Index(codes)),
    }
    return SimulatedSequences(pd.DataFrame(columns, copy=False), codes, embeddings, persistence)

"""Planting decoys: made-up codes that behave like real ones but are related to nothing.

A decoy takes the place of randomly chosen events. Every event is equally likely to be chosen, so what lies near a
decoy is what lies near any event: its PMI with every code is zero, and every edge that it gets is false.
"""

import numpy as np
from scipy.optimize import brentq

from kgbuild.counting.kernel import Int64s
from kgbuild.counting.records import Records
from kgbuild.errors import InputError
from kgbuild.events.events import Events

# Decoys that took more of the events would change the graph that they are meant to check.
_LARGEST_SHARE = 0.15
_COMMONEST_QUANTILE = 0.9
_LOG_SHAPES = (-5.0, 5.0)


def plant_decoys(records: Records, decoys: int, rng: np.random.Generator) -> tuple[Events, set[str]]:
    """The events with decoys in them, and the decoys' codes.

    Each decoy imitates one real code, from the rarest to the common: its domain, its number of events, and how much
    those recur within patients.
    """
    vocabulary = records.vocabulary
    if decoys > len(vocabulary.codes):
        raise InputError(f"--decoys {decoys} is above the number of codes, {len(vocabulary.codes)}. Ask for fewer.")
    lengths = np.concatenate([np.diff(fold.starts) for fold in records.folds])
    starts = np.cumsum(lengths) - lengths
    code = np.concatenate([fold.code for fold in records.folds])
    places = (np.arange(decoys) + 0.5) / decoys * _COMMONEST_QUANTILE * len(vocabulary.codes)
    models = np.argsort(vocabulary.events, kind="stable")[places.astype(int)]
    rates = vocabulary.events[models] / len(code)
    thinning = min(1.0, _LARGEST_SHARE / rates.sum())

    for decoy in rng.permutation(decoys):
        shape = _gamma_shape(rates[decoy], vocabulary.patients[models[decoy]], lengths)
        taken = rng.poisson(thinning * rates[decoy] * lengths * rng.gamma(shape, 1 / shape, len(lengths)))
        patient = np.repeat(np.arange(len(lengths)), taken)
        code[starts[patient] + rng.integers(lengths[patient])] = len(vocabulary.codes) + decoy

    # A code that is read from a file never has a line break, so these cannot clash with one.
    names = [f"{vocabulary.codes[model]}\ndecoy {decoy}" for decoy, model in enumerate(models)]
    folds = np.concatenate([np.full(len(fold.weights), fold.number, np.uint64) for fold in records.folds])
    events = Events(
        patient=np.repeat(np.arange(len(lengths), dtype=np.int32), lengths),
        day=np.concatenate([fold.day for fold in records.folds]),
        code=code,
        patient_hashes=folds,
        codes=vocabulary.codes + names,
    )
    return events, set(names)


def _gamma_shape(rate: float, patients: int, lengths: Int64s) -> float:
    """How unevenly patients must be prone to a code of this rate for only so many of them to have it."""
    length, records = np.unique(lengths, return_counts=True)

    def surplus(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return float(records @ (1 - (1 + rate * length / shape) ** -shape) - patients)

    least, most = _LOG_SHAPES
    if surplus(most) <= 0:
        return float(np.exp(most))
    return float(np.exp(least if surplus(least) >= 0 else brentq(surplus, least, most)))

"""Planting decoys: made-up codes that behave like real ones but are related to nothing.

A decoy takes the place of randomly chosen events. Every event is equally likely to be chosen, so what lies near a
decoy is what lies near any event: its PMI with every code is zero, and every edge that it gets is false.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from kgbuild.counting.cohort import Arrivals, Cohort
from kgbuild.counting.records import NO_ORIGIN
from kgbuild.counting.spill import spill_in
from kgbuild.errors import InputError
from kgbuild.support.arrays import Int64s
from kgbuild.support.parallel import worker_threads

# Decoys that took more of the events would change the graph that they are meant to check.
_LARGEST_SHARE = 0.15
_COMMONEST_QUANTILE = 0.9
_LOG_SHAPES = (-5.0, 5.0)
_DRAWS_AT_ONCE = 1 << 20


@contextmanager
def with_decoys(
    cohort: Cohort, decoys: int, rng: np.random.Generator, folder: Path
) -> Iterator[tuple[Cohort, set[str]]]:
    """A copy of the cohort with decoys in it, spilled in the folder, and the decoys' codes.

    Each decoy imitates one real code, from the rarest to the common: its domain, its number of events, and how much
    those recur within patients.
    """
    vocabulary = cohort.vocabulary
    if decoys > len(vocabulary.codes):
        raise InputError(f"--decoys {decoys} is above the number of codes, {len(vocabulary.codes)}. Ask for fewer.")
    places = (np.arange(decoys) + 0.5) / decoys * _COMMONEST_QUANTILE * len(vocabulary.codes)
    models = np.argsort(vocabulary.events, kind="stable")[places.astype(int)]
    # A code that is read from a file never has a line break, so these cannot clash with one.
    names = [f"{vocabulary.codes[model]}\ndecoy {decoy}" for decoy, model in enumerate(models)]
    with spill_in(folder) as spill:
        planted = Cohort(
            vocabulary.codes + names, cohort.groups, cohort.settings, spill, extra_events=0, strata=cohort.strata
        )
        with worker_threads() as threads:
            planted.fill(lambda chunk: chunk, _planted(cohort, models, rng), threads)
        yield planted, set(names)


def _planted(cohort: Cohort, models: Int64s, rng: np.random.Generator) -> Iterator[Arrivals]:
    """Each patient's fold and record. Where a decoy falls on another, a random order of the decoys decides."""
    vocabulary, order = cohort.vocabulary, rng.permutation(len(models))
    rates = vocabulary.events[models[order]] / vocabulary.events.sum()
    length, patients = _record_lengths(cohort)
    targets = zip(rates, vocabulary.patients[models[order]], strict=True)
    shapes = np.array([_gamma_shape(rate, target, length, patients) for rate, target in targets])
    rates *= min(1.0, _LARGEST_SHARE / rates.sum())
    # A generator for each kind of draw, used patient by patient, makes the draws the same in any memory budget.
    proneness, numbers, positions = rng.spawn(3)
    step = max(1, _DRAWS_AT_ONCE // len(models))
    for segment in cohort.segments:
        records, weights, traits = cohort.load_with_traits([segment])
        for first in range(0, len(weights), step):
            starts = records.starts[first : first + step + 1]
            lengths = np.diff(starts)
            prone = proneness.gamma(shapes, 1 / shapes, (len(lengths), len(shapes)))
            taken = numbers.poisson(rates * lengths[:, None] * prone).ravel()
            patient, decoy = np.divmod(np.repeat(np.arange(len(taken)), taken), len(shapes))
            events = starts[patient] + (positions.random(len(patient)) * lengths[patient]).astype(np.int64)
            records.code[events] = len(vocabulary.codes) + order[decoy]
            if len(records.origin):
                records.origin[events] = NO_ORIGIN
        if len(weights):
            yield Arrivals(np.full(len(weights), segment.fold), records, traits)


def _record_lengths(cohort: Cohort) -> tuple[Int64s, Int64s]:
    """The lengths that records have, and how many have each."""
    patients: Counter[int] = Counter()
    for segment in cohort.segments:
        patients.update(np.diff(cohort.load([segment])[0].starts).tolist())
    length, number = np.array(sorted(patients.items())).T
    return length, number


def _gamma_shape(rate: float, patients: int, length: Int64s, records: Int64s) -> float:
    """How unevenly patients must be prone to a code of this rate for only so many of them to have it."""

    def surplus(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return float(records @ (1 - (1 + rate * length / shape) ** -shape) - patients)

    least, most = _LOG_SHAPES
    if surplus(most) <= 0:
        return float(np.exp(most))
    return float(np.exp(least if surplus(least) >= 0 else brentq(surplus, least, most)))

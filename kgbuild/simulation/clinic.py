"""A simulated clinic: dated visits at which real codes are recorded, clustered by condition.

Conditions are independent of each other, so the related pairs are those that share a condition.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kgbuild.settings.checks import check_whole
from kgbuild.simulation.catalogue import Catalogue, Condition, read_catalogue
from kgbuild.simulation.random_streams import random_stream
from kgbuild.support.progress import Progress, silent

Integers = NDArray[np.int64]

DEFAULT_PATIENTS = 10_000

_MAX_PATIENTS = 1_000_000
_BATCH_PATIENTS = 10_000
_FIRST_DATE = np.datetime64("2015-01-01", "s")
_YEAR = 365
_STUDY_DAYS = 10 * _YEAR
_MEDIAN_RECORD_DAYS = 800
_EPISODE_DAYS = 28
_ROUTINE_VISITS_A_YEAR = 1
# The chance that a code which applies to the patient is recorded at one visit for its condition.
_RECORDED = 0.6
# The mean count at a visit of codes drawn from the whole catalogue, as rule-outs and slips would be.
_STRAY_CODES = 0.25


@dataclass(frozen=True, eq=False)
class SimulatedClinic:
    """A simulated clinic.

    Attributes:
        events: The records, as `patient`, `date` and `code`.
        dictionary: Each `code` and its `name`.
        pairs: The pairs that share a condition, as `code1`, `code2` and `relation`.
    """

    events: pd.DataFrame
    dictionary: pd.DataFrame
    pairs: pd.DataFrame


class _Spans(NamedTuple):
    """The first day of each record or illness, and the day after its last."""

    start: Integers
    end: Integers


def simulate_clinic(patients: int = DEFAULT_PATIENTS, *, seed: int = 0, progress: Progress = silent) -> SimulatedClinic:
    """Draw a clinic's records, without writing them. The events are sorted, and no row appears twice.

    Args:
        patients: The number of patients, at most a million.
        seed: The same seed gives the same result, with the same library versions.
        progress: A function that is passed the batches, to show progress.
    """
    check_whole("--patients", patients, 1, _MAX_PATIENTS)
    rng = random_stream(seed, "records")
    catalogue = read_catalogue()
    firsts = range(0, patients, _BATCH_PATIENTS)
    batches = [
        _events(catalogue, range(first, min(first + firsts.step, patients)), rng)
        for first in progress(firsts, "Simulating patients", len(firsts))
    ]
    return SimulatedClinic(
        events=pd.concat(batches, ignore_index=True),
        dictionary=pd.DataFrame(catalogue.names.items(), columns=["code", "name"]),
        pairs=related_pairs(condition.shares for condition in catalogue.conditions),
    )


def related_pairs(groups: Iterable[Iterable[str]]) -> pd.DataFrame:
    """Every pair of codes that share a group, once, with `code1 < code2`."""
    pairs = sorted({pair for group in groups for pair in combinations(sorted(group), 2)})
    return pd.DataFrame(pairs, columns=["code1", "code2"], dtype=str).assign(relation="related")


def _events(catalogue: Catalogue, patients: range, rng: np.random.Generator) -> pd.DataFrame:
    codes = pd.Index(list(catalogue.names))
    records = _records(len(patients), rng)
    visits = [_visits(records, (records.end - records.start) / _YEAR * _ROUTINE_VISITS_A_YEAR, rng)]
    events = []
    for condition in catalogue.conditions:
        patient, day, recorded = _course(condition, records, rng)
        visit, column = np.nonzero(recorded)
        visits.append(np.stack([patient, day]))
        events.append(np.stack([patient[visit], day[visit], codes.get_indexer(pd.Index(condition.shares))[column]]))

    every_visit = np.hstack(visits)
    rates = np.array([catalogue.background.get(code, 0) for code in codes]) + _STRAY_CODES / len(codes)
    # The opening visits come first. Each gets a code, so that nobody has an empty record.
    counts = rng.poisson(rates.sum(), every_visit.shape[1])
    counts[: len(patients)] = np.maximum(counts[: len(patients)], 1)
    background = rng.choice(len(codes), counts.sum(), p=rates / rates.sum())
    events.append(np.vstack([np.repeat(every_visit, counts, axis=1), background]))

    shape = (len(patients), _STUDY_DAYS, len(codes))
    patient, day, code = np.unravel_index(np.unique(np.ravel_multi_index(tuple(np.hstack(events)), shape)), shape)
    return pd.DataFrame(
        {
            "patient": (patients.start + patient).astype(np.int32),
            "date": _FIRST_DATE + day.astype("timedelta64[D]"),
            "code": pd.Categorical.from_codes(code, codes),
        }
    )


def _records(patients: int, rng: np.random.Generator) -> _Spans:
    days = np.clip(rng.lognormal(np.log(_MEDIAN_RECORD_DAYS), 0.8, patients), 1, _STUDY_DAYS).astype(np.int64)
    start = rng.integers(_STUDY_DAYS - days, endpoint=True)
    return _Spans(start, start + days)


def _visits(spans: _Spans, follow_ups: NDArray[np.float64], rng: np.random.Generator) -> Integers:
    """Two rows, the span and the day: first a visit at the start of every span, then the follow-ups."""
    spans_in_order = np.arange(len(spans.start))
    span = np.repeat(spans_in_order, rng.poisson(follow_ups))
    return np.block([[spans_in_order, span], [spans.start, rng.integers(spans.start[span], spans.end[span])]])


def _course(
    condition: Condition, records: _Spans, rng: np.random.Generator
) -> tuple[Integers, Integers, NDArray[np.bool_]]:
    """The patient and day of each visit for a condition, and visits x its codes: whether each was recorded."""
    patient = np.flatnonzero(rng.random(len(records.start)) < condition.prevalence)
    onset, end = rng.integers(records.start[patient], records.end[patient]), records.end[patient]
    if not condition.chronic:
        end = np.minimum(end, onset + _EPISODE_DAYS)
    follow_ups = condition.visits * (end - onset) / (_YEAR if condition.chronic else _EPISODE_DAYS)
    case, day = _visits(_Spans(onset, end), follow_ups, rng)
    # Drawn once a patient, which makes codes recur: someone on donepezil stays on it.
    applies = rng.random((len(patient), len(condition.shares))) < list(condition.shares.values())
    return patient[case], day, applies[case] & (rng.random((len(case), len(condition.shares))) < _RECORDED)

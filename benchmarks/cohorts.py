"""Simulated cohorts that are hard in the ways that real records are, and whose related pairs are known."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import kgbuild

Pairs = set[tuple[str, str]]

_CODES_A_VISIT = 6
_BATCH_PATIENTS = 2_000


def edges_and_orders(events: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a default build, adjusted for the events' `stratum` if they have one."""
    patients = None
    if "stratum" in events:
        patients = events[["patient"]].assign(stratum="s" + events["stratum"].astype(str)).drop_duplicates()
    with TemporaryDirectory() as folder:
        adjust = None if patients is None else "stratum"
        graph = kgbuild.build(
            events[["patient", "day", "code"]], Path(folder, "graph"), patients=patients, adjust=adjust
        )
        return graph.edges, graph.precedes


@dataclass(frozen=True)
class Cohort:
    """Zipf code frequencies, log-normal record lengths, and codes that recur within a patient.

    Each condition multiplies the rate of its codes by `lift` in those who have it, and by `without` in the rest.
    A patient's own leaning to a code is gamma with mean 1 and shape `recurrence_shape`: lower means more recurrence.
    """

    patients: int
    codes: int = 300
    conditions: int = 15
    codes_a_condition: int = 8
    overlapping: bool = False
    prevalence: float = 0.04
    lift: float = 12.0
    without: float = 0.55
    recurrence_shape: float = 0.15
    days_between_visits: float = 40.0

    def draw(self, seed: int) -> tuple[pd.DataFrame, Pairs]:
        """The events, and the pairs of codes that share a condition."""
        rng = np.random.default_rng(seed)
        names = [f"Sim:{code:05}" for code in range(self.codes)]
        frequency = rng.permutation(1 / (np.arange(self.codes) + 5))
        frequency *= _CODES_A_VISIT / frequency.sum()
        groups = [
            rng.choice(self.codes * 2 // 3, self.codes_a_condition, replace=False)
            if self.overlapping
            else condition * self.codes_a_condition + np.arange(self.codes_a_condition)
            for condition in range(self.conditions)
        ]
        batches = []
        for first in range(0, self.patients, _BATCH_PATIENTS):
            patients = min(_BATCH_PATIENTS, self.patients - first)
            rates = frequency * rng.gamma(self.recurrence_shape, 1 / self.recurrence_shape, (patients, self.codes))
            for group in groups:
                rates[:, group] *= np.where(rng.random((patients, 1)) < self.prevalence, self.lift, self.without)
            visits = self._visits(patients, rng)
            visit, code = np.nonzero(rng.exponential(size=(len(visits), self.codes)) < rates[visits["patient"]])
            events = visits.iloc[visit].assign(code=pd.Categorical.from_codes(code, pd.Index(names)))
            batches.append(events.assign(patient=events["patient"] + first))
        related = {pair for group in groups for pair in combinations(sorted(names[code] for code in group), 2)}
        return pd.concat(batches, ignore_index=True), related

    def _visits(self, patients: int, rng: np.random.Generator) -> pd.DataFrame:
        patient = np.repeat(np.arange(patients), rng.lognormal(2.3, 0.9, patients).astype(int).clip(1))
        gaps = pd.Series(rng.exponential(self.days_between_visits, len(patient)))
        return pd.DataFrame({"patient": patient, "day": gaps.groupby(patient).cumsum().astype(int)}).drop_duplicates()


def hubs(seed: int) -> tuple[pd.DataFrame, Pairs]:
    """One encounter a patient. Each of 10 codes follows 8 others that are independent, as a drug does its indications.

    No embedding can hold this shape, so it shows what smoothing invents.
    """
    rng, patients = np.random.default_rng(seed), 20_000
    names = np.array([f"Sim:{code:05}" for code in range(200)])
    partners = np.arange(10, 90).reshape(10, 8)
    has = rng.random((patients, len(names))) < 0.03
    follows = has[:, partners] & (rng.random((patients, *partners.shape)) < 0.4)
    has[:, :10] = follows.any(axis=2) | (rng.random((patients, 10)) < 0.01)
    patient, code = np.nonzero(has)
    related = {(str(names[hub]), str(name)) for hub, own in enumerate(partners) for name in names[own]}
    return pd.DataFrame({"patient": patient, "day": 0, "code": names[code]}), related


def episodes(
    seed: int, *, patients: int = 3_000, kinds: int = 60, commonest: float = 2.0
) -> tuple[pd.DataFrame, Pairs]:
    """Lifelong records of separate episodes, each of which brings a few codes of its own kind on one day.

    The commonest kind occurs `commonest` times a patient, and two kinds are panels of 25 codes. Codes of different
    kinds meet only by chance, so nearly all pairs are far below independence.
    """
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 6, kinds)
    sizes[rng.integers(5, kinds, 2)] = 25
    names = np.array([f"Sim:{code:05}" for code in range(sizes.sum())])
    batches, related = [], set()
    for rank, codes in enumerate(np.split(names, sizes.cumsum()[:-1]), start=1):
        patient = np.repeat(np.arange(patients), rng.poisson(commonest / rank**1.3, patients))
        day = rng.integers(20_000, size=len(patient))
        episode, code = np.nonzero(rng.random((len(patient), len(codes))) < 0.8)
        batches.append(pd.DataFrame({"patient": patient[episode], "day": day[episode], "code": codes[code]}))
        related |= set(combinations(codes.tolist(), 2))
    return pd.concat(batches, ignore_index=True), related

"""Edges in cohorts where sex, age and the amount of care drive every code, and only a few separate pairs are related.

python -m benchmarks.confounding [--seeds 5]
"""

import argparse
import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import kgbuild
from benchmarks.calibration import edges_of, print_row
from benchmarks.cohorts import Pairs

_HEAVY_USERS = 0.15


@dataclass(frozen=True)
class Confounded:
    """Each code leans to a sex and to the young or the old, and one in ten belongs to one sex alone.

    Heavy users have `more_visits` times the visits, each with `richer` times the rate of every code. In a related
    pair, the first code brings the second into its visit with the chance `follows`.
    """

    patients: int = 20_000
    codes: int = 200
    related: int = 20
    visits: float = 3.0
    more_visits: float = 10.0
    richer: float = 3.0
    codes_a_visit: float = 4.0
    follows: float = 0.2
    demographics: float = 1.0
    recurrence_shape: float = 2.0

    def draw(self, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, Pairs]:
        """The events, the patients, and the related pairs."""
        rng, size = np.random.default_rng(seed), (self.patients, self.codes)
        female, age = rng.random(self.patients) < 0.5, rng.integers(18, 90, self.patients)
        by_sex, by_age = self.demographics * rng.normal(0, [[0.7], [0.8]], (2, self.codes))
        by_sex[-(self.codes // 10) :] *= 20
        rates = np.exp(np.outer(np.where(female, 1, -1), by_sex) + np.outer((age - 54) / 21, by_age))
        frequency = rng.permutation(1 / (np.arange(self.codes) + 20))
        rates *= frequency * self.codes_a_visit / frequency.sum() / rates.mean(axis=0)
        heavy = rng.random(self.patients) < _HEAVY_USERS
        rates *= np.where(heavy, self.richer, 1)[:, None] * rng.gamma(self.recurrence_shape, 1, size)
        rates /= self.recurrence_shape

        visits = rng.poisson(self.visits * np.where(heavy, self.more_visits, 1)).clip(1)
        patient = np.repeat(np.arange(self.patients), visits)
        has = rng.standard_exponential((len(patient), self.codes), np.float32) < rates.astype(np.float32)[patient]
        first, second = np.arange(2 * self.related).reshape(-1, 2).T
        has[:, second] |= has[:, first] & (rng.random((len(patient), self.related)) < self.follows)
        visit, code = np.nonzero(has)
        names = np.array([f"Sim:{each:05}" for each in range(self.codes)])
        day = rng.integers(1_800, size=len(patient))
        events = pd.DataFrame({"patient": patient[visit], "day": day[visit], "code": names[code]})
        people = pd.DataFrame({"patient": np.arange(self.patients), "sex": np.where(female, "F", "M"), "age": age})
        return events, people, set(zip(names[first].tolist(), names[second].tolist(), strict=True))


COHORTS = {
    "Sex, age and unequal care": Confounded(),
    "The same in one visit each": Confounded(patients=40_000, visits=0),
    "The same with heavy recurrence": Confounded(recurrence_shape=0.15),
    "The same with 100,000 patients and 60 codes": Confounded(patients=100_000, codes=60),
    "Unequal care alone": Confounded(demographics=0),
    "Unequal care alone, ten times as rich": Confounded(demographics=0, richer=10),
}


def measure(cohort: Confounded, seed: int, adjust: str, work: Path) -> tuple[int, float, float]:
    """The edges, the share of them that is false, and the share of related pairs that is found."""
    events, people, related = cohort.draw(seed)
    graph = kgbuild.build(events, work / "graph", patients=None if adjust == "none" else people, adjust=adjust)
    found = edges_of(graph)
    return len(found), len(found - related) / max(len(found), 1), len(found & related) / len(related)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print_row("Edges, FDP, power", "Adjusted for sex and age", "Not adjusted")
    print("|---|---|---|")
    with tempfile.TemporaryDirectory() as work:
        for name, cohort in COHORTS.items():
            runs = ([measure(cohort, seed, adjust, Path(work)) for seed in seeds] for adjust in ("sex,age", "none"))
            print_row(name, *("{:,.0f}, {:.3f}, {:.2f}".format(*np.mean(each, axis=0)) for each in runs))


if __name__ == "__main__":
    main()

"""Simulated chains of codes, in which only some associated pairs are direct links.

`python -m benchmarks.chains` prints how well the `direct` flag tells them apart.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from benchmarks.cohorts import Pairs, edges_and_orders

# The parents of each code in turn: a chain of three and one of five, a fork, a disease with eight signs, and a drug
# with four indications and an effect.
SHAPES = (
    ((), (0,), (1,)),
    ((), (0,), (1,), (2,), (3,)),
    ((), (0,), (0,), (1,), (2,)),
    ((), *[(0,)] * 8),
    ((), (), (), (), (0, 1, 2, 3), (4,)),
)
_UNRELATED_CODES = 60
_STRATA = 8


@dataclass(frozen=True)
class Chains:
    """Each parent brings on its child with a chance in the range `link`. The kinds of `records` are:

    - `one day`: one visit a patient.
    - `states`: lasting states, each recorded at a share of the visits that lies in the range `recorded`.
    - `visits`: the chains are drawn afresh at each visit.

    With `confounded`, sex and age multiply each code's chance of arising by itself.
    """

    patients: int
    records: Literal["one day", "states", "visits"] = "one day"
    link: tuple[float, float] = (0.2, 0.7)
    recorded: tuple[float, float] = (0.2, 0.6)
    confounded: bool = False
    copies: int = 3

    def draw(self, seed: int) -> tuple[pd.DataFrame, Pairs]:
        """The events, with each patient's `stratum`, and the pairs that are links."""
        rng = np.random.default_rng(seed)
        parents: list[list[int]] = []
        for shape in SHAPES * self.copies:
            first = len(parents)
            parents += [[first + parent for parent in own] for own in shape]
        parents += [[]] * _UNRELATED_CODES
        names = np.array([f"Sim:{code:05}" for code in rng.permutation(len(parents))])
        visits = rng.lognormal(2.0, 1.0, self.patients).astype(int).clip(1)
        patient = np.repeat(np.arange(self.patients), 1 if self.records == "one day" else visits)
        day = 60 * (np.arange(len(patient)) - np.searchsorted(patient, patient))
        stratum = rng.integers(_STRATA if self.confounded else 1, size=self.patients)

        has: list[np.ndarray] = []
        for own in parents:
            chance = rng.uniform(0.005, 0.03) if own else rng.uniform(0.03, 0.1)
            chances = chance * (_effects(rng)[stratum] if self.confounded else np.ones(self.patients))
            if self.records == "visits":
                chances = chances[patient] / 5
            present = rng.random(len(chances)) < chances
            for parent in own:
                present |= has[parent] & (rng.random(len(chances)) < rng.uniform(*self.link))
            has.append(present)
        if self.records == "states":
            has = [state[patient] & (rng.random(len(patient)) < rng.uniform(*self.recorded)) for state in has]
        code, visit = np.nonzero(has)
        events = {"patient": patient[visit], "day": day[visit], "code": names[code], "stratum": stratum[patient[visit]]}
        ends = (sorted(names[[parent, child]].tolist()) for child, own in enumerate(parents) for parent in own)
        return pd.DataFrame(events), {(one, other) for one, other in ends}


def _effects(rng: np.random.Generator) -> np.ndarray:
    """Of two sexes and four ages, with mean 1. Most codes rise with age."""
    effects = np.exp(np.add.outer([0, rng.normal(0, 1.5)], rng.normal(0.5, 0.4) * np.arange(_STRATA // 2))).ravel()
    return effects / effects.mean()


def score(chains: Chains, seeds: Iterable[int]) -> dict[str, float]:
    """The share of indirect pairs among all edges and among those marked direct, and the share of links marked."""
    totals = np.zeros(5)
    for seed in seeds:
        events, links = chains.draw(seed)
        edges, _ = edges_and_orders(events)
        link, direct = pd.MultiIndex.from_frame(edges[["source", "target"]]).isin(links), edges["direct"].fillna(False)
        totals += len(edges), (~link).sum(), direct.sum(), (direct & link).sum(), len(links)
    edge_count, indirect, marked, right, link_count = totals
    return {"indirect edges": indirect / edge_count, "false share": 1 - right / marked, "power": right / link_count}


def cases(patients: int) -> dict[str, Chains]:
    links = {"weak": (0.1, 0.25), "mixed": (0.2, 0.7), "strong": (0.7, 0.9)}
    kinds: tuple[Literal["one day", "states", "visits"], ...] = ("one day", "states", "visits")
    found = {f"{kind}, {name}": Chains(patients, kind, links[name]) for kind, name in product(kinds, links)}
    found |= {f"{kind}, sex and age": Chains(patients, kind, confounded=True) for kind in kinds}
    return found | {"states, seldom recorded": Chains(patients, "states", recorded=(0.05, 0.3))}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for size in (12_000, 50_000):
        scores = {name: score(chains, range(300, 302)) for name, chains in cases(size).items()}
        print(f"{size:,} patients", pd.DataFrame(scores).T.round(3), sep="\n", flush=True)

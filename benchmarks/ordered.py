"""Simulated pairs of associated codes, some with an order in time and some that only seem to have one.

`python -m benchmarks.ordered` prints how many of each kind are given an order.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.cohorts import Cohort, Pairs, edges_and_orders

ORDERED = ("once, then once", "lasting, then lasting", "lasting, then once")
UNORDERED = ("already there", "same onset", "same episode", "only at first visit", "also at first visit", "flares")


@dataclass(frozen=True)
class Ordered:
    """Each pair has its own patients. A lasting code is recorded at a share of the visits from its onset.

    In an ordered pair the second code begins `lag` visits after the first, on average. With `diagnosed`, a lasting
    code of such a pair is sure to be recorded at its onset. In the others, one code is far more frequent.
    """

    patients: int
    pairs_a_kind: int = 8
    prevalence: float = 0.05
    lag: float = 4.0
    diagnosed: bool = True

    def draw(self, seed: int) -> tuple[pd.DataFrame, Pairs]:
        """The events, and the ordered pairs with the earlier code first. A code is `Sim:<kind>/<pair>/<a or b>`."""
        rng = np.random.default_rng(seed)
        visits = rng.lognormal(2.3, 0.9, self.patients).astype(int).clip(1)
        patient = np.repeat(np.arange(self.patients), visits)
        visit = np.arange(len(patient)) - np.searchsorted(patient, patient)
        day = pd.Series(rng.geometric(1 / 40, len(patient))).groupby(patient).cumsum().to_numpy()
        recorded, ordered = {"Sim:visit": np.arange(len(patient))}, set()
        for kind in ORDERED + UNORDERED:
            for pair in range(self.pairs_a_kind):
                one, other = (f"Sim:{kind}/{pair}/{end}" for end in rng.permutation(["a", "b"]))
                rows = np.flatnonzero((rng.random(self.patients) < self.prevalence)[patient])
                both = self._pair(kind, visit[rows], patient[rows], visits, rng)
                for code, present in zip((one, other), both, strict=True):
                    by_chance = rng.integers(len(patient), size=len(patient) // 1_000)
                    recorded[code] = np.union1d(rows[present], by_chance)
                if kind in ORDERED:
                    ordered.add((one, other))
        rows, codes = np.concatenate(list(recorded.values())), np.repeat([*recorded], [*map(len, recorded.values())])
        return pd.DataFrame({"patient": patient[rows], "day": day[rows], "code": codes}), ordered

    def _pair(
        self, kind: str, visit: np.ndarray, patient: np.ndarray, visits: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which of these visits have each code."""
        onset = rng.integers(visits)[patient]
        later = onset + rng.geometric(1 / self.lag, len(visits))[patient]
        often, seldom = (rng.random(len(visit)) < rng.uniform(*rates) for rates in ((0.5, 0.9), (0.05, 0.25)))

        def lasting(start: np.ndarray) -> np.ndarray:
            return (visit >= start) & (rng.random(len(visit)) < rng.uniform(0.2, 0.8)) | (
                visit == start
            ) & self.diagnosed

        active = {
            "same onset": visit >= onset,
            "same episode": (visit >= onset) & (visit <= later),
            "flares": (visit + rng.integers(8, size=len(visits))[patient]) % 8 < 4,
        }.get(kind, np.True_)
        match kind:
            case "once, then once":
                return visit == onset, visit == later
            case "lasting, then lasting":
                return lasting(onset), lasting(later)
            case "lasting, then once":
                return lasting(onset), visit == later
            case "only at first visit":
                return visit == 0, seldom
            case "also at first visit":
                return (visit == 0) | seldom, often
        return active & often, active & seldom


def score(ordered: Ordered, seeds: Iterable[int]) -> dict[str, float]:
    """The share of orders that are false, and of each kind of pair the share given an order: the right one, if any."""
    runs, found = 0, []
    for seed in seeds:
        events, truth = ordered.draw(seed)
        _, orders = edges_and_orders(events)
        found += [
            (pair[0][4:].split("/")[0], pair in truth) for pair in zip(orders["source"], orders["target"], strict=True)
        ]
        runs += 1
    shares = {kind: found.count((kind, kind in ORDERED)) / runs / ordered.pairs_a_kind for kind in ORDERED + UNORDERED}
    return {"false share": sum(not right for _, right in found) / max(len(found), 1)} | shares


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    scores = {
        (size, lag, diagnosed): score(Ordered(size, lag=lag, diagnosed=diagnosed), range(300, 302))
        for size in (12_000, 50_000)
        for lag, diagnosed in ((4, True), (4, False), (12, True), (12, False))
    }
    print(pd.DataFrame(scores).rename_axis(columns=["patients", "lag", "diagnosed"]).round(3).to_string())
    for seed in range(300, 302):
        edges, orders = edges_and_orders(Cohort(12_000).draw(seed)[0])
        print(f"Related codes with no order: {len(orders)} of {edges['order_q_value'].count()} tested pairs get one")

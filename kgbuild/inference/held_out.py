"""The graph's check of itself: fit on half of the folds, and see whether the other half bears the edges out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammainc

from kgbuild.inference.calibrated.own_count import PatientCounts
from kgbuild.inference.calibrated.steps import fit_calibrated
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.edge_selection import PairTests
from kgbuild.inference.fit import Evidence, Fit
from kgbuild.inference.halves import split_in_halves
from kgbuild.linalg.cosine import paired_products
from kgbuild.settings import InferSettings
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress, silent

_LEAST_FOLDS = 20
# A random sample of so many codes stands for a larger vocabulary, at a small share of the cost.
_MOST_CODES = 2_000
# The estimate errs upward for weak, rare pairs, so it takes the edges with at least this expected count.
_LEAST_EXPECTED = {Evidence.OBSERVED: 1, Evidence.INFERRED: 5}
_FEWEST_EDGES = 50


@dataclass(frozen=True)
class KindCheck:
    """Of the side fit's edges of one kind. A figure is None if it would rest on too few of them."""

    edges: int
    checked: int
    false_share: float | None
    ratio: float | None
    weakest_fifth_ratio: float | None


@dataclass(frozen=True)
class HeldOutCheck:
    fitted_folds: int
    tested_folds: int
    codes: int
    observed: KindCheck
    inferred: KindCheck


def check_on_held_out(
    counts: Cooccurrence,
    patient_counts: PatientCounts | None,
    domains: list[str],
    siblings: NDArray[np.integer],
    settings: InferSettings,
    progress: Progress,
) -> HeldOutCheck | None:
    """Of the counts as the method was given them. None if there are too few folds or pairs to split."""
    if counts.folds < _LEAST_FOLDS:
        return None
    sample = np.sort(np.random.default_rng(settings.seed).permutation(counts.codes)[:_MOST_CODES])
    halves = split_in_halves(counts, sample, progress).paired_in_both()
    if len(codes := halves.codes) < 2:
        return None
    tested, factors, first_patients = halves.second, halves.second.independence(), None
    if patient_counts is not None:
        plain = split_in_halves(patient_counts.counts, codes, progress)
        first_factors, factors = plain.shared_out(patient_counts.independence)
        tested, first_patients = plain.second, PatientCounts(plain.first, first_factors)

    rank = settings.rank if settings.rank == "auto" else min(settings.rank, len(codes))
    settings = replace(settings, rank=rank)
    fit, whitening = fit_calibrated(halves.first, settings, silent, first_patients)
    edges = _positive_edges(fit, [domains[code] for code in codes], settings)
    # Their counts are too low by construction, and the graph itself admits them only on a clear excess.
    keys = codes[edges["row"]] * counts.codes + codes[edges["column"]]
    edges = edges[~np.isin(keys, siblings[:, 0].astype(np.int64) * counts.codes + siblings[:, 1])]

    row, column = edges["row"].to_numpy(), edges["column"].to_numpy()
    dispersion = 1 if patient_counts else whitening.dispersion[row] * whitening.dispersion[column]
    count, expected = tested.total.toarray()[row, column], paired_products(factors, row, column)
    edges = edges.assign(count=count / dispersion, expected=expected / dispersion)
    observed, inferred = (_check(edges[edges["evidence"] == kind], least) for kind, least in _LEAST_EXPECTED.items())
    return HeldOutCheck(halves.first.folds, tested.folds, len(codes), observed, inferred)


def false_share(count: Floats, expected: Floats) -> float:
    """Twice the share of upper-tail Poisson p-values above one half, which is where half of all unrelated pairs lie.

    Each p-value is uniform between P(X > count) and P(X >= count). Its chance of lying above is used, not a draw.
    """
    above, at_least = gammainc(count + 1, expected), np.where(count > 0, gammainc(count, expected), 1)
    return min(1.0, 2 * float(np.mean(np.clip((at_least - 0.5) / np.maximum(at_least - above, 1e-300), 0, 1))))


def _check(edges: pd.DataFrame, least_expected: float) -> KindCheck:
    def ratio(some: pd.DataFrame) -> float | None:
        expected = float(some["expected"].sum())
        return float(some["count"].sum()) / expected if len(edges) >= _FEWEST_EDGES and expected > 0 else None

    checked = edges[edges["expected"] >= least_expected]
    enough = len(checked) >= _FEWEST_EDGES
    share = false_share(checked["count"].to_numpy(), checked["expected"].to_numpy()) if enough else None
    return KindCheck(len(edges), len(checked), share, ratio(edges), ratio(edges.nlargest(len(edges) // 5, "log_p")))


def _positive_edges(fit: Fit, domains: list[str], settings: InferSettings) -> pd.DataFrame:
    tests = PairTests(domains, settings, fit, [])
    tests.test_every_pair(silent, None, lambda _rows, estimates: estimates.pmi > 0)
    return pd.concat(map(pd.DataFrame, tests.edges()), ignore_index=True)

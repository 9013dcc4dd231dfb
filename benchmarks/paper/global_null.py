"""The family-wise error rate when all codes are independent, with Bonferroni's correction over the pairs."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm, poisson

from benchmarks.paper.design import CODES, LENGTH, LEVEL, LOWER_RANK, RANK
from benchmarks.paper.estimators import count, edges, empirical, from_folds, low_rank, regrouped
from benchmarks.paper.output import panels, print_table
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.simulation import simulate_null
from kgbuild.simulation.sequences import PAPER_WINDOW

SIZES = (400, 800, 1_600)
SUMMARY, PATIENT = "Empirical, summary variance", "Empirical, patient variance"
# From the authors' notebook, for these sizes and 100 runs.
AUTHORS = {SUMMARY: (0.16, 0.09, 0.06), PATIENT: (0.10, 0.08, 0.09)}


def finds_an_edge(by_patient: Cooccurrence) -> dict[str, bool]:
    """The paper's two tests, then variations on them. All are two-sided unless the name says otherwise."""
    counts = regrouped(by_patient, 100)
    fits = {
        SUMMARY: empirical(counts, "summary"),
        PATIENT: empirical(by_patient, "patient"),
        f"{PATIENT} from 100 folds": empirical(counts, "patient"),
        f"Rank {RANK}, summary variance": low_rank(counts, RANK, "summary"),
        f"Rank {RANK}, patient variance from 100 folds": low_rank(counts, RANK, "patient"),
        f"Rank {LOWER_RANK}, summary variance": low_rank(counts, LOWER_RANK, "summary"),
        "Automatic rank, summary variance": low_rank(counts, "auto", "summary"),
        "Automatic rank, patient variance from 100 folds": low_rank(counts, "auto", "patient"),
    }
    found = {name: edges(fit, "bonferroni", "two-sided") for name, fit in fits.items()}
    found[f"{SUMMARY}, upper tail"] = edges(fits[SUMMARY], "bonferroni", "greater")
    return {name: bool(pairs) for name, pairs in found.items()}


def error_rates(runs: int, sizes: tuple[int, ...] = SIZES, codes: int = CODES, length: int = LENGTH) -> pd.DataFrame:
    """Tests x sizes. Each size is a prefix of the run's one cohort."""
    outcomes = []
    for run in range(runs):
        drawn = simulate_null(codes, patients=max(sizes), length=length, seed=run)
        each_patient = list(count(drawn, max(sizes), folds=max(sizes)).read_folds())
        outcomes += [{"patients": size, **finds_an_edge(from_folds(each_patient[:size]))} for size in sizes]
    return pd.DataFrame(outcomes).groupby("patients").mean().T


def poisson_rate(patients: int) -> float:
    """The summary test's rate were the counts independent Poisson: it shows what the skew of a logarithm costs."""
    tests = math.comb(CODES, 2)
    expected = 2 * PAPER_WINDOW * (LENGTH - PAPER_WINDOW) * patients / CODES**2
    ratio = math.exp(norm.isf(LEVEL / tests / 2) / math.sqrt(expected))
    outside = poisson.cdf(expected / ratio, expected) + poisson.sf(expected * ratio, expected)
    return 1 - (1 - outside) ** tests


def report(runs: int, images: Path) -> None:
    rates = error_rates(runs)
    errors = (rates * (1 - rates) / runs) ** 0.5
    cells = {}
    for name in rates.index:
        cells[name] = [f"{rate:.2f} ± {error:.2f}" for rate, error in zip(rates.T[name], errors.T[name], strict=True)]
        if name in AUTHORS:
            cells[f"{name}: the authors' notebook"] = [f"{rate:.2f}" for rate in AUTHORS[name]]
    cells["Independent Poisson counts, calculated"] = [f"{poisson_rate(patients):.2f}" for patients in SIZES]
    headings = ["Test", *(f"{patients:,} patients" for patients in SIZES)]
    print_table(
        f"Family-wise error rate, {runs} runs",
        (dict(zip(headings, [name, *row], strict=True)) for name, row in cells.items()),
    )
    with panels(images / "paper-null.png", 1, 2) as axes:
        places = np.arange(len(SIZES))
        for panel, (name, theirs) in zip(axes, AUTHORS.items(), strict=True):
            panel.errorbar(places, rates.T[name], 2 * errors.T[name], fmt="o", label="kgbuild, ± 2 standard errors")
            panel.plot(places + 0.08, theirs, "s", label="The authors' notebook")
            panel.axhline(LEVEL, color="black", linestyle=":", label="Nominal")
            panel.set_xticks(places, headings[1:])
            panel.set(title=name, xlim=(-0.4, len(SIZES) - 0.6))
        axes[0].set(ylabel="Family-wise error rate", ylim=(0, None))

"""The max-norm error of the low-rank and the empirical PMI, beside that of answering zero for every pair."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from benchmarks.paper.design import CLEAR_SIGNAL, CODES, RANK
from benchmarks.paper.max_errors import ALL_SIZES, BY_PATIENTS, ESTIMATORS, Sizes, by_run, max_errors
from benchmarks.paper.output import mean_and_error, panels, print_table
from benchmarks.paper.population import low_rank_truth, population_pmi
from kgbuild.simulation import random_embeddings

SIGNALS = (1.0, CLEAR_SIGNAL)


def bias(signal: float) -> float:
    """The largest distance of the population PMI from alpha_p V V', with a little Monte-Carlo error on top."""
    embeddings = random_embeddings(CODES, RANK, signal=signal)
    return float(np.abs(population_pmi(embeddings) - low_rank_truth(embeddings)).max())


def plot_errors(panel: Axes, errors: pd.DataFrame, sizes: Sizes) -> None:
    """The median and the 20% to 80% range, against whichever of the two sizes varies."""
    patients, lengths = np.array(sizes).T
    steps, label = (patients, "Patients") if np.ptp(patients) else (lengths, "Events a patient")
    for estimator in ESTIMATORS:
        low, median, high = np.quantile(by_run(errors, estimator, sizes), [0.2, 0.5, 0.8], axis=1)
        panel.plot(steps, median, marker=".", label=estimator)
        panel.fill_between(steps, low, high, alpha=0.2)
    panel.set_xlabel(label)


def report(runs: int, images: Path) -> None:
    errors = {signal: max_errors(signal, "ar1", ALL_SIZES, runs) for signal in SIGNALS}
    biases = {signal: bias(signal) for signal in SIGNALS}
    print_table(
        f"Max-norm error, {runs} runs",
        (
            {"Signal": f"{signal:g}", "Patients": f"{size[0]:,}"}
            | {name: mean_and_error(by_run(errors[signal], name, (size,))[0]) for name in ESTIMATORS[:2]}
            | {"All zeros": f"{errors[signal]['All zeros'].max():.3f}", "Population PMI": f"{biases[signal]:.4f}"}
            for signal in SIGNALS
            for size in BY_PATIENTS
        ),
    )
    with panels(images / "paper-accuracy.png", 1, 2, sharey=False) as axes:
        for panel, signal in zip(axes, SIGNALS, strict=True):
            plot_errors(panel, errors[signal], BY_PATIENTS)
            panel.axhline(biases[signal], color="black", linestyle=":", label="Population PMI")
            panel.set(title=f"Signal {signal:g}", ylabel="Max-norm error")

"""Power and false discoveries against the signal, on blocks of codes so that most pairs are exactly unrelated."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.paper.design import CLEAR_SIGNAL, CODES, LENGTH, LEVEL, PAPER_SIGNALS, PATIENTS, RANK
from benchmarks.paper.estimators import count, edges, empirical, low_rank
from benchmarks.paper.output import mean_and_error, panels, print_table
from kgbuild.simulation import block_embeddings, simulate_sequences

SIGNALS = (*PAPER_SIGNALS[1:], 2.0, 2.5, 3.0, 3.5, 4.0, CLEAR_SIGNAL)


def discoveries(signal: float, runs: int) -> pd.DataFrame:
    """`Power` and `FDP` for each `estimator` and run, from the default test: upper tail and FDR control."""
    embeddings = block_embeddings(CODES, RANK, signal=signal)
    related = {(row, column) for row, column in np.argwhere(np.triu(embeddings @ embeddings.T > 0, 1))}
    rows = []
    for run in range(runs):
        counts = count(simulate_sequences(embeddings, patients=PATIENTS, length=LENGTH, seed=run), PATIENTS)
        fits = {
            "Empirical": empirical(counts, "patient"),
            "True rank": low_rank(counts, RANK, "patient"),
            "True rank, summary": low_rank(counts, RANK, "summary"),
            "Automatic rank": low_rank(counts, "auto", "patient"),
        }
        for name, fit in fits.items():
            found = edges(fit)
            power, false_share = len(found & related) / len(related), len(found - related) / max(len(found), 1)
            rows.append((name, power, false_share))
    return pd.DataFrame(rows, columns=["estimator", "Power", "FDP"])


def report(runs: int, images: Path) -> None:
    results = {signal: dict(list(discoveries(signal, runs).groupby("estimator", sort=False))) for signal in SIGNALS}
    for measure, digits in (("Power", 2), ("FDP", 3)):
        print_table(
            f"{measure}, {runs} runs",
            (
                {"Signal": f"{signal:g}"}
                | {str(name): mean_and_error(each[measure], digits) for name, each in row.items()}
                for signal, row in results.items()
            ),
        )
    with panels(images / "paper-power.png", 1, 2, sharey=False) as axes:
        for panel, measure in zip(axes, ("Power", "FDP"), strict=True):
            for name in results[CLEAR_SIGNAL]:
                panel.plot(SIGNALS, [row[name][measure].mean() for row in results.values()], ".-", label=name)
            panel.set(xlabel="Signal", ylabel=measure)
        axes[1].axhline(LEVEL, color="black", linestyle=":")

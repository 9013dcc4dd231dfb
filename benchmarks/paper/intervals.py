"""The width of 95% intervals, and how often they hold alpha_p V V', from the paper's signals up to strong ones."""

from pathlib import Path

import numpy as np

from benchmarks.paper.design import CLEAR_SIGNAL, CODES, PAPER_SIGNALS, RANK
from benchmarks.paper.normality import SETTINGS
from benchmarks.paper.output import mean_and_error, panels, print_table
from benchmarks.paper.population import low_rank_truth
from benchmarks.paper.standardised import LENGTHS, Estimates, estimates
from kgbuild.simulation import random_embeddings

SIGNALS = (*PAPER_SIGNALS, 2.0, 3.0, 4.0, CLEAR_SIGNAL, 8.0)
ESTIMATORS = ("Empirical", "True rank", "True rank, summary", "Automatic rank")


def _measured(signal: float, runs: int) -> dict[str, Estimates]:
    longest = LENGTHS[-1]
    # The normality experiment has some of these runs already.
    results = estimates(signal, runs) if signal in dict(SETTINGS) else estimates(signal, runs, (longest,))
    return {name: results[name, longest] for name in ESTIMATORS}


def _spectrum_row(signal: float, runs: int) -> dict[str, str]:
    truth = low_rank_truth(random_embeddings(CODES, RANK, signal=signal))
    automatic = _measured(signal, runs)["Automatic rank"]
    return {
        "Signal": f"{signal:g}",
        "Largest true eigenvalue": f"{np.linalg.norm(truth, 2):.2g}",
        "Largest noise eigenvalue": mean_and_error(automatic.noise_eigenvalues, 2),
        "Automatic rank": f"{min(automatic.ranks)} to {max(automatic.ranks)}",
    }


def report(runs: int, images: Path) -> None:
    print_table(f"Signal against noise, {runs} runs", (_spectrum_row(signal, runs) for signal in SIGNALS))
    results = {f"{signal:g}": _measured(signal, runs) for signal in SIGNALS}
    measures = {"Half-width": (Estimates.half_width, 4), "Coverage": (Estimates.coverage, 3)}
    for title, (measure, digits) in measures.items():
        print_table(
            f"{title} of 95% intervals, {runs} runs",
            (
                {"Signal": signal} | {name: mean_and_error(measure(each), digits) for name, each in row.items()}
                for signal, row in results.items()
            ),
        )
    with panels(images / "paper-intervals.png", 1, 2, sharey=False) as axes:
        for panel, (title, (measure, _)) in zip(axes, measures.items(), strict=True):
            for name in ESTIMATORS:
                panel.plot(list(results), [measure(row[name]).mean() for row in results.values()], ".-", label=name)
            panel.set(xlabel="Signal", ylabel=title)
        axes[1].axhline(0.95, color="black", linestyle=":")

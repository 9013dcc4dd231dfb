"""Normal Q-Q plots of the standardised errors, pooled over runs and entries."""

from pathlib import Path

import numpy as np
from scipy.special import ndtr

from benchmarks.paper.design import CLEAR_SIGNAL, LOWER_RANK, PAPER_SIGNALS
from benchmarks.paper.output import mean_and_error, panels, print_table
from benchmarks.paper.standardised import LENGTHS, estimates, pairs_of
from kgbuild.support.arrays import Floats

ESTIMATORS = ("Empirical", "True rank", f"Rank {LOWER_RANK}")
# Signal and record length: the paper's two plots, and one with a signal.
SETTINGS = (*((PAPER_SIGNALS[1], length) for length in LENGTHS), (CLEAR_SIGNAL, LENGTHS[-1]))


def pooled_z(signal: float, length: int, estimator: str, runs: int) -> dict[str, Floats]:
    """Runs x entries. The paper plots an entry of the diagonal, and edges come from the others."""
    z = estimates(signal, runs)[estimator, length].z
    return {"Pairs": pairs_of(z), "Diagonal": np.einsum("rii->ri", z)}


def _estimators(signal: float) -> tuple[str, ...]:
    """A rank below the true one is only of interest where there is no signal for it to lose."""
    return ESTIMATORS if signal in PAPER_SIGNALS else ESTIMATORS[:2]


def report(runs: int, images: Path) -> None:
    print_table(
        f"Standardised errors, {runs} runs",
        (
            {"Signal": f"{signal:g}", "Length": f"{length:,}", "Estimator": estimator}
            | {
                f"{entries}: {name}": mean_and_error(moment(z, axis=1), 2)
                for entries, z in pooled_z(signal, length, estimator, runs).items()
                for name, moment in (("mean", np.mean), ("SD", np.std))
            }
            for signal, length in SETTINGS
            for estimator in _estimators(signal)
        ),
    )
    with panels(images / "paper-normality.png", 2, 3) as axes:
        for column, (signal, length) in enumerate(SETTINGS):
            for panel, (entries, reach) in zip(axes[column::3], (("Pairs", 3.5), ("Diagonal", 2.5)), strict=True):
                normal = np.linspace(-reach, reach, 29)
                for estimator in _estimators(signal):
                    z = pooled_z(signal, length, estimator, runs)[entries]
                    panel.plot(normal, np.quantile(z, ndtr(normal)), ".", label=estimator)
                panel.axline((0, 0), slope=1, color="black", linewidth=0.7)
                panel.set(title=f"{entries}, signal {signal:g}, T = {length:,}", xlabel="Normal quantile")
        for panel in axes[::3]:
            panel.set_ylabel("Observed quantile")

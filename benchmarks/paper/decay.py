"""Whether the low-rank error falls as one over the square root of the number of events."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.paper.accuracy import SIGNALS
from benchmarks.paper.max_errors import ALL_SIZES, BY_LENGTH, BY_PATIENTS, Sizes, by_run, max_errors
from benchmarks.paper.output import mean_and_error, panels, print_table
from kgbuild.support.arrays import Floats

SERIES = {"Patients vary": BY_PATIENTS, "Length varies": BY_LENGTH}

_ERROR_TICKS = (0.07, 0.1, 0.15, 0.2, 0.3)


def slopes(errors: pd.DataFrame, sizes: Sizes) -> Floats:
    """Each run's slope of log error on log events. The sizes within a run share data, and the runs do not."""
    return np.polyfit(np.log(np.prod(sizes, axis=1)), np.log(by_run(errors, "Low rank", sizes)), 1)[0]


def report(runs: int, images: Path) -> None:
    errors = {signal: max_errors(signal, "ar1", ALL_SIZES, runs) for signal in SIGNALS}
    print_table(
        f"Slope of log low-rank error on log nT, {runs} runs",
        (
            {"Signal": f"{signal:g}"}
            | {name: mean_and_error(slopes(errors[signal], sizes), 2) for name, sizes in SERIES.items()}
            for signal in SIGNALS
        ),
    )
    with panels(images / "paper-decay.png", 1, 2) as axes:
        for panel, signal in zip(axes, SIGNALS, strict=True):
            for (name, sizes), marker in zip(SERIES.items(), "ox", strict=True):
                medians = np.median(by_run(errors[signal], "Low rank", sizes), axis=1)
                panel.loglog(np.prod(sizes, axis=1), medians, marker, label=name)
            events = np.prod(BY_PATIENTS, axis=1)
            first = np.median(by_run(errors[signal], "Low rank", BY_PATIENTS)[0])
            panel.loglog(events, first * np.sqrt(events[0] / events), "k:", label="Slope -1/2")
            panel.minorticks_off()
            panel.set_xticks(events, [f"{each / 1e6:g}" for each in events])
            panel.set_yticks(_ERROR_TICKS, [f"{each:g}" for each in _ERROR_TICKS])
            panel.set(title=f"Signal {signal:g}", xlabel="Millions of events, nT")
        axes[0].set_ylabel("Median low-rank error")

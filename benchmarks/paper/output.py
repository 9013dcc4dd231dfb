"""Markdown tables and small figures."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike


def print_table(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    """The first row's keys are the headings."""
    print(f"\n{title}\n")
    for number, row in enumerate(rows):
        if number == 0:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(map(str, row.values())), "|", flush=True)


def mean_and_error(by_run: ArrayLike, digits: int = 3) -> str:
    """The mean over independent runs, and its standard error."""
    values = np.asarray(by_run, dtype=float)
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(len(values)):.{digits}f}"


@contextmanager
def panels(file: Path, rows: int, columns: int, *, sharey: bool = True) -> Iterator[Any]:
    """A flat array of axes, saved on leaving with the first one's legend above them."""
    figure = Figure(figsize=(10, 0.4 + 2.9 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharey=sharey, squeeze=False).ravel()
    yield axes
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.title.set_fontsize("medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(file, dpi=90)

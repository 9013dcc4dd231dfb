"""A table's cells as they were written, before any is checked against another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kgbuild.counts.importing.count_layouts import CountLayout


@dataclass(frozen=True)
class TableCells:
    """The cells above zero. `first` and `second` index `labels`, and `place` gives a cell's file and line.

    With `positional`, the table had no labels, and these number its rows from 0.
    """

    layout: CountLayout
    labels: list[str]
    first: NDArray[np.int32]
    second: NDArray[np.int32]
    counts: NDArray[np.int64]
    place: Callable[[int], str]
    rows: int
    warnings: list[str]
    positional: bool = False

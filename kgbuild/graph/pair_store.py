"""The estimates of every pair, edge or not, as upper triangles in row order that are read without loading them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.format import dtype_to_descr, write_array_header_1_0
from numpy.typing import NDArray

from kgbuild.graph.layout import GRAPH_FOLDER, PAIRS
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, above_diagonal
from kgbuild.inference.edges import BlockWatcher

TRIANGLES = ("pmi", "std_error", "count")
_MARGINS = "margins.npy"


@contextmanager
def pair_writer(folder: Path, counts: Cooccurrence) -> Iterator[BlockWatcher]:
    (folder / PAIRS).mkdir()
    np.save(folder / PAIRS / _MARGINS, counts.margins)
    shape = (comb(counts.codes, 2),)
    types = np.dtype(np.float32), np.dtype(np.float32), np.min_scalar_type(counts.total.data.max())
    with ExitStack() as stack:
        files = [stack.enter_context((folder / PAIRS / f"{name}.npy").open("wb")) for name in TRIANGLES]
        for file, dtype in zip(files, types, strict=True):
            write_array_header_1_0(file, {"descr": dtype_to_descr(dtype), "fortran_order": False, "shape": shape})

        def write(rows: slice, pmi: Floats, std_error: Floats) -> None:
            kept = above_diagonal(pmi)
            for file, dtype, block in zip(files, types, (pmi, std_error, counts.observed(rows)), strict=True):
                file.write(block[kept].astype(dtype).data)

        yield write


def read_margins(folder: Path) -> Floats:
    with GRAPH_FOLDER.reading(folder / PAIRS / _MARGINS):
        return np.load(folder / PAIRS / _MARGINS)


def read_pairs(folder: Path, codes: int, cells: pd.DataFrame, name: str) -> NDArray[np.int64] | Floats:
    """One of the TRIANGLES at the cells' `row` and `column`, each with row < column."""
    row, column = cells["row"].to_numpy(np.int64), cells["column"].to_numpy(np.int64)
    with GRAPH_FOLDER.reading(path := folder / PAIRS / f"{name}.npy"):
        triangle = np.load(path, mmap_mode="r")
        if triangle.shape != (comb(codes, 2),):
            raise ValueError("it does not match the nodes")
        return np.array(triangle[row * (2 * codes - row - 3) // 2 + column - 1], int if name == "count" else float)

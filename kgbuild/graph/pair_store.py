"""The estimates of every pair, edge or not, as upper triangles in row order that are read without loading them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.format import dtype_to_descr, write_array_header_1_0
from numpy.typing import NDArray

from kgbuild.graph.layout import GRAPH_FOLDER, MARGINS, OWN_TRIANGLES, PAIRS, TRIANGLES
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, above_diagonal
from kgbuild.inference.edges import BlockWatcher
from kgbuild.inference.fit import Fit


def _file(folder: Path, name: str) -> Path:
    return folder / PAIRS / f"{name}.npy"


@contextmanager
def pair_writer(folder: Path, counts: Cooccurrence, fit: Fit) -> Iterator[BlockWatcher]:
    (folder / PAIRS).mkdir()
    np.save(_file(folder, MARGINS), counts.margins)
    shape = (comb(counts.codes, 2),)
    names = TRIANGLES + (OWN_TRIANGLES if fit.own_counts else ())
    types = [np.min_scalar_type(counts.total.data.max()) if name == "count" else np.dtype("f4") for name in names]
    with ExitStack() as stack:
        files = [stack.enter_context(_file(folder, name).open("wb")) for name in names]
        for file, dtype in zip(files, types, strict=True):
            write_array_header_1_0(file, {"descr": dtype_to_descr(dtype), "fortran_order": False, "shape": shape})

        def write(rows: slice, pmi: Floats, std_error: Floats) -> None:
            kept = above_diagonal(pmi)
            blocks = pmi, std_error, counts.observed(rows), *(fit.own_counts(rows) if fit.own_counts else ())
            for file, dtype, block in zip(files, types, blocks, strict=True):
                file.write(block[kept].astype(dtype).data)

        yield write


def read_margins(folder: Path) -> Floats:
    with GRAPH_FOLDER.reading(_file(folder, MARGINS)):
        return np.load(_file(folder, MARGINS))


def read_pairs(folder: Path, codes: int, cells: pd.DataFrame, name: str) -> NDArray[np.int64] | Floats:
    """One triangle at the cells' `row` and `column`, each with row < column."""
    row, column = cells["row"].to_numpy(np.int64), cells["column"].to_numpy(np.int64)
    with GRAPH_FOLDER.reading(path := _file(folder, name)):
        triangle = np.load(path, mmap_mode="r")
        if triangle.shape != (comb(codes, 2),):
            raise ValueError("it does not match the nodes")
        return np.array(triangle[row * (2 * codes - row - 3) // 2 + column - 1], int if name == "count" else float)

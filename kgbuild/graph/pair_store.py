"""The estimates of every pair, edge or not, as upper triangles in row order that are read without loading them."""

from math import comb
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.lib.format import dtype_to_descr, write_array_header_1_0
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.graph.graph_format import GRAPH_FOLDER, MARGINS, OWN_TRIANGLES, PAIRS, TRIANGLES
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.edge_selection import BlockWatcher
from kgbuild.inference.fit import Fit
from kgbuild.linalg.blocks import Block
from kgbuild.support.arrays import Floats
from kgbuild.support.folders import Manifest

Position = TypeVar("Position", int, NDArray[np.int64])


def _file(folder: Path, name: str) -> Path:
    return folder / PAIRS / f"{name}.npy"


def pair_writer(folder: Path, counts: Cooccurrence, fit: Fit) -> BlockWatcher:
    """Each block is written straight to its place in the files, so none of them is held in memory."""
    (folder / PAIRS).mkdir()
    np.save(_file(folder, MARGINS), counts.margins)
    shape = (comb(counts.codes, 2),)
    names = TRIANGLES + (OWN_TRIANGLES if fit.own_counts else ())
    types = [np.min_scalar_type(counts.total.data.max()) if name == "count" else np.dtype("f4") for name in names]
    headers = []
    for name, dtype in zip(names, types, strict=True):
        with _file(folder, name).open("wb") as file:
            write_array_header_1_0(file, {"descr": dtype_to_descr(dtype), "fortran_order": False, "shape": shape})
            headers.append(file.tell())

    def write(rows: slice, pmi: Block, std_error: Block) -> None:
        exact = counts.observed(rows, np.dtype(np.int64))
        blocks = pmi, std_error, exact, *(fit.own_counts(rows) if fit.own_counts else ())
        for name, dtype, header, block in zip(names, types, headers, blocks, strict=True):
            above = [values[row + 1 :] for row, values in enumerate(block)]
            with _file(folder, name).open("r+b") as file:
                file.seek(header + _place(counts.codes, rows.start, rows.start + 1) * dtype.itemsize)
                file.write(np.concatenate(above, dtype=dtype, casting="unsafe").data)

    return write


def _place(codes: int, row: Position, column: Position) -> Position:
    return row * (2 * codes - row - 3) // 2 + column - 1


class PairStore:
    """Reads what a graph folder keeps of every pair."""

    def __init__(self, folder: Path, manifest: Manifest, codes: int) -> None:
        if manifest.get("exported"):
            raise InputError(
                f"{folder} is a Parquet export. It has the nodes and the edges, but not the estimates of all other "
                f"pairs (`{PAIRS}/`), which scoring, validation and the report need. Give the graph folder that it "
                "was exported from, or load it and use `kgbuild query pair` for an edge."
            )
        self._folder = folder
        with GRAPH_FOLDER.reading(_file(folder, MARGINS)):
            self.margins: Floats = np.load(_file(folder, MARGINS))
            if self.margins.shape != (codes,):
                raise ValueError("it does not match the nodes")

    def triangle(self, name: str) -> NDArray[Any]:
        """Every pair's value, mapped from the file."""
        with GRAPH_FOLDER.reading(path := _file(self._folder, name)):
            triangle = np.load(path, mmap_mode="r")
            if triangle.shape != (comb(len(self.margins), 2),):
                raise ValueError("it does not match the nodes")
            return triangle

    def read(self, name: str, cells: pd.DataFrame) -> NDArray[Any]:
        """The values at the cells' `row` and `column`, each with row < column."""
        places = _place(len(self.margins), cells["row"].to_numpy(np.int64), cells["column"].to_numpy(np.int64))
        return np.array(self.triangle(name)[places], int if name == "count" else float)

"""The estimates of every pair, edge or not, as upper triangles in row order that are read without loading them."""

from collections.abc import Iterable, Mapping
from math import comb
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.lib.format import dtype_to_descr, write_array_header_1_0
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.graph.graph_format import GRAPH_FOLDER, INDEPENDENCE, MARGINS, OWN_TRIANGLES, PAIRS, PATIENTS, TRIANGLES
from kgbuild.inference.edge_selection import BlockWatcher
from kgbuild.inference.fit import Estimates, Evidence
from kgbuild.inference.method import FittedCounts
from kgbuild.support.arrays import Floats
from kgbuild.support.folders import Manifest

Position = TypeVar("Position", int, NDArray[np.int64])


def _file(folder: Path, name: str) -> Path:
    return folder / PAIRS / f"{name}.npy"


def pair_writer(folder: Path, fitted: FittedCounts) -> BlockWatcher:
    """Each block is written straight to its place in the files, so none of them is held in memory."""
    counts, fit = fitted.counts, fitted.fit
    (folder / PAIRS).mkdir()
    np.save(_file(folder, MARGINS), counts.margins)
    np.save(_file(folder, INDEPENDENCE), fitted.independence)
    names = TRIANGLES + (OWN_TRIANGLES if Evidence.OBSERVED in fit.tests else ())
    types = [np.min_scalar_type(counts.total.data.max()) if name == "count" else np.dtype("f4") for name in names]
    headers = [_start_triangle(folder, name, dtype, counts.codes) for name, dtype in zip(names, types, strict=True)]

    def write(rows: slice, estimates: Estimates) -> None:
        exact = counts.observed(rows, np.dtype(np.int64))
        blocks = estimates.pmi, estimates.std_error, exact, *(estimates.own or ())
        for name, dtype, header, block in zip(names, types, headers, blocks, strict=True):
            above = [values[row + 1 :] for row, values in enumerate(block)]
            with _file(folder, name).open("r+b") as file:
                file.seek(header + _place(counts.codes, rows.start, rows.start + 1) * dtype.itemsize)
                file.write(np.concatenate(above, dtype=dtype, casting="unsafe").data)

    return write


def write_pair_patients(folder: Path, batches: Iterable[Mapping[str, NDArray[Any]]], codes: int, most: int) -> None:
    """From the `row`, `column` and `together` of the pairs that have any, in order. None has more than `most`."""
    header = _start_triangle(folder, PATIENTS, dtype := np.min_scalar_type(most), codes)
    with _file(folder, PATIENTS).open("r+b") as file:
        file.truncate(header + comb(codes, 2) * dtype.itemsize)
        for batch in batches:
            if len(places := _place(codes, batch["row"].astype(np.int64), batch["column"].astype(np.int64))):
                stretch = np.zeros(places[-1] - places[0] + 1, dtype)
                stretch[places - places[0]] = batch["together"]
                file.seek(header + int(places[0]) * dtype.itemsize)
                file.write(stretch.data)


def _start_triangle(folder: Path, name: str, dtype: np.dtype[Any], codes: int) -> int:
    """Write the file's header, and give its length."""
    with _file(folder, name).open("wb") as file:
        shape = (comb(codes, 2),)
        write_array_header_1_0(file, {"descr": dtype_to_descr(dtype), "fortran_order": False, "shape": shape})
        return file.tell()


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
        self.margins = self._by_code(MARGINS, codes, dimensions=1)
        self.independence = self._by_code(INDEPENDENCE, codes, dimensions=2) if manifest["format_version"] > 1 else None

    def _by_code(self, name: str, codes: int, dimensions: int) -> Floats:
        with GRAPH_FOLDER.reading(path := _file(self._folder, name)):
            values: Floats = np.load(path)
            if values.ndim != dimensions or len(values) != codes:
                raise ValueError("it does not match the nodes")
            return values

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
        return np.array(self.triangle(name)[places], int if name in ("count", PATIENTS) else float)

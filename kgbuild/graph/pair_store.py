"""The estimates of every pair, edge or not, as upper triangles in row order that are read without loading them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.format import dtype_to_descr, write_array_header_1_0
from numpy.typing import NDArray

from kgbuild.graph.layout import GRAPH_FOLDER, PAIRS
from kgbuild.inference.cooccurrence import Floats, above_diagonal

_TRIANGLES = ("pmi", "std_error", "count")
_MARGINS = "margins.npy"


@contextmanager
def pair_writer(
    folder: Path, margins: Floats, largest_count: int
) -> Iterator[Callable[[Floats, Floats, Floats], None]]:
    """Yield a function to call with each block's PMI, standard errors and counts, in order."""
    (folder / PAIRS).mkdir()
    np.save(folder / PAIRS / _MARGINS, margins)
    pairs = len(margins) * (len(margins) - 1) // 2
    types = np.dtype(np.float32), np.dtype(np.float32), np.min_scalar_type(largest_count)
    with ExitStack() as stack:
        files = [stack.enter_context((folder / PAIRS / f"{name}.npy").open("wb")) for name in _TRIANGLES]
        for file, dtype in zip(files, types, strict=True):
            write_array_header_1_0(file, {"descr": dtype_to_descr(dtype), "fortran_order": False, "shape": (pairs,)})

        def write(*blocks: Floats) -> None:
            kept = above_diagonal(blocks[0])
            for file, dtype, block in zip(files, types, blocks, strict=True):
                file.write(block[kept].astype(dtype).data)

        yield write


def read_margins(folder: Path) -> Floats:
    with GRAPH_FOLDER.reading(folder / PAIRS / _MARGINS):
        return np.load(folder / PAIRS / _MARGINS)


def read_pairs(folder: Path, codes: int, row: NDArray[np.int64], column: NDArray[np.int64]) -> pd.DataFrame:
    """`row, column, pmi, std_error, count` of the given cells, each with row < column."""
    positions = row * (2 * codes - row - 3) // 2 + column - 1
    pairs = {"row": row, "column": column}
    for name in _TRIANGLES:
        with GRAPH_FOLDER.reading(path := folder / PAIRS / f"{name}.npy"):
            triangle = np.load(path, mmap_mode="r")
            if triangle.shape != (codes * (codes - 1) // 2,):
                raise ValueError("it does not match the nodes")
            pairs[name] = triangle[positions].astype(np.int64 if name == "count" else np.float64)
    return pd.DataFrame(pairs)

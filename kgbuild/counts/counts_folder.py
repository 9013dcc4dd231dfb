"""Reading and writing the files of a counts folder: what a site can share in place of its records."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property, partial
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.counting.kernel import SparseRows
from kgbuild.counts.cell_files import CellWriter, CountLayers, read_cells, row_groups_by_fold
from kgbuild.counts.manifest import (
    CODES,
    COUNTS_FOLDER,
    FOLDS,
    IMPUTED,
    SIBLINGS,
    TOTAL,
    CountsManifest,
    Unit,
    read_counts_manifest,
)
from kgbuild.linalg.sparse import grand_total
from kgbuild.support.folders import StrPath
from kgbuild.support.parallel import parallel_map, thread_count

# Counting needs neither, and they are slow to import.
if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array

Layer = Literal["count", "damped"]


class Counts:
    """A counts folder on disk. It can be given wherever a path is taken.

    Args:
        path: A folder that `count` or `merge` wrote.

    Attributes:
        path: The folder.
        manifest: Its `manifest.json`, with the settings, the inputs, the totals and the warnings.
    """

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.manifest: CountsManifest = read_counts_manifest(self.path)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Counts({str(self.path)!r})"

    @cached_property
    def codes(self) -> pd.DataFrame:
        """The columns `code`, `patients` and `events`, sorted by code: the order of the matrix's rows and columns."""
        with COUNTS_FOLDER.reading(self.path / CODES):
            table = pq.read_table(self.path / CODES, page_checksum_verification=True)
            if table.num_rows != self.manifest["codes"]:
                raise ValueError("it does not match the manifest")
            return table.select(["code", "patients", "events"]).to_pandas()

    def matrix(self) -> csr_array:
        """The symmetric matrix of total counts, as a SciPy sparse array in the order of `codes`."""
        from scipy.sparse import triu

        upper = read_total(self, "count")
        return (upper + triu(upper, k=1).T).tocsr()


def read_total(counts: Counts, layer: Layer) -> csr_array:
    """The upper triangle of the total counts."""
    path = counts.path / TOTAL
    with COUNTS_FOLDER.reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        upper = read_cells(file, range(file.num_row_groups), layer, len(counts.codes))
        if grand_total(upper) != _stated_sum(counts, layer):
            raise ValueError("it does not match the manifest")
        return upper


def read_folds(counts: Counts, layer: Layer) -> Iterator[csr_array]:
    """The upper triangle of each fold that has any pair, one at a time."""
    path = counts.path / FOLDS
    with COUNTS_FOLDER.reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        pairs, read = 0, partial(read_cells, file, layer=layer, codes=len(counts.codes))
        # The next fold is decoded while this one is in use.
        with closing(
            parallel_map(read, row_groups_by_fold(file).values(), 1, ahead=min(1, thread_count() - 1))
        ) as folds:
            for upper in folds:
                pairs += grand_total(upper)
                yield upper
        if pairs != _stated_sum(counts, layer):
            raise ValueError("its folds do not add up to the total")


def _stated_sum(counts: Counts, layer: Layer) -> int | None:
    return counts.manifest["pairs"] if layer == "count" else counts.manifest["damped_pairs"]


def read_imputed(counts: Counts) -> csr_array | None:
    """The draws that `merge` made for its inputs' hidden cells. A sum no longer tells which site hid which cell."""
    from scipy.sparse import csr_array

    if (pairs := counts.manifest.get("stand_in_pairs")) is None:
        return None
    with COUNTS_FOLDER.reading(counts.path / IMPUTED):
        cells = pq.read_table(counts.path / IMPUTED, page_checksum_verification=True)
        row, column, count = (cells[name].to_numpy() for name in ("row", "column", "count"))
        upper = csr_array((count, (row, column)), shape=(len(counts.codes),) * 2)
        if grand_total(upper) != pairs or (row >= column).any():
            raise ValueError("it does not match the manifest")
        return upper


def unit_of(counts: Counts) -> Unit:
    return counts.manifest["origin"]["unit"] if "origin" in counts.manifest else "pairs"


def min_cell_of(counts: Counts) -> int:
    """Counts below this were hidden, so it is 1 if none were."""
    return counts.manifest["settings"].get("min_cell") or 1


def stated_pairs_per_event(counts: Counts) -> float | None:
    """The pairs that an event is in, rounded up so that no count can be worked back from it."""
    events = counts.codes["events"]
    return counts.manifest.get("pairs_per_event") if events.hasnans else ceil(counts.manifest["pairs"] / events.sum())


def read_names(counts: Counts) -> dict[str, str]:
    """The names that were known when the counts were made. Format version 1 has none."""
    with COUNTS_FOLDER.reading(counts.path / CODES):
        table = pq.read_table(counts.path / CODES, page_checksum_verification=True)
        if "name" not in table.column_names:
            return {}
        return {row["code"]: row["name"] for row in table.select(["code", "name"]).to_pylist() if row["name"]}


def read_siblings(counts: Counts) -> NDArray[np.int32]:
    """The pairs of codes that a source code maps to together, as rows of two positions with the lower first."""
    if not counts.manifest.get("sibling_pairs"):
        return np.empty((0, 2), np.int32)
    with COUNTS_FOLDER.reading(counts.path / SIBLINGS):
        table = pq.read_table(counts.path / SIBLINGS, page_checksum_verification=True)
        pairs = np.column_stack([table["row"].to_numpy(), table["column"].to_numpy()])
        if len(pairs) != counts.manifest["sibling_pairs"] or pairs.min() < 0 or pairs.max() >= len(counts.codes):
            raise ValueError("it does not match the manifest")
        return pairs


def write_siblings(folder: Path, pairs: NDArray[np.int32]) -> None:
    """The manifest must give their number as `sibling_pairs`."""
    if len(pairs):
        table = pa.table({"row": pairs[:, 0], "column": pairs[:, 1]})
        pq.write_table(table, folder / SIBLINGS, write_page_checksum=True)


def write_codes(
    folder: Path,
    codes: Sequence[str],
    patients: NDArray[np.int64] | None,
    events: NDArray[np.int64] | None,
    names: Mapping[str, str],
) -> None:
    """Counts from elsewhere may not say how many patients or events a code has."""
    unknown = pa.nulls(len(codes), pa.int64())
    table = {
        "code": pa.array(codes, pa.string()),
        "patients": unknown if patients is None else patients,
        "events": unknown if events is None else events,
        "name": pa.array([names.get(code) for code in codes], pa.string()),
    }
    pq.write_table(pa.table(table), folder / CODES, write_page_checksum=True)


def write_total(folder: Path, total: CountLayers) -> None:
    with CellWriter(folder / TOTAL, by_fold=False) as writer:
        writer.write(_cells(total))


def write_folds(folder: Path, folds: Iterable[tuple[int, CountLayers]]) -> None:
    with CellWriter(folder / FOLDS, by_fold=True) as writer:
        for number, counted in folds:
            writer.write(_cells(counted), number)


def _cells(counted: CountLayers) -> SparseRows:
    upper = counted.plain
    return SparseRows(0, np.diff(upper.indptr), upper.indices, upper.data, counted.damped.data)

"""A matrix's cells in Parquet, written as they are counted and checked as they are read."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.counting.kernel import SparseRows
from kgbuild.linalg.sparse import upper_triangle
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TYPES = {"fold": pa.int32(), "row": pa.int32(), "column": pa.int32(), "count": pa.int64(), "damped": pa.int64()}
_ROW_GROUP_CELLS = 1 << 19
_CELLS_READ_AT_ONCE = 1 << 16
# The total has encodings that every Parquet reader knows. The folds, ten to fifty times its size, have the quickest.
_TOTAL_ENCODINGS = {"row": "PLAIN", "column": "DELTA_BINARY_PACKED", "count": "DELTA_BINARY_PACKED"}
_FOLD_ENCODINGS = {"fold": "PLAIN", "row": "PLAIN"} | dict.fromkeys(["column", "count", "damped"], "BYTE_STREAM_SPLIT")


class CountLayers(NamedTuple):
    """Upper triangles with the same cells. In `damped` each pair adds its patient's weight instead of 1."""

    plain: "csr_array"
    damped: "csr_array"


class CellWriter:
    """Encodes on a thread of its own. No row group holds two folds, so a fold can be read without the others."""

    def __init__(self, path: Path, *, by_fold: bool) -> None:
        fields = [pa.field(name, kind, nullable=False) for name, kind in _TYPES.items()]
        self._schema = pa.schema(fields if by_fold else fields[1:])
        self._file = pq.ParquetWriter(
            path,
            self._schema,
            compression="zstd",
            use_dictionary=[] if by_fold else ["damped"],
            column_encoding=_FOLD_ENCODINGS if by_fold else _TOTAL_ENCODINGS,
            write_statistics=["fold"],
            write_page_checksum=True,
            write_batch_size=1 << 14,
        )
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._waiting: list[SparseRows] = []
        self._waiting_cells = 0
        self._fold: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._flush()
                self._wait()
                self._file.close()
        finally:
            self._thread.shutdown()
            # After a failure the file is of no use, and a second error would hide the first.
            with suppress(OSError, pa.ArrowException):
                self._file.close()
            self._file.is_open = False

    def write(self, cells: SparseRows, fold: int | None = None) -> None:
        if fold != self._fold or self._waiting_cells >= _ROW_GROUP_CELLS:
            self._flush()
        self._fold = fold
        self._waiting.append(cells)
        self._waiting_cells += len(cells.columns)

    def _flush(self) -> None:
        if self._waiting_cells:
            table = pa.Table.from_batches([self._batch(cells) for cells in self._waiting])
            self._wait()
            self._writing = self._thread.submit(self._file.write_table, table, 4 * _ROW_GROUP_CELLS)
        self._waiting, self._waiting_cells = [], 0

    def _wait(self) -> None:
        if self._writing is not None:
            self._writing.result()

    def _batch(self, cells: SparseRows) -> pa.RecordBatch:
        rows = np.repeat(np.arange(cells.rows.start, cells.rows.stop, dtype=np.int32), cells.lengths)
        fold = [] if self._fold is None else [np.full(len(rows), self._fold, np.int32)]
        columns: list[NDArray[Any]] = [*fold, rows, cells.columns, cells.plain, cells.damped]
        return pa.RecordBatch.from_arrays(list(map(_arrow_integers, columns, self._schema.types)), schema=self._schema)


def write_plain_cells(file: Path, upper: "csr_array") -> None:
    """For counts that have no damped layer."""
    rows = np.repeat(np.arange(upper.shape[0], dtype=np.int32), np.diff(upper.indptr))
    table = pa.table({"row": rows, "column": upper.indices.astype(np.int32), "count": upper.data.astype(np.int64)})
    pq.write_table(table, file, compression="zstd", write_page_checksum=True)


def row_groups_by_fold(file: pq.ParquetFile, folds: int | None = None) -> dict[int, list[int]]:
    """With `folds`, the file's fold k goes under k modulo that number."""
    groups: dict[int, list[int]] = {}
    for group in range(file.num_row_groups):
        fold = file.metadata.row_group(group).column(0).statistics.min
        groups.setdefault(fold if folds is None else fold % folds, []).append(group)
    return groups


def read_cells(file: pq.ParquetFile, groups: Sequence[int], layer: str, codes: int) -> "csr_array":
    """One layer of some row groups, as an upper triangle. Compiled code indexes with its cells unchecked."""
    size = sum(file.metadata.row_group(group).num_rows for group in groups)
    lengths, columns, values = np.zeros(codes, np.int64), np.empty(size, np.int32), np.empty(size, np.int64)
    filled, last = 0, -1
    # In small batches, which are decoded and checked within the processor's cache.
    for batch in file.iter_batches(_CELLS_READ_AT_ONCE, groups, ["row", "column", layer], use_threads=False):
        row, column, value = (batch[name].cast(_TYPES[name]).to_numpy() for name in ("row", "column", layer))
        cells = slice(filled, filled := filled + batch.num_rows)
        last = _copy_checked(row, column, value, last, lengths, columns[cells], values[cells])
        if last < 0:
            raise ValueError("its cells are not positive counts of the upper triangle, in row order")
    if filled != size:
        raise ValueError("it has fewer cells than it says")
    return upper_triangle(lengths, columns, values)


@compiled
def _copy_checked(
    row: Int32s, column: Int32s, value: Int64s, last: int, lengths: Int64s, columns: Int32s, values: Int64s
) -> int:
    """Add to the rows' lengths too. Returns the last cell's row, or -1 for a fault."""
    if len(row) != len(columns) or len(row) == 0 or row[0] < max(last, 0):
        return -1
    faulty = False
    for cell in range(len(row)):
        faulty |= (column[cell] < row[cell]) | (column[cell] >= len(lengths)) | (value[cell] <= 0)
        columns[cell], values[cell] = column[cell], value[cell]
    for cell in range(len(row) - 1):
        faulty |= row[cell + 1] < row[cell]
    if faulty:
        return -1
    first = 0
    while first < len(row):
        end = first + np.searchsorted(row[first:], row[first], side="right")
        lengths[row[first]] += end - first
        first = end
    return row[-1]


def _arrow_integers(values: NDArray[Any], kind: pa.DataType) -> pa.Array:
    """`pyarrow.array` would import pandas, which is slow, to see whether this is a Series."""
    exact = np.ascontiguousarray(values.astype(f"i{kind.byte_width}", casting="same_kind", copy=False))
    return pa.Array.from_buffers(kind, len(exact), [None, pa.py_buffer(exact)])

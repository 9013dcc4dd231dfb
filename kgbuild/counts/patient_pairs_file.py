"""The file with the numbers of distinct patients of each pair of codes, row < column, that any patient has both of.

- `both`: they have both codes, at any time.
- `together`: they have the pair within a window, so that it adds to the total count.
- `row_first`, `column_first`: that code's first occurrence is on an earlier day than the other's.
- `row_leads`, `column_leads`: neither code is on the record's first day, and that code comes first more than it would
  with the record run backwards. With F = sign(first_column - first_row) and R = sign(last_row - last_column), the row
  leads if F > R and the column if F < R.
- `median_days`: the median gap between the first occurrences, in the patients of the larger of `row_first` and
  `column_first`. It is null unless the pair may have an order.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.counting.cohort import Cohort
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.patient_pairs import PairCells, count_patient_pairs
from kgbuild.counting.patient_sums import NUMBERS
from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.manifest import COUNTS_FOLDER, PATIENT_PAIRS
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.parallel import parallel_map
from kgbuild.support.progress import Progress

_INTEGERS = ("row", "column", *NUMBERS)
_SCHEMA = pa.schema(
    [*(pa.field(name, pa.int32(), nullable=False) for name in _INTEGERS), ("median_days", pa.float32())]
)
_ENCODINGS = {"row": "PLAIN", "column": "DELTA_BINARY_PACKED"} | dict.fromkeys(NUMBERS, "BYTE_STREAM_SPLIT")
_CELLS_READ_AT_ONCE = 1 << 16


def write_patient_pairs(cohort: Cohort, plan: MemoryPlan, folder: Path, progress: Progress, *, dated: bool) -> int:
    """The manifest must give the result, the number of cells, as `patient_pairs`.

    Unless the days are `dated`, the four numbers about order are zero and there are no medians.
    """
    with closing(count_patient_pairs(cohort, plan, progress, dated=dated)) as blocks:
        return _write(folder / PATIENT_PAIRS, blocks)


def merge_patient_pairs(
    sites: Sequence[Counts], positions: Sequence[Int32s], codes: int, folder: Path, progress: Progress
) -> int | None:
    """Add the sites' numbers up and give the number of cells, or None and no file unless every site has them.

    Medians cannot be added. A pair gets the mean of the medians of those sites that have one for the sum's direction,
    weighted by their patients in that direction, and null if no site has one.
    """
    if any(_stated_cells(site) is None for site in sites):
        return None
    with ExitStack() as stack:
        streams = [
            stack.enter_context(closing(_moved(site, position, codes)))
            for site, position in zip(sites, positions, strict=True)
        ]
        return _write(folder / PATIENT_PAIRS, map(_added, progress(_side_by_side(streams), "Adding patients")))


def read_patient_pairs(counts: Counts, columns: Sequence[str]) -> Iterator[PairCells]:
    """Batches in order of row and column, which they always have, as 32 bits. A row may go on in the next batch.

    Numbers of patients have 64 bits, and a missing median is NaN.
    """
    path, codes = counts.path / PATIENT_PAIRS, counts.manifest["codes"]
    names = list(dict.fromkeys(["row", "column", *columns]))
    with COUNTS_FOLDER.reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        read, last = 0, -1
        # A row group at a time, or Arrow would hold on to all that it has read.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(_CELLS_READ_AT_ONCE, [group], names, use_threads=False):
                cells = {name: _numpy(batch[name], name) for name in names}
                last = _check(cells, codes, last)
                read += batch.num_rows
                yield {name: each.astype(np.int64) if name in NUMBERS else each for name, each in cells.items()}
        if read != _stated_cells(counts):
            raise ValueError("it does not match the manifest")


def _stated_cells(counts: Counts) -> int | None:
    return counts.manifest.get("patient_pairs")


def _keys(cells: PairCells, codes: int) -> Int64s:
    keys: Int64s = cells["row"].astype(np.int64) * codes + cells["column"]
    return keys


def _check(cells: PairCells, codes: int, last: int) -> int:
    """Takes the key of the cell before these, and gives that of their last."""
    row, column, keys = cells["row"], cells["column"], _keys(cells, codes)
    if row.min() < 0 or column.max() >= codes or (row >= column).any() or (np.diff(keys, prepend=last) <= 0).any():
        raise ValueError("its cells are not pairs of the codes, in order")
    for name in cells.keys() & NUMBERS:
        if cells[name].min() < (name == "both") or (cells[name] > cells.get("both", cells[name])).any():
            raise ValueError(f"its `{name}` are not numbers of the pairs' patients")
    if "median_days" in cells and (cells["median_days"] <= 0).any():
        raise ValueError("its medians are not positive")
    return int(keys[-1])


def _numpy(values: pa.Array, name: str) -> NDArray[Any]:
    """Only the medians may have nulls, which need a copy."""
    array: NDArray[Any] = values.cast(_SCHEMA.field(name).type).to_numpy(zero_copy_only=name in _INTEGERS)
    return array


def _arrow(values: NDArray[Any], kind: pa.DataType) -> pa.Array:
    """`pyarrow.array` would import pandas, which is slow, to see whether this is a Series."""
    exact = np.ascontiguousarray(values, np.int32 if kind == pa.int32() else np.float32)
    known = None if kind == pa.int32() else pa.py_buffer(np.packbits(~np.isnan(exact), bitorder="little"))
    return pa.Array.from_buffers(kind, len(exact), [known, pa.py_buffer(exact)])


def _write(path: Path, blocks: Iterable[PairCells]) -> int:
    file = pq.ParquetWriter(
        path,
        _SCHEMA,
        compression="zstd",
        use_dictionary=False,
        column_encoding=_ENCODINGS,
        write_statistics=False,
        write_page_checksum=True,
        write_batch_size=1 << 14,
    )

    def write(cells: PairCells) -> int:
        if size := len(cells["row"]):
            arrays = [_arrow(cells[field.name], field.type) for field in _SCHEMA]
            file.write_batch(pa.RecordBatch.from_arrays(arrays, schema=_SCHEMA))
        return size

    try:
        # Each block is encoded while the next is made.
        written = sum(parallel_map(write, blocks, 1, ahead=1))
        file.close()
        return written
    finally:
        # After a failure the file is of no use, and a second error would hide the first.
        with suppress(OSError, pa.ArrowException):
            file.close()
        file.is_open = False


def _moved(site: Counts, position: Int32s, codes: int) -> Generator[PairCells]:
    """Batches with the sum's positions and a `key`, none of them empty. Both lists of codes are sorted."""
    for cells in read_patient_pairs(site, _SCHEMA.names):
        cells["row"], cells["column"] = position[cells["row"]], position[cells["column"]]
        if (kept := (cells["row"] >= 0) & (cells["column"] >= 0)).any():
            yield {name: each[kept] for name, each in (cells | {"key": _keys(cells, codes)}).items()}


def _side_by_side(streams: Sequence[Iterator[PairCells]]) -> Iterator[PairCells]:
    """The cells of all the streams in order of key, in batches that do not part equal keys."""
    heads = {stream: cells for stream in streams if (cells := next(stream, None))}
    while heads:
        bound = min(cells["key"][-1] for cells in heads.values())
        parts = []
        for stream, cells in list(heads.items()):
            cut = np.searchsorted(cells["key"], bound, side="right")
            parts.append({name: each[:cut] for name, each in cells.items()})
            if cut < len(cells["key"]):
                heads[stream] = {name: each[cut:] for name, each in cells.items()}
            elif following := next(stream, None):
                heads[stream] = following
            else:
                del heads[stream]
        order = np.argsort(np.concatenate([part["key"] for part in parts]), kind="stable")
        yield {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


def _added(cells: PairCells) -> PairCells:
    is_first = np.diff(cells["key"], prepend=-1) > 0
    firsts, pair = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    total = {name: cells[name][firsts] for name in ("row", "column")}
    total |= {name: np.add.reduceat(cells[name], firsts) for name in NUMBERS}

    known = np.flatnonzero(~np.isnan(cells["median_days"]))
    row_first, column_first, pair = cells["row_first"][known], cells["column_first"][known], pair[known]
    agrees = np.sign(row_first - column_first) == np.sign(total["row_first"][pair] - total["column_first"][pair])
    weight = agrees * np.maximum(row_first, column_first)
    days, patients = (np.bincount(pair, each, len(firsts)) for each in (weight * cells["median_days"][known], weight))
    return total | {"median_days": np.divide(days, patients, out=np.full(len(firsts), np.nan), where=patients > 0)}

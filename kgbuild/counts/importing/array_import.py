"""Importing a matrix of counts that is in memory: a NumPy array, a SciPy sparse matrix or a DataFrame."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kgbuild.codes import normalise_code
from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.importing.count_layouts import MATRIX
from kgbuild.counts.importing.count_values import LARGEST_COUNT
from kgbuild.counts.importing.imported_folder import write_imported
from kgbuild.counts.importing.labels import check_code_limit
from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.counts.manifest import InputFile
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary
from kgbuild.settings.count_settings import CountTableSettings

_NAME = "The matrix"
_LAYOUT = replace(MATRIX, labels="codes")


def import_array(
    matrix: object, codes: Iterable[str] | None, folder: Path, dictionary: Dictionary, settings: CountTableSettings
) -> Counts:
    """Without `codes` or a DataFrame's labels, the dictionary must number the rows."""
    if isinstance(matrix, pd.DataFrame):
        matrix, codes = _unlabelled(matrix, codes)
    cells = _nonzero_cells(matrix)
    size = cells.shape[0]
    if codes is None and not dictionary.codes:
        raise InputError(f"{_NAME} does not say what its rows are. Give codes=, with the code of each row in order.")
    labels = [str(number) for number in range(size)] if codes is None else _checked_codes(codes, size)

    def place(cell: int) -> str:
        return f"{_NAME}, row {cells.row[cell]} and column {cells.col[cell]}"

    values = cells.data
    if (faulty := (values < 0) | (values >= LARGEST_COUNT) | (values != np.floor(values))).any():
        cell = int(faulty.argmax())
        raise InputError(
            f"{place(cell)}: {values[cell]:g} is not a whole number from 0 to {LARGEST_COUNT:,}. "
            "Give the counts themselves, not PMI, weights or shares."
        )
    row, column, counts = cells.row.astype(np.int32), cells.col.astype(np.int32), values.astype(np.int64)
    digest = hashlib.sha256(repr(labels).encode())
    for part in (row, column, counts):
        digest.update(part.data)
    table = TableCells(_LAYOUT, labels, row, column, counts, place, size, [], positional=codes is None)
    source = InputFile(file="matrix", sha256=digest.hexdigest(), rows=size)
    return write_imported(table, _NAME, source, folder, dictionary, settings)


def _unlabelled(frame: pd.DataFrame, codes: Iterable[str] | None) -> tuple[Any, Iterable[str] | None]:
    """The values, with the columns in the order of the rows, and the codes if they are known."""
    if frame.shape[0] != frame.shape[1] or not all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
        raise InputError(
            f"The DataFrame has {len(frame):,} rows and {frame.shape[1]:,} columns, and is no square matrix of "
            "numbers. Put the codes in its index, or save a list of pairs as a file and give its path."
        )
    rows, columns = (None if list(axis) == list(range(len(axis))) else list(axis) for axis in frame.axes)
    if rows and columns and rows != columns:
        if set(rows) != set(columns) or len(set(rows)) < len(rows):
            raise InputError("The DataFrame needs the same codes in its index as in its columns, each of them once.")
        frame = frame[rows]
    labels = rows or columns
    if codes is not None and labels and labels != (codes := _checked_codes(codes, len(labels))):
        raise InputError("The DataFrame's labels differ from codes=. Leave out codes=, or give `frame.to_numpy()`.")
    return frame.to_numpy(float, na_value=np.nan), labels or codes


def _nonzero_cells(matrix: Any) -> sparse.coo_array:
    """In row order. As in a file, a missing value is an empty cell, which lets a triangle stand for the whole."""
    try:
        values = matrix if sparse.issparse(matrix) else np.ma.filled(matrix, 0)
    except ValueError:
        values = np.empty(0)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.dtype.kind not in "iuf":
        raise InputError(
            f"The counts must be a path or a square matrix of numbers. This {type(matrix).__name__} has the shape "
            f"{values.shape} and the type {values.dtype}."
        )
    check_code_limit(_NAME, values.shape[0])
    # Doubles hold every allowed count exactly, and a sparse matrix's repeated entries add up in them without overflow.
    cells = sparse.coo_array(values, dtype=float, copy=True)
    cells.sum_duplicates()
    cells.data[np.isnan(cells.data)] = 0
    cells.eliminate_zeros()
    return cells


def _checked_codes(codes: Iterable[str], size: int) -> list[str]:
    if isinstance(codes, str | Set | Mapping) or not isinstance(codes, Iterable):
        raise InputError(f"codes= must list the codes in the order of the rows, and a {type(codes).__name__} does not.")
    listed = list(codes)
    if len(listed) != size:
        raise InputError(f"{_NAME} has {size:,} rows, and codes= has {len(listed):,} codes. Give one for each row.")
    for row, code in enumerate(listed):
        if not isinstance(code, str) or not normalise_code(code):
            raise InputError(f"{_NAME}, row {row}: {code!r} is no code. Give each as text, such as 'RXNORM:6809'.")
    for code, rows in Counter(map(normalise_code, listed)).most_common(1):
        if rows > 1:
            raise InputError(f"{_NAME} has {rows} rows for {code}. Add their counts up, or give each its own code.")
    return [str(code) for code in listed]

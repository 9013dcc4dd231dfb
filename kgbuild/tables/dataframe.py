"""A pandas DataFrame, read as a file would be."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_name
from kgbuild.tables.table import BATCH_CELLS, RESULT, Column, Numbers, Table, Wanted
from kgbuild.tables.typed_columns import cell_as_text, column_as_text, numbers_in_cells, numbers_of_type, result_as_text


class FrameTable(Table):
    def __init__(self, frame: pd.DataFrame, label: str, wanted: Wanted) -> None:
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self._frame = frame.reset_index(named) if named else frame
        super().__init__(Path(label), [str(name) for name in self._frame.columns], wanted)

    def place(self, row: int) -> str:
        return f"{self.path}, position {row}"

    def estimated_rows(self) -> int:
        return len(self._frame)

    def checksum(self) -> str:
        """Of the columns that are read."""
        digest = hashlib.sha256()
        for batch in self.batches():
            for column in batch.values():
                digest.update(repr(column.values.to_pylist()).encode())
                digest.update(column.index.tobytes())
        return digest.hexdigest()

    def _numbers(self, role: str) -> Numbers:
        values = self._frame.iloc[:, self.positions[role]].dropna()
        if values.empty:
            return None
        return (
            numbers_in_cells(values.tolist()) if values.dtype == object else numbers_of_type(pa.array(values[:1]).type)
        )

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        step = BATCH_CELLS // len(positions)
        for start in range(0, len(self._frame), step):
            yield {
                role: self._column(slice(start, start + step), position, role) for role, position in positions.items()
            }

    def _column(self, rows: slice, position: int, role: str) -> Column:
        values = self._frame.iloc[rows, position]
        where = f"{self.path}: the `{found_name(self.header[position])}` column"
        try:
            mixed = values.dtype == object and pd.api.types.infer_dtype(values) != "string"
            if mixed and not values.map(pd.api.types.is_list_like).any():
                # Cell by cell, since Arrow would bring times with different offsets to one zone.
                values = values.map(cell_as_text, na_action="ignore")
            array = pa.array(values, from_pandas=True)
            array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
            return (role.startswith(RESULT) and result_as_text(array)) or column_as_text(array, where)
        except pa.ArrowException:
            raise InputError(
                f"{where} holds something other than text, numbers or dates. Give one value a cell."
            ) from None

"""Parquet tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.table import BATCH_CELLS, Column, Numbers, Table, Wanted
from kgbuild.tables.typed_columns import column_as_text, numbers_of_type


class ParquetTable(Table):
    def __init__(self, path: AnyPath, wanted: Wanted) -> None:
        with _reading(path), pq.ParquetFile(Path(path)) as file:
            self._schema, self._rows = file.schema_arrow, file.metadata.num_rows
        super().__init__(path, self._schema.names, wanted)

    def place(self, row: int) -> str:
        return f"{self.path}, row {row + 1}"

    def estimated_rows(self) -> int:
        return self._rows

    def numbers(self, role: str) -> Numbers:
        numbers = numbers_of_type(self._schema.field(self.positions[role]).type)
        # pandas stores a column with nothing in it as floats.
        filled = numbers and any(not batch[role].matches("").all() for batch in self.batches(role))
        return numbers if filled else None

    def read_lists(self, name: str, items: pa.DataType) -> list[Any] | None:
        """Each row's array, or None, if the table has a column of lists by this name."""
        if name not in self.header:
            return None
        field = self._schema.field(self.header.index(name))
        with _reading(self.path):
            return list(pq.read_table(self.path.real, columns=[field.name])[0].cast(pa.large_list(items)).to_numpy())

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        fields = {role: self._schema.field(position) for role, position in positions.items()}
        names = list({field.name: None for field in fields.values()})
        texts = [field.name for field in fields.values() if field.type in (pa.string(), pa.large_string())]
        with _reading(self.path), pq.ParquetFile(self.path.real, read_dictionary=texts, pre_buffer=False) as file:
            for batch in file.iter_batches(BATCH_CELLS // len(names), columns=names):
                yield {
                    role: column_as_text(batch[field.name], f"{self.path}: the `{field.name}` column")
                    for role, field in fields.items()
                }


@contextmanager
def _reading(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (OSError, pa.ArrowException) as error:
        # Arrow's own message can quote a value, which could be a patient identifier.
        raise InputError(
            f"{path} cannot be read as Parquet ({type(error).__name__}). It is damaged or cut short, or a column "
            "holds something other than text, numbers or dates. Copy or export it again."
        ) from None

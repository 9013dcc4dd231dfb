"""Parquet tables, with typed columns turned into the text that a CSV would hold."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.tables.table import Column, Table, Wanted

_BATCH_ROWS = 1 << 22


class ParquetTable(Table):
    def __init__(self, path: Path, wanted: Wanted) -> None:
        with _reading(path):
            self._schema = pq.read_schema(path)
        super().__init__(path, self._schema.names, wanted)
        for role, position in self.positions.items():
            if role.startswith("code"):
                self._check_stored_as_text(self._schema.field(position))

    def place(self, row: int) -> str:
        return f"{self.path}, row {row + 1}"

    def read_lists(self, name: str) -> list[NDArray[np.float64] | None] | None:
        """Each row's numbers, if the table has a column of lists by this name."""
        if name not in self.header:
            return None
        field = self._schema.field(self.header.index(name))
        with _reading(self.path):
            lists = pq.read_table(self.path, columns=[field.name])[0].cast(pa.large_list(pa.float64()))
            return list(lists.to_numpy())

    def _check_stored_as_text(self, field: pa.Field) -> None:
        problem = (
            f"{self.path.name}: the `{field.name}` column is stored as numbers, so leading and trailing zeros are "
            "already lost and different codes (250.0 and 250.00, 0084 and 84) may have become one. "
            "Export it again as text."
        )
        if pa.types.is_floating(field.type) or pa.types.is_decimal(field.type):
            raise InputError(problem)
        if pa.types.is_integer(field.type):
            self.warnings.append(problem)

    def _batches(self) -> Iterator[dict[str, Column]]:
        fields = {role: self._schema.field(position) for role, position in self.positions.items()}
        names = [field.name for field in fields.values()]
        texts = [field.name for field in fields.values() if field.type in (pa.string(), pa.large_string())]
        with _reading(self.path), pq.ParquetFile(self.path, read_dictionary=texts) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=names):
                yield {role: self._as_text(batch[field.name], field.name) for role, field in fields.items()}

    def _as_text(self, array: pa.Array, name: str) -> Column:
        if pa.types.is_timestamp(array.type):
            array = pc.local_timestamp(array).cast(pa.date32(), safe=False)
        if isinstance(array, pa.ExtensionArray):
            array = array.storage
        if pa.types.is_dictionary(array.type):
            used = Column.of(array.indices)
            column = Column(array.dictionary.take(used.values), used.index)
        else:
            column = Column.of(array)
        values = column.values
        if pa.types.is_duration(values.type):
            values = pc.divide(values.cast(pa.duration("s")).cast(pa.int64()), 86_400.0)
        if values.type == pa.binary(16):
            values = pa.array([each and str(UUID(bytes=each)) for each in values.to_pylist()], pa.string())
        if pa.types.is_decimal(values.type):
            values = pa.array([None if each is None else f"{each:f}" for each in values.to_pylist()], pa.string())
            values = pc.replace_substring_regex(values, r"\.0*$", "")
        if pa.types.is_floating(values.type):
            values = self._floats_as_text(values, name)
        return Column(values.cast(pa.large_string()), column.index)

    def _floats_as_text(self, values: pa.Array, name: str) -> pa.Array:
        """pandas stores whole numbers as floats once one is missing; they must read as they would in a CSV."""
        values = pc.if_else(pc.is_nan(values), None, values)
        exact_below = 2 ** (53 if values.type == pa.float64() else 24)
        if pc.any(pc.greater_equal(pc.abs(values), float(exact_below))).as_py():
            raise InputError(
                f"{self.path}: the `{name}` column holds floating-point numbers too large to be exact, so different "
                "values may have become one. Export it again as text or as integers."
            )
        whole = pc.floor(values)
        return pc.if_else(pc.equal(whole, values), whole.cast(pa.int64()).cast(pa.string()), values.cast(pa.string()))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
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

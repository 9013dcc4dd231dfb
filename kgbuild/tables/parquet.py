"""Parquet tables."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_name
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.table import BATCH_CELLS, RESULT, Column, Numbers, Table, Wanted
from kgbuild.tables.typed_columns import field_as_text, numbers_of_type, result_as_text
from kgbuild.tables.typed_dates import Calendar

_SPARK = b"org.apache.spark."


class ParquetTable(Table):
    def __init__(self, path: AnyPath, wanted: Wanted) -> None:
        with _reading(path), _opened(path) as file:
            self._schema, self._rows = file.schema_arrow, file.metadata.num_rows
            self._notes = file.metadata.metadata or {}
            self._int96 = {column.path for column in file.schema if column.physical_type == "INT96"}
        super().__init__(path, self._schema.names, wanted)

    def place(self, row: int) -> str:
        return f"{self.path}, row {row + 1}"

    def estimated_rows(self) -> int:
        return self._rows

    def _numbers(self, role: str) -> Numbers:
        numbers = numbers_of_type(self._schema.field(self.positions[role]).type)
        # pandas stores a column with nothing in it as floats.
        filled = numbers and any(not batch[role].matches("").all() for batch in self.batches(role))
        return numbers if filled else None

    def read_lists(self, name: str, items: pa.DataType) -> list[Any] | None:
        """Each row's array, or None, if the table has a column of lists by this name."""
        if name not in self.header[: len(self._schema)]:
            return None
        field = self._schema.field(self.header.index(name))
        with _reading(self.path):
            return list(pq.read_table(self.path.real, columns=[field.name])[0].cast(pa.large_list(items)).to_numpy())

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        fields = {role: self._schema.field(position) for role, position in positions.items()}
        names = list({field.name: None for field in fields.values()})
        texts = [field.name for field in fields.values() if field.type in (pa.string(), pa.large_string())]
        calendars = {name: self._calendar(self._schema.field(name)) for name in names}
        with (
            _reading(self.path),
            _opened(self.path, texts) as file,
        ):
            for batch in file.iter_batches(BATCH_CELLS // len(names), columns=names):
                yield {
                    role: (role.startswith(RESULT) and result_as_text(batch[field.name]))
                    or field_as_text(batch[field.name], field, self._about(field.name), calendars[field.name])
                    for role, field in fields.items()
                }

    def _about(self, column: str) -> str:
        return f"{self.path}: the `{found_name(column)}` column"

    def _calendar(self, field: pa.Field) -> Calendar:
        """Spark and Hive turn local times to UTC, and some versions say from which zone."""
        notes, is_int96 = self._notes, field.name in self._int96
        mark, first_gregorian = (b"legacyINT96", b"3.1") if is_int96 else (b"legacyDateTime", b"3.0")
        julian = _SPARK + mark in notes or notes.get(_SPARK + b"version", first_gregorian) < first_gregorian
        julian |= notes.get(b"writer.date.proleptic") == b"false"
        stated = notes.get(_SPARK + b"timeZone") or notes.get(b"writer.time.zone")
        is_instant = is_int96 or getattr(field.type, "tz", None)
        return Calendar(_zone(stated) if stated and is_instant else None, julian)


def _opened(path: AnyPath, dictionaries: list[str] | None = None) -> pq.ParquetFile:
    """In the usual nanoseconds, an INT96 timestamp outside the years 1677 to 2262 would wrap round."""
    return pq.ParquetFile(Path(path), read_dictionary=dictionaries, pre_buffer=False, coerce_int96_timestamp_unit="ms")


def _zone(stated: bytes) -> str | None:
    """Java's name for a zone, as Arrow knows it."""
    name = stated.decode(errors="replace")
    if offset := re.fullmatch(r"(?:GMT|UTC)?([+-][0-9]{2}:[0-9]{2})", name):
        return offset[1]
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return None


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

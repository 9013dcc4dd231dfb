"""What every kind of table offers, and how its columns are found by name."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError

# For each role, the column names that can fill it, best first.
Wanted = Mapping[str, Sequence[str]]

_PADDING = " \t\r\n\0\u00a0\u200b\ufeff\u3000"


@dataclass(frozen=True)
class Column:
    """Text stored once for each distinct value, so that work on a column is not work on every row."""

    values: pa.Array
    index: NDArray[np.int32]

    @classmethod
    def of(cls, array: pa.Array) -> Self:
        encoded = pc.dictionary_encode(array, null_encoding="encode")
        return cls(encoded.dictionary, encoded.indices.to_numpy())

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        merged = cls.of(pa.concat_arrays([pa.array([], pa.large_string()), *(part.values for part in parts)]))
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        indexes = [merged.index[start:][part.index] for start, part in zip(starts, parts, strict=False)]
        return cls(merged.values, np.concatenate([np.empty(0, np.int32), *indexes]))

    def with_values(self, values: pa.Array) -> Self:
        """The column with each distinct value replaced; values that become equal are merged."""
        merged = self.of(values.cast(pa.large_string()))
        return type(self)(merged.values, merged.index[self.index])

    def matches(self, pattern: str) -> NDArray[np.bool_]:
        """For each row, whether its whole text matches the regular expression."""
        found = pc.match_substring_regex(self.values, f"^(?s:{pattern})$")
        return found.to_numpy(zero_copy_only=False)[self.index]

    def text(self, row: int) -> str:
        return self.values[int(self.index[row])].as_py()

    def texts(self) -> list[str]:
        return self.values.take(self.index).to_pylist()


class Table(ABC):
    """A file whose wanted columns have been found. Missing values read as empty text."""

    def __init__(self, path: Path, header: Sequence[str], wanted: Wanted) -> None:
        self.path = path
        self.positions = find_columns(header, wanted)
        # These reach manifests, which are shared, so they give the file's name and not its path.
        self.warnings: list[str] = []
        self.header = [_plain(name) for name in header]
        missing = [role for role in wanted if role not in self.positions]
        if missing:
            absent = " and no ".join(" or ".join(f"`{name}`" for name in wanted[role]) + " column" for role in missing)
            # A first row that names none of the columns, or holds long numbers, may be a patient's record.
            listed = ", ".join(header)
            found = f"Its columns are: {listed[:300]}. " if self.positions and not re.search(r"\d{3}", listed) else ""
            raise InputError(f"{path} has no {absent}. {found}Name the columns so in the header row.")
        self.include({})

    def include(self, optional: Wanted) -> None:
        """Also read whichever of these columns the table has."""
        self.positions |= find_columns(self.header, optional)
        self.names = {role: self.header[position] for role, position in self.positions.items()}
        for name in self.names.values():
            if self.header.count(name) > 1:
                raise InputError(f"{self.path} has more than one `{name}` column. Remove or rename all but one.")

    @abstractmethod
    def place(self, row: int) -> str:
        """The file and the line or row, for a message about the data row with this 0-based number."""

    @abstractmethod
    def _batches(self) -> Iterator[dict[str, Column]]: ...

    def read(self) -> dict[str, Column]:
        """Every wanted column, trimmed."""
        parts: dict[str, list[Column]] = {role: [] for role in self.positions}
        for batch in self._batches():
            for role, column in batch.items():
                values = pc.utf8_trim(pc.fill_null(column.values, ""), _PADDING)
                parts[role].append(Column(values.cast(pa.large_string()), column.index))
        return {role: Column.joined(parts.pop(role)) for role in self.positions}


def find_columns(header: Sequence[str], wanted: Wanted) -> dict[str, int]:
    """The position of each role that the header has a column for."""
    names = [_plain(name) for name in header]
    found = {role: [names.index(name) for name in choices if name in names] for role, choices in wanted.items()}
    return {role: positions[0] for role, positions in found.items() if positions}


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip(_PADDING + '"').casefold())

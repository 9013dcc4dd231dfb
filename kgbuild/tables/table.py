"""What every kind of table offers, and how its columns are found by name."""

import fnmatch
import glob
import hashlib
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_name
from kgbuild.privacy.input_path import AnyPath, InputPath
from kgbuild.support.checksums import sha256
from kgbuild.support.parallel import prefetched
from kgbuild.tables.limits import MAX_COLUMNS, check_columns
from kgbuild.tables.partitions import Part

# For each role, the column names that can fill it, best first.
Wanted = Mapping[str, Sequence[str]]
Numbers = Literal["whole", "fractions"] | None

BATCH_CELLS = 3 << 21
HEADER_WITHIN_LINES = 50
# How R, pandas, spreadsheets and databases write a missing value. A code spelled so is still a code: NA is sodium.
MISSING = r"(?i)|NA|N/A|NaN|NaT|NULL|None|<NA>|\\N|\.|-?Inf(inity)?|#N/A|#[A-Z/0]+[!?]|#+"
# How the roles of a lab result begin. Unlike a code or an identifier, it need not be an exact number or one line.
RESULT = "result "
# And those of a column that is only looked at, and may go unused.
SAMPLE = "sample "

_NAMES_SHOWN = 3
_COLUMNS_LISTED = 60
_LONGEST_NAME = 10_000
# Folders are often named for the day of loading, or the day of the month, when the files have the event's own date.
_DOUBTFUL_PARTITIONS = ("date", "day")
PADDING = " \t\r\n\0\u00a0\u200b\ufeff\u3000"


class EmptyTableError(InputError):
    """A file with nothing in it, as exports write for a table or a part that has no rows."""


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
        if len(parts) == 1:
            return parts[0].with_values(parts[0].values)
        merged = cls.of(pa.concat_arrays([pa.array([], pa.large_string()), *(part.values for part in parts)]))
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        ends = np.cumsum([0, *(len(part.index) for part in parts)])
        index = np.empty(ends[-1], np.int32)
        for part, start, first, end in zip(parts, starts, ends, ends[1:], strict=False):
            np.take(merged.index[start:], part.index, out=index[first:end], mode="clip")
        return cls(merged.values, index)

    def with_values(self, values: pa.Array) -> Self:
        """The column with each distinct value replaced; values that become equal are merged."""
        merged = self.of(values.cast(pa.large_string()))
        return type(self)(merged.values, self.index if len(merged.values) == len(values) else merged.index[self.index])

    def trimmed(self) -> Self:
        """Values that become equal are not merged."""
        values = pc.utf8_trim(pc.fill_null(self.values, ""), PADDING)
        return type(self)(values.cast(pa.large_string()), self.index)

    def compacted(self) -> Self:
        """Without the values that no row has."""
        used = np.zeros(len(self.values), bool)
        used[self.index] = True
        last_only = used[:-1].all()
        index = self.index if last_only else (np.cumsum(used, dtype=np.int32) - 1)[self.index]
        return type(self)(self.values.filter(used), index)

    def matches(self, pattern: str) -> NDArray[np.bool_]:
        """For each row, whether its whole text matches the regular expression."""
        return self.rows_with(pc.match_substring_regex(self.values, f"^(?s:{pattern})$").to_numpy(zero_copy_only=False))

    def is_named(self, name: str) -> NDArray[np.bool_]:
        """For each row, whether its text is this column name, however spelled."""
        return self.matches("(?i)" + r"[\s_-]+".join(map(re.escape, name.split("_"))))

    def rows_with(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For each row, whether its value is one of the chosen."""
        return chosen[self.index] if chosen.any() else np.zeros(len(self.index), bool)

    def text(self, row: int) -> str:
        return self.values[int(self.index[row])].as_py()

    def texts(self) -> list[str]:
        return self.values.take(self.index).to_pylist()


class Table(ABC):
    """A file whose wanted columns have been found. Missing values read as empty text.

    A role whose name starts with `code` must not be stored as numbers. A partition's columns follow the file's own.
    """

    _header_may_be_lower = False

    def __init__(self, path: AnyPath, header: Sequence[str], wanted: Wanted) -> None:
        self.path = InputPath.of(path)
        self.positions: dict[str, int] = {}
        self.names: dict[str, str] = {}
        # How a role's values were read, in words.
        self.readings: dict[str, str] = {}
        # These reach manifests, which are shared, so they give the file's name and not its path.
        self.warnings: list[str] = []
        check_columns(path, len(header))
        self.header = [plain_name(name) for name in header]
        self._partition = path.partition if isinstance(path, Part) else ()
        added = [(name, value) for name, value in self._partition if plain_name(name) not in self.header]
        self._constants = {position: value for position, (_, value) in enumerate(added, len(header))}
        self.header += [plain_name(name) for name, _ in added]
        self.header_as_typed = [*header, *(name for name, _ in added)]
        self.require(wanted)

    def require(self, wanted: Wanted, cure: str = "Name the columns so in the header row.") -> None:
        """Also read these columns, which the table must have."""
        found = find_columns(self.header, wanted)
        if missing := [role for role in wanted if role not in found]:
            absent = " and no ".join(
                " or ".join(f"`{name}`" for name in wanted[role][:_NAMES_SHOWN]) + " column" for role in missing
            )
            if self._header_may_be_lower and len(found | self.positions) < 2:
                cure += f" The header must be within the first {HEADER_WITHIN_LINES} lines. Remove any more above it."
            raise InputError(f"{self.path} has no {absent}. {self.listing()}{cure}")
        self.include(wanted)

    def listing(self) -> str:
        """A sentence that lists the columns. The row may be a title or a record, or have a column for each patient."""
        names = [name[:300] for name in self.header_as_typed[:_COLUMNS_LISTED]]
        shown = list(map(found_name, names))
        note = "" if shown == names else " (unfamiliar words are masked, as they could identify a patient)"
        return f"Its columns are: {', '.join(shown)[:300]}{note}. "

    def include(self, optional: Wanted) -> None:
        """Also read whichever of these columns the table has."""
        found, times = find_columns(self.header, optional), Counter(self.header)
        for role, position in found.items():
            if position in self._constants and self.header[position] in _DOUBTFUL_PARTITIONS:
                position = find_columns(self.header[: min(self._constants)], optional).get(role, position)
            self.positions[role], self.names[role] = position, (name := self.header[position])
            if times[name] > 1:
                raise InputError(f"{self.path} has more than one `{name}` column. Remove or rename all but one.")
            if role.startswith("code"):
                self.check_stored_as_text(role)

    def check_stored_as_text(self, role: str, *, whole_numbers_too: bool = False) -> None:
        if (numbers := self.numbers(role)) is None:
            return
        problem = (
            f"{self.path.name}: the `{self.names[role]}` column is stored as numbers, so leading and trailing zeros "
            "are already lost and different codes (250.0 and 250.00, 0084 and 84) may have become one. "
            "Export it again as text."
        )
        if numbers == "fractions" or whole_numbers_too:
            raise InputError(problem)
        self.warn(problem)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def hide_name(self, patient: str) -> None:
        """For a file that holds only this patient, and may be named after them."""
        old, self.path = self.path.name, self.path.of_one_patient(patient)
        self.warnings[:] = [warning.replace(old, self.path.name, 1) for warning in self.warnings]

    def numbers(self, role: str) -> Numbers:
        """Whether the column is stored as numbers, and of which kind."""
        return None if self.positions[role] in self._constants else self._numbers(role)

    def _numbers(self, role: str) -> Numbers:
        return None

    def checksum(self) -> str:
        """Equal files in different partitions hold different rows."""
        of_file, values = sha256(self.path.real), [each for each in self._partition if each[1]]
        return hashlib.sha256(repr((of_file, values)).encode()).hexdigest() if values else of_file

    @abstractmethod
    def place(self, row: int) -> str:
        """The file and the line or row, for a message about the data row with this 0-based number."""

    @abstractmethod
    def estimated_rows(self) -> int: ...

    @abstractmethod
    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]: ...

    def batches(self, *roles: str) -> Iterator[dict[str, Column]]:
        """These columns, or else all that are wanted, trimmed, some million cells at a time."""
        positions = {role: self.positions[role] for role in roles or self.positions}
        parts: list[dict[str, Column]] = []
        cells = 0
        for batch in prefetched(self._with_partition(positions) if self._partition else self._batches(positions)):
            parts.append({role: column.trimmed() for role, column in batch.items()})
            if (cells := cells + sum(len(column.index) for column in batch.values())) >= BATCH_CELLS // 2:
                yield _joined(parts, positions)
                cells = 0
        if cells:
            yield _joined(parts, positions)

    def first_batch(self, *roles: str) -> dict[str, Column] | None:
        """For a look at what the columns hold."""
        return next(self.batches(*roles), None)

    def _with_partition(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        stored = {role: at for role, at in positions.items() if at not in self._constants}
        # Some column must be read to count the rows.
        counted = {"": next((at for at in self.positions.values() if at not in self._constants), 0)}
        in_folders = {plain_name(name): value for name, value in self._partition if value}
        for batch in self._batches(stored or counted):
            for role, at in stored.items():
                value = in_folders.get(self.header[at])
                if value and set(batch[role].trimmed().values.to_pylist()) - {value}:
                    self.warn(
                        f"{self.path.name}: `{found_name(self.header[at])}` is both a column and in a folder's name, "
                        "and they differ. The column was used. Remove it if the folder is right."
                    )
            index = np.zeros(len(next(iter(batch.values())).index), np.int32)
            yield {
                role: batch[role] if role in stored else Column(pa.array([self._constants[at]]), index)
                for role, at in positions.items()
            }

    def distinct(self, *roles: str) -> set[str]:
        """Every value in these columns."""
        return {
            text for batch in self.batches(*roles) for column in batch.values() for text in column.values.to_pylist()
        }

    def rows(self) -> Iterator[dict[str, str]]:
        """Row by row, for small tables."""
        for batch in self.batches():
            for texts in zip(*(column.texts() for column in batch.values()), strict=True):
                yield dict(zip(batch, texts, strict=True))

    def read(self) -> dict[str, Column]:
        """Every wanted column, whole."""
        return _joined(list(self.batches()), self.positions)


def _joined(parts: list[dict[str, Column]], roles: Iterable[str]) -> dict[str, Column]:
    """Empties `parts`, so that no column is held twice."""
    columns = {role: Column.joined([part.pop(role) for part in parts]) for role in roles}
    parts.clear()
    return columns


def find_columns(header: Sequence[str], wanted: Wanted) -> dict[str, int]:
    """The position of each role that the header has a column for."""
    return _found_among({plain_name(name): at for at, name in reversed(list(enumerate(header)))}, wanted)


def _found_among(names: Mapping[str, int], wanted: Wanted) -> dict[str, int]:
    found = {role: [names[name] for name in choices if name in names] for role, choices in wanted.items()}
    return {role: positions[0] for role, positions in found.items() if positions}


def header_score(row: Sequence[str], wanted: Wanted, hints: Wanted) -> tuple[int, int]:
    """How much a row looks like the header. The names in `hints` may have wildcards."""
    names = {plain_name(name): 0 for name in set(row[:MAX_COLUMNS]) if len(name) < _LONGEST_NAME}

    def has(choice: str) -> bool:
        return choice in names or (glob.has_magic(choice) and bool(fnmatch.filter(names, choice)))

    return len(_found_among(names, wanted)), sum(any(map(has, choices)) for choices in hints.values())


def plain_name(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip(PADDING + '"').casefold())

"""Coding each distinct source code once, and numbering the code sets that result."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events.code_sharing import CodeSharing
from kgbuild.events.event_table import CodeColumns
from kgbuild.events.patients.facts import Hashes
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.tables import Column, Table

MAX_SOURCE_CODES = 1_000_000
MAX_CODE_LENGTH = 1_000
# Where a source code gives no code set.
SKIPPED, REFUSED, BLANK = -1, -2, -3


@dataclass(frozen=True)
class CodedColumn:
    """For each distinct value its place in the `SourceCodes`, and for each row its value and its code set."""

    places: NDArray[np.intp]
    index: NDArray[np.int32]
    code_set: NDArray[np.int32]


class SourceCodes:
    """Fills `code_sets` with those of one table after another. `rows` counts each source code's usable rows."""

    # For each source code of the table in hand.
    _code_set: NDArray[np.int32]
    _rows: NDArray[np.int64]
    _serial: NDArray[np.int64]

    def __init__(
        self, code_sets: list[tuple[str, ...]], siblings: dict[int, tuple[str, ...]], enough_patients: int
    ) -> None:
        self.rows: Counter[MappedCode] = Counter()
        self._code_sets, self._siblings = code_sets, siblings
        self._numbers: dict[tuple[tuple[str, ...], ...], int] = {}
        self._serials: dict[MappedCode, int] = {}
        # Where the codes of one source code can turn into others, as tests do into their levels.
        self.widen_siblings: Callable[[tuple[str, ...]], tuple[str, ...]] | None = None
        self._sharing = CodeSharing(enough_patients)
        self._start_table()

    def of(self, source: CodeColumns, columns: dict[str, Column], table: Table, first_row: int) -> CodedColumn:
        parts = [columns[role] for role in source.roles]
        values, index = distinct_rows(parts)
        self._check_limits(len(values[0]), parts[0], table, table.names[source.roles[0]], first_row)
        known = self._places[source.coder]
        keys = list(zip(*(each.to_pylist() for each in values), strict=True))
        if new := [key for key in keys if key not in known]:
            known |= {key: place for place, key in enumerate(new, start=len(self._coded))}
            self._coded += (coded := [source.coder(*key) for key in new])
            self._code_set = np.append(self._code_set, np.array(list(map(self.number, coded)), np.int32))
            self._rows = np.append(self._rows, np.zeros(len(new), np.int64))
            serials = [self._serials.setdefault(each, len(self._serials)) for each in coded]
            self._serial = np.append(self._serial, serials)
        places = np.fromiter(map(known.__getitem__, keys), np.intp, len(keys))
        return CodedColumn(places, index, self._code_set[places][index])

    def mapped(self, column: CodedColumn) -> list[MappedCode]:
        """For each of its distinct values."""
        return [self._coded[place] for place in column.places.tolist()]

    def problem(self, column: CodedColumn, row: int) -> str:
        return self._coded[column.places[column.index[row]]].problem

    def tally(self, column: CodedColumn, wanted: NDArray[np.bool_], hashes: Hashes, patient: NDArray[np.int32]) -> None:
        index = column.index if wanted.all() else column.index[wanted]
        self._rows[column.places] += np.bincount(index, minlength=len(column.places))
        self._sharing.add(self._serial[column.places], column.index, wanted, hashes, patient)

    def patients(self) -> dict[MappedCode, int]:
        """For each source code with rows, its patients, up to enough."""
        patients = self._sharing.patients().tolist()
        return {coded: patients[self._serials[coded]] for coded in self.rows}

    def finish_table(self) -> Counter[str]:
        """The table's rows that had a code but gave no event, by the reason."""
        skipped: Counter[str] = Counter()
        for coded, rows in zip(self._coded, self._rows.tolist(), strict=True):
            if rows and coded is not NO_CODE:
                self.rows[coded] += rows
                skipped[coded.skipped] += 0 if coded.codes else rows
        self._start_table()
        return +skipped

    def _start_table(self) -> None:
        self._places: defaultdict[object, dict[tuple[str, ...], int]] = defaultdict(dict)
        self._coded: list[MappedCode] = []
        self._code_set, self._rows, self._serial = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int64)

    def number(self, coded: MappedCode) -> int:
        if not coded.codes:
            return BLANK if coded is NO_CODE else REFUSED if coded.problem else SKIPPED
        siblings = coded.siblings
        if self.widen_siblings and len(group := siblings or coded.codes) > 1:
            siblings = self.widen_siblings(group)
        if (key := (coded.codes, siblings)) not in self._numbers:
            self._numbers[key] = len(self._code_sets)
            self._code_sets.append(coded.codes)
            if siblings:
                self._siblings[self._numbers[key]] = siblings
        return self._numbers[key]

    def _check_limits(self, distinct: int, codes: Column, table: Table, name: str, first_row: int) -> None:
        if max(distinct, len(self._coded), len(self.rows)) > MAX_SOURCE_CODES:
            raise InputError(
                f"{table.path}: `{name}` brings the different codes to over {MAX_SOURCE_CODES:,}, which is the limit. "
                "Check that it holds codes, not text or identifiers."
            )
        if (too_long := codes.rows_with(pc.utf8_length(codes.values).to_numpy() > MAX_CODE_LENGTH)).any():
            raise InputError(
                f"{table.place(first_row + int(too_long.argmax()))}: the code is over {MAX_CODE_LENGTH:,} characters "
                f"long, which is the limit. Check that `{name}` holds codes."
            )


def distinct_rows(columns: list[Column]) -> tuple[list[pa.Array], NDArray[np.int32]]:
    """The different combinations of the columns' values, column by column, and each row's combination."""
    values, index = [columns[0].values], columns[0].index
    for column in columns[1:]:
        combined = Column.of(pa.array(index.astype(np.int64) * len(column.values) + column.index))
        earlier, latest = np.divmod(combined.values.to_numpy(), len(column.values))
        values, index = [*(each.take(earlier) for each in values), column.values.take(latest)], combined.index
    return values, index

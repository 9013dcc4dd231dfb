"""A table whose columns are fetched once, when they are first needed, and then read from the disk."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import pyarrow as pa

from kgbuild.privacy.gate import found_name
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.clocks import Clocks, as_floats, clock_of
from kgbuild.tables.spool import SpooledColumn, is_numeric
from kgbuild.tables.table import RESULT, SAMPLE, Column, Numbers, Table, Wanted
from kgbuild.tables.typed_columns import column_as_text, result_as_text

Columns = dict[int, SpooledColumn]


class SpooledTable(Table):
    """`clocks` are the ways in which the table's maker counts time."""

    def __init__(self, path: AnyPath, header: Sequence[str], wanted: Wanted, clocks: Clocks) -> None:
        self._clocks = clocks
        super().__init__(path, header, wanted)

    @abstractmethod
    def _fetched(self, positions: set[int]) -> Columns:
        """At least these columns, in pieces of the same rows."""

    def _columns(self, positions: Iterable[int] = ()) -> Columns:
        """Those that will be needed later come along."""
        return self._fetched({*positions, *self.positions.values()}.difference(self._constants) or {0})

    def estimated_rows(self) -> int:
        return next(iter(self._columns().values())).rows

    def _numbers(self, role: str) -> Numbers:
        return self._columns()[self.positions[role]].numbers

    def batches(self, *roles: str) -> Iterator[dict[str, Column]]:
        """They are fetched here, and not by the thread that reads ahead, which Ctrl-C would not stop."""
        self._columns()
        yield from super().batches(*roles)

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        columns = self._columns(positions.values())
        readers = {role: self._reader(role, at, columns[at]) for role, at in positions.items()}
        for pieces in zip(*(columns[at] for at in positions.values()), strict=True):
            yield {role: read(piece) for (role, read), piece in zip(readers.items(), pieces, strict=True)}

    def _reader(self, role: str, position: int, column: SpooledColumn) -> Callable[[pa.Array], Column]:
        """Plain numbers in a column of dates would otherwise pass for Excel's, which start 60 or 70 years earlier."""
        where, clock = self._about(position), None
        if _holds_dates(role, self.header[position]) and column.numbers:
            filled = (as_floats(piece) for piece in column if is_numeric(piece) and piece.null_count < len(piece))
            clock = next((clock_of(numbers, self._clocks) for numbers in filled), None)
        if clock is None:
            return partial(typed_as_text, role, where)
        self.warn(
            f"{self.path.name}: `{found_name(self.header[position])}` holds plain numbers, which were read as {clock}. "
            "If they count from another day, store them as dates."
        )
        return lambda piece: column_as_text(clock.days(as_floats(piece)) if is_numeric(piece) else piece, where)

    def _about(self, position: int) -> str:
        return f"{self.path}: the `{found_name(self.header[position])}` column"


def _holds_dates(role: str, name: str) -> bool:
    """
    >>> _holds_dates("date", "birthday"), _holds_dates("date", "labresultoffset"), _holds_dates("era", "thru_dt")
    (True, False, True)
    """
    is_of_dates = role.startswith("date") or re.search("(date|_dt)$", name)
    return bool(is_of_dates) and not role.startswith(SAMPLE) and not re.search("(?<!birth)day|offset", name)


def typed_as_text(role: str, where: str, piece: pa.Array) -> Column:
    return (role.startswith(RESULT) and result_as_text(piece)) or column_as_text(piece, where)

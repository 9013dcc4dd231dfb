"""A table with roles that are worked out from its columns, such as the first of two dates that is filled in."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kgbuild.events.source_codes import distinct_rows
from kgbuild.tables import MISSING, Column, Table, Wanted
from kgbuild.tables.table import Numbers


class Derived(NamedTuple):
    """`make` gets the columns of `roles`."""

    roles: Sequence[str]
    make: Callable[..., Column]


class DerivedTable(Table):
    """It shares its roles and warnings with its source. A derived role takes the place of the source's own."""

    def __init__(self, source: Table, derived: Mapping[str, Derived]) -> None:
        self._source, self._derived = source, derived
        self.path, self.header, self.header_as_typed = source.path, source.header, source.header_as_typed
        self.positions, self.names = source.positions, source.names
        self.readings, self.warnings = source.readings, source.warnings

    def include(self, optional: Wanted) -> None:
        self._source.include(optional)

    def numbers(self, role: str) -> Numbers:
        return self._source.numbers(role)

    def checksum(self) -> str:
        return self._source.checksum()

    def place(self, row: int) -> str:
        return self._source.place(row)

    def estimated_rows(self) -> int:
        return self._source.estimated_rows()

    def batches(self, *roles: str) -> Iterator[dict[str, Column]]:
        return self._batches({role: self.positions[role] for role in roles or self.positions})

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        ways = {role: self._derived.get(role) or Derived((role,), lambda column: column) for role in positions}
        for batch in self._source.batches(*dict.fromkeys(each for way in ways.values() for each in way.roles)):
            yield {role: way.make(*map(batch.__getitem__, way.roles)) for role, way in ways.items()}


def view_of(table: Table, wanted: Wanted) -> Table:
    """The same file with other roles."""
    view = copy(table)
    view.positions, view.names, view.readings, view.warnings = {}, {}, {}, []
    view.include(wanted)
    return view


def with_first_date(table: Table, names: Sequence[str]) -> Table:
    """Each row is dated by the first of these columns that it fills. The first that the table has is its `date`."""
    present = [name for name in names if name in table.header]
    others = {f"date of choice {at}": (name,) for at, name in enumerate(present[1:], 2)}
    table.include(others)
    return DerivedTable(table, {"date": Derived(("date", *others), _first_filled)}) if others else table


def each_value(function: Callable[..., str]) -> Callable[..., Column]:
    """Makes a column by a function of a row's texts, which sees each different combination once."""

    def make(*columns: Column) -> Column:
        values, index = distinct_rows(list(columns))
        made = pa.array(map(function, *(each.to_pylist() for each in values)), pa.large_string())
        return Column(made, index).with_values(made)

    return make


def is_missing(text: str) -> bool:
    return re.fullmatch(MISSING, text) is not None


def _first_filled(first: Column, *others: Column) -> Column:
    for other in others:
        if (blank := first.matches(MISSING)).any():
            index = np.where(blank, len(first.values) + other.index, first.index).astype(np.int32)
            first = Column(pa.concat_arrays([first.values, other.values]), index).compacted()
            first = first.with_values(first.values)
    return first

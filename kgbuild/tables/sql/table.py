"""A table or the result of a query, read as a file would be."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from kgbuild.privacy.input_path import InputPath
from kgbuild.tables.clocks import Clocks
from kgbuild.tables.spool import SpooledColumn
from kgbuild.tables.spooled_table import Columns, SpooledTable
from kgbuild.tables.sql.connection import Rows
from kgbuild.tables.table import Column

_ROWS_IN_A_SAMPLE = 200_000


@dataclass
class Relation:
    """`fetch` takes the names of columns, and a number of rows or None for all. If `is_whole`, it is called once."""

    path: InputPath
    header: list[str]
    fetch: Callable[[Sequence[str], int | None], Rows]
    guard: Callable[[InputPath], AbstractContextManager[None]]
    is_whole: bool = False
    limit: int | None = None
    kept: Columns = field(default_factory=dict)

    def columns(self, positions: set[int]) -> Columns:
        """Rows may come in another order each time, so columns that were fetched apart are never used together."""
        if not positions <= self.kept.keys():
            wanted = range(len(self.header)) if self.is_whole else sorted({*positions, *self.kept})
            with self.guard(self.path):
                self.kept = self._fetched(wanted)
        return self.kept

    def _fetched(self, positions: Sequence[int]) -> Columns:
        fetched = {at: SpooledColumn() for at in positions}
        for piece in self.fetch([self.header[at] for at in positions], self.limit).pieces:
            for column, cells in zip(fetched.values(), piece, strict=True):
                column.add(*cells)
        return fetched


class DatabaseTable(SpooledTable):
    def __init__(self, relation: Relation, clocks: Clocks) -> None:
        self._relation = relation
        super().__init__(relation.path, relation.header, {}, clocks)

    def place(self, row: int) -> str:
        return f"{self.path}, row {row + 1} as the database sent them"

    def _fetched(self, positions: set[int]) -> Columns:
        return self._relation.columns(positions)

    def first_batch(self, *roles: str) -> dict[str, Column] | None:
        positions = {role: self.positions[role] for role in roles}
        if self._relation.is_whole or set(positions.values()) <= self._relation.kept.keys():
            return super().first_batch(*roles)
        sample = copy(self)
        sample.positions, sample._relation = positions, replace(self._relation, limit=_ROWS_IN_A_SAMPLE, kept={})
        return next(sample.batches(), None)

    def checksum(self) -> str:
        """Of the columns that are read, whatever the order of the rows."""
        from pandas.util import hash_array

        roles, total = sorted(self.positions, key=self.names.__getitem__), 0
        for batch in self.batches():
            rows = np.zeros(1, np.uint64)
            for column in map(batch.__getitem__, roles):
                cells = hash_array(column.values.to_numpy(zero_copy_only=False), categorize=False)[column.index]
                rows = hash_array(rows) ^ cells
            total += int(hash_array(rows).sum())
        return hashlib.sha256(repr((sorted(self.names.values()), total % 2**64)).encode()).hexdigest()

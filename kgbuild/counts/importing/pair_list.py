"""Counts as a list with one pair of codes a row."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from kgbuild.counts.importing.count_layouts import LISTS, CountLayout
from kgbuild.counts.importing.count_values import read_counts
from kgbuild.counts.importing.labels import check_code_limit
from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.tables import Column, Table, open_table
from kgbuild.tables.raw_rows import Row, column_of, in_batches


def open_list(path: Path) -> tuple[Table, CountLayout] | None:
    """The table and its layout, if its header has the columns of one."""
    table = open_table(path, {}, hints={name: (name.casefold(),) for layout in LISTS for name in layout.columns})
    for layout in LISTS:
        if all(name.casefold() in table.header for name in layout.columns):
            table.require({role: (name.casefold(),) for role, name in zip(_roles(layout), layout.columns, strict=True)})
            return table, layout
    return None


def _roles(layout: CountLayout) -> tuple[str, ...]:
    """Tables check that a role named `code` is not stored as numbers, which indices may be."""
    return layout.columns if layout.labels == "codes" else ("first", "second", "count")


def read_list(table: Table, layout: CountLayout) -> TableCells:
    roles = _roles(layout)
    parts: list[list[Column]] = [[] for _ in roles]
    for batch in table.batches():
        for part, role in zip(parts, roles, strict=True):
            part.append(batch[role])
        check_code_limit(str(table.path), max(len(batch[role].values) for role in roles[:2]))
    return _cells(layout, [Column.joined(parts.pop(0)) for _ in roles], table.place, table.warnings)


def read_listed_rows(path: Path, rows: Iterator[Row], positions: Sequence[int], layout: CountLayout) -> TableCells:
    """For a list whose header is missing, or is one field short."""
    parts: list[list[Column]] = [[] for _ in positions]
    numbers = []
    for batch in in_batches(rows, len(positions)):
        numbers.append(np.array([line for line, _ in batch]))
        for part, position in zip(parts, positions, strict=True):
            part.append(column_of([fields[position] for _, fields in batch]))
    lines = np.concatenate(numbers)
    return _cells(layout, [Column.joined(part) for part in parts], lambda row: f"{path}, line {lines[row]}", [])


def _cells(layout: CountLayout, columns: list[Column], place: Callable[[int], str], warnings: list[str]) -> TableCells:
    first, second, count = columns
    filled = ~(first.matches("") & second.matches("") & count.matches(""))
    count = Column(count.values, count.index[filled])
    both = Column.joined([Column(each.values, each.index[filled]) for each in (first, second)])
    ends = both.index.reshape(2, -1)

    def where(row: int) -> str:
        one, other = both.text(row), both.text(ends.shape[1] + row)
        return f"{place(int(np.flatnonzero(filled)[row]))}: the pair of {one} and {other}"

    counts = read_counts(count, where)
    seen = counts > 0
    return TableCells(
        layout,
        both.values.to_pylist(),
        ends[0][seen],
        ends[1][seen],
        counts[seen],
        lambda cell: place(int(np.flatnonzero(filled)[seen][cell])),
        len(counts),
        warnings,
    )

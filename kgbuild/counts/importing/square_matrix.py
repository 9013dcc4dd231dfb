"""Counts as a square matrix, with or without labels and a corner cell."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kgbuild.counts.importing.count_layouts import MATRIX
from kgbuild.counts.importing.count_values import ABSENT, read_counts, whole_number
from kgbuild.counts.importing.labels import check_code_limit
from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.errors import InputError
from kgbuild.tables.raw_rows import Row, column_of, in_batches, trimmed

_Part = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]

_MARGINS = ("sum", "all", "total", "grand total")
_RENAMED_BY_R = re.compile(r"(?:PheCode|RXNORM|CCS|LOINC)\..+|X[0-9.]+", re.IGNORECASE)


def read_matrix(path: Path, top: Row, second: Row, rest: Iterator[Row]) -> TableCells:
    """Only the shape tells whether the first row and column are labels, so they are set aside until it is known."""
    header, width = [trimmed(field) for field in top[1]], len(second[1])
    check_code_limit(path, width - 1)
    header = [""] * (width - len(header)) + header
    lines: list[int] = []
    side: list[str] = []
    parts: list[_Part] = []

    def cells_of(texts: list[str], columns: range, first_row: int) -> _Part:
        def where(cell: int) -> str:
            row, column = first_row + cell // len(columns), columns[cell % len(columns)]
            if row < 0:
                return f"{path}, line {top[0]}: column {column + 1}"
            label = (
                side[row] if not header[0] or (side[row] not in ABSENT and whole_number(side[row]) is None) else None
            )
            return f"{path}, line {lines[row]}: the pair of {label or header[min(row, width - 1)]} and {header[column]}"

        counts = read_counts(column_of(texts), where, absent=ABSENT)
        rows, offsets = np.divmod(np.flatnonzero(counts).astype(np.int32), len(columns))
        return rows + first_row, offsets + columns.start, counts[counts > 0]

    for batch in in_batches(chain([second], rest), width):
        lines += [line for line, _ in batch]
        side += [trimmed(fields[0]) for _, fields in batch]
        if len(lines) > width:
            break
        texts = list(chain.from_iterable(fields[1:] for _, fields in batch))
        parts.append(cells_of(texts, range(1, width), len(lines) - len(batch)))
    if len(lines) not in (width - 1, width):
        rows = f"more than {width:,}" if len(lines) > width else f"{len(lines):,}"
        raise NotSquareError(f"it has {width:,} columns and {rows} rows under the first")

    bare = len(lines) < width and whole_number(header[0]) is not None
    labelled = len(lines) < width and not bare
    if not labelled:
        parts.append(cells_of(side, range(1), 0))
    if bare:
        parts.append(cells_of(header, range(width), -1))
    row, column, counts = map(np.concatenate, zip(*parts, strict=True))
    labels = header[labelled:]
    positional = bare or (labels == _numbered("V", len(labels)) and (not labelled or side == _numbered("", len(side))))
    if positional:
        labels, order = [str(number) for number in range(len(labels))], np.arange(len(labels))
    elif labelled:
        labels, order = _matched(path, header, side, lines)
    else:
        order = np.arange(width)
        _check_not_renamed(path, labels)
    if labels[-1].casefold() in _MARGINS:
        raise InputError(f"{path}: the last row and column, {labels[-1]!r}, look like sums. Remove them.")

    def place(cell: int) -> str:
        return f"{path}, line {top[0] if row[cell] < 0 else lines[row[cell]]}"

    first = order.astype(np.int32)[row + bare]
    return TableCells(MATRIX, labels, first, column - labelled, counts, place, len(labels), [], positional)


class NotSquareError(Exception):
    """The table is no matrix; the caller knows what else it could have been."""


def _numbered(prefix: str, size: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(size)]


def _matched(path: Path, header: list[str], side: list[str], lines: list[int]) -> tuple[list[str], NDArray[np.int64]]:
    """The columns' labels, and the column of each row."""
    corner, *top = header
    in_order = np.arange(len(top))
    position = {label: number for number, label in enumerate(top)}
    if len(position) < len(top):
        twice = next(label for number, label in enumerate(top) if position[label] != number)
        raise InputError(f"{path} has two columns named {twice!r}. Give each code one row and one column.")
    if [label.casefold() for label in side] == [label.casefold() for label in top]:
        return side, in_order
    if sorted(side) == sorted(top):
        return top, np.array([position[label] for label in side])
    # R's data frames respell or replace column names, and R and pandas number the rows that have none.
    if top in (_numbered("V", len(top)), _numbered("X", len(top)), [_as_r_name(label) for label in side]):
        return side, in_order
    if not corner and side in (_numbered("", len(top)), [str(number) for number in in_order]):
        _check_not_renamed(path, top)
        return top, in_order
    row = next(row for row, label in enumerate(side) if label not in position or label in side[:row])
    raise InputError(
        f"{path}, line {lines[row]}: the row {side[row]!r} has no column of its own. "
        "A matrix needs the same codes down the side as across the top, and a row for each."
    )


def _as_r_name(label: str) -> str:
    return re.sub(r"[^\w.]", ".", label if label[:1].isalpha() else f"X{label}")


def _check_not_renamed(path: Path, labels: list[str]) -> None:
    if all(_RENAMED_BY_R.fullmatch(label) or ("." in label and ":" not in label) for label in labels) and (
        renamed := next(filter(_RENAMED_BY_R.fullmatch, labels), None)
    ):
        raise InputError(
            f"{path}: R has respelled the codes in the header, such as {renamed}. "
            "Write the matrix with its row names, or make the data frame with check.names = FALSE."
        )

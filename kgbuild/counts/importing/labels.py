"""From what a table calls its rows and columns to codes."""

from collections.abc import Container, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kgbuild.codes import normalise_code
from kgbuild.counting.limits import MAX_CODES
from kgbuild.counts.importing.count_values import whole_number
from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary

_GIVE_AN_INDEX = "Give --dictionary a table with an `index` or `WordIndex` column beside `code` or `feature_id`."


def check_code_limit(table: str | Path, codes: int) -> None:
    if codes > MAX_CODES:
        raise InputError(
            f"{table} has {codes:,} codes or more, and the limit is {MAX_CODES:,}. "
            "Leave out the rare ones, or roll the codes up to broader ones."
        )


def resolve_labels(table: str, cells: TableCells, dictionary: Dictionary) -> tuple[list[str], NDArray[np.int32]]:
    """The codes in order, and each label's position among them."""
    used = np.zeros(len(cells.labels), bool)
    used[cells.first] = used[cells.second] = True
    check_code_limit(table, int(used.sum()))
    labels = {int(number): cells.labels[number] for number in np.flatnonzero(used)}
    index = {_plain(key): code for key, code in dictionary.codes.items()}

    def place(number: int) -> str:
        return cells.place(int(((cells.first == number) | (cells.second == number)).argmax()))

    if cells.positional:
        listed = _in_position(table, len(cells.labels), index)
        codes, keys = {number: listed[number] for number in labels}, labels
    elif _are_indices(table, cells, list(labels.values()), index, dictionary.names):
        if not index:
            raise InputError(f"{table} gives its codes as indices, and nothing says what they mean. {_GIVE_AN_INDEX}")
        keys = {number: _plain(label) for number, label in labels.items()}
        if (missing := next((number for number, key in keys.items() if key not in index), None)) is not None:
            raise InputError(
                f"{place(missing)}: the dictionary has no index {labels[missing]!r}. Give the dictionary that was "
                "made with these counts, and check that both start from 0, or both from 1."
            )
        codes = {number: index[key] for number, key in keys.items()}
    else:
        codes = keys = {number: normalise_code(label) for number, label in labels.items()}

    key_of: dict[str, str] = {}
    for number, code in codes.items():
        if not code:
            raise InputError(f"{place(number)}: a count has no code. Fill the code in, or remove the count.")
        if key_of.setdefault(code, keys[number]) != keys[number]:
            raise InputError(
                f"{place(number)}: the dictionary gives {code} two indices, {key_of[code]} and {keys[number]}. "
                "Give each its own code, or add their counts up under one."
            )
    position = {code: number for number, code in enumerate(sorted(key_of))}
    return list(position), np.array([position.get(codes.get(each, ""), -1) for each in range(len(used))], np.int32)


def _plain(label: str) -> str:
    """R writes the index 100000 as 1e+05, and pandas can write 7 as 7.0."""
    return label if (number := whole_number(label)) is None else str(number)


def _are_indices(
    table: str, cells: TableCells, labels: list[str], index: Mapping[str, str], named: Container[str]
) -> bool:
    numbers = [number for label in labels if (number := whole_number(label)) is not None]
    if cells.layout.labels != "either":
        return cells.layout.labels == "indices" and (bool(numbers) or labels[0] in index)
    if len(numbers) < len(labels):
        return False
    if not index:
        # Real codes do not run from 0 or 1 with hardly a gap, unless the dictionary names them so.
        in_a_run = min(numbers) <= 1 and max(numbers) <= 2 * len(cells.labels)
        return in_a_run and not all(label in named for label in labels)
    if not set(labels) <= set(index.values()):
        return True
    if all(_plain(label) in index for label in labels) and any(index[_plain(label)] != label for label in labels):
        raise InputError(
            f"{table}: its labels could be the dictionary's indices or its codes. If they are codes, remove the "
            "dictionary's index column; if not, give the codes a prefix."
        )
    return False


def _in_position(table: str, size: int, index: Mapping[str, str]) -> list[str]:
    for start in (0, 1):
        if set(index) == set(keys := [str(start + number) for number in range(size)]):
            return [index[key] for key in keys]
    raise InputError(
        f"{table} is a matrix of {size:,} rows with no codes on them. {_GIVE_AN_INDEX} "
        f"It must number exactly those rows, from 0 or from 1, and now numbers {len(index):,}."
    )

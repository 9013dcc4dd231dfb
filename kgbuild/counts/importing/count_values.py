"""Counts as R, NumPy and spreadsheets write them."""

import re
from collections.abc import Callable
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.tables import Column

ABSENT = ("", "NA", "NaN", "nan")

LARGEST_COUNT = 10**15
_NUMBER = re.compile(r"\+?[0-9]+(?:[.,][0-9]*)?(?:[eE][+-]?[0-9]{1,3})?")
# 1,000 and 1.000 are one to some and a thousand to others.
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([ '\u2019\u00a0\u202f.,])[0-9]{3}(?:\1[0-9]{3})*")


def whole_number(text: str) -> int | None:
    """The whole number, 0 or more, that the text can only mean.

    >>> [whole_number(text) for text in ("12.0", "1e+05", "1 234", "1,234,567", "1,234", "1.000", "2.5", "-1")]
    [12, 100000, 1234, 1234567, None, None, None, None]
    """
    if _AMBIGUOUS.fullmatch(text):
        return None
    if grouped := _THOUSANDS.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if number < LARGEST_COUNT and number == int(number) else None


def read_counts(column: Column, where: Callable[[int], str], *, absent: tuple[str, ...] = ()) -> NDArray[np.int64]:
    """Each row's count. Texts in `absent` are 0. `where` names a row's place and pair."""
    digits = pc.replace_substring_regex(column.values, r"^([0-9]+)\.0$", r"\1")
    plain = pc.match_substring_regex(digits, "^[0-9]{1,15}$")
    numbers = pc.if_else(plain, digits, "-1").cast(pa.int64()).to_numpy().copy()
    others = np.flatnonzero(numbers < 0)
    for position, text in zip(others, column.values.take(others).to_pylist(), strict=True):
        if (number := 0 if text in absent else whole_number(text)) is not None:
            numbers[position] = number
    counts = numbers[column.index]
    if (counts < 0).any():
        row = int((counts < 0).argmax())
        raise InputError(f"{where(row)} has the count {column.text(row)[:40]!r}, {_fault(column.text(row))}")
    return counts


def _fault(text: str) -> str:
    if _AMBIGUOUS.fullmatch(text):
        return "which could have a thousands separator or a decimal mark. Write the counts as plain digits."
    if text.startswith(("-", "\u2212", "(")):
        return "which is negative. Give the counts themselves, not PMI or differences."
    if text.startswith("<") or text in (*ABSENT, "*"):
        return "which is no number. If small counts were hidden, write 0 for each, and tell `infer` with --min-cell."
    return (
        f"which is not a whole number from 0 to {LARGEST_COUNT:,}. Give the counts themselves, not weights or shares."
    )

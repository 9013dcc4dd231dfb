"""From a database's values to typed columns."""

import json
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from types import NoneType
from typing import Any, NamedTuple
from uuid import UUID

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.tables.table import Numbers
from kgbuild.tables.typed_columns import cell_as_text, numbers_in_cells

_TEXT = pa.large_string()
_TYPES = {frozenset({str}): _TEXT, frozenset({int}): pa.int64(), frozenset({float}): pa.float64()}


class Cells(NamedTuple):
    """Some rows of a column. `numbers` is for text that was made from numbers."""

    values: pa.Array
    numbers: Numbers = None


def from_objects(cells: Sequence[Any]) -> Cells:
    kinds = frozenset(map(type, cells)) - {NoneType} or frozenset({str})
    if kinds in _TYPES:
        with suppress(OverflowError):
            return Cells(pa.array(cells, _TYPES[kinds], from_pandas=True))
    if kinds == {Decimal}:
        return from_decimals(pa.array([None if each is None else f"{each:f}" for each in cells], _TEXT))
    # In SQLite each cell has its own type, and a column may turn the text 250.00 into a number but leave V58.67.
    numbers = numbers_in_cells([each for each in cells if type(each) in (int, float)]) if kinds & {int, float} else None
    return Cells(pa.array([None if each is None else _as_text(each) for each in cells], _TEXT), numbers)


def from_decimals(texts: pa.Array) -> Cells:
    texts = pc.replace_substring_regex(texts, r"\.0*$", "")
    has_fraction = pc.any(pc.match_substring(texts, ".")).as_py()
    return Cells(texts, None if texts.null_count == len(texts) else "fractions" if has_fraction else "whole")


def _as_text(cell: object) -> str:
    if isinstance(cell, bytes | bytearray | memoryview):
        raw = bytes(cell)
        if raw.isascii() and (text := raw.decode()).isprintable():
            return text
        return str(UUID(bytes=raw)) if len(raw) == 16 else raw.hex()
    return json.dumps(cell, ensure_ascii=False, default=str) if isinstance(cell, list | dict) else cell_as_text(cell)

"""Typed columns turned into the text that a CSV would hold."""

from datetime import date, datetime, time, timedelta
from numbers import Real
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.support.bounded_json import parse_json
from kgbuild.tables.table import Column, Numbers
from kgbuild.tables.typed_dates import SECONDS_A_DAY, TICKS_A_SECOND, Calendar, days_as_text, local_days

# A spreadsheet keeps 15 digits.
_EXACT_IN_A_CELL = 1e15
_USUAL_CALENDAR = Calendar()
_PERIOD = "pandas.period"


def numbers_of_type(kind: pa.DataType) -> Numbers:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "fractions"
    return "whole" if pa.types.is_integer(kind) else None


def column_as_text(array: pa.Array, where: str, calendar: Calendar = _USUAL_CALENDAR) -> Column:
    """`where` names the file and the column, for a message."""
    if pa.types.is_timestamp(array.type):
        array = local_days(array, calendar.zone)
    if isinstance(array, pa.ExtensionArray):
        if array.type.extension_name == _PERIOD:
            return _periods_as_text(array.storage, array.type.__arrow_ext_serialize__())
        array = array.storage
    if pa.types.is_string_view(array.type):
        array = array.cast(pa.large_string())
    if pa.types.is_dictionary(array.type):
        values = pa.concat_arrays([array.dictionary, pa.nulls(1, array.dictionary.type)])
        index = pc.fill_null(array.indices.cast(pa.int32()), len(array.dictionary))
        column = Column(values, index.to_numpy()).compacted()
    else:
        column = _of_close_numbers(array) or Column.of(array)
    values = column.values
    if pa.types.is_timestamp(values.type):
        values = local_days(values, calendar.zone)
    if pa.types.is_date32(values.type):
        values = days_as_text(values, calendar)
    if pa.types.is_duration(values.type):
        ticks = values.view(pa.int64()).cast(pa.float64(), safe=False)
        values = pc.divide(ticks, float(SECONDS_A_DAY * TICKS_A_SECOND[values.type.unit]))
    if values.type == pa.binary(16):
        values = pa.array([each and str(UUID(bytes=each)) for each in values.to_pylist()], pa.string())
    if pa.types.is_decimal(values.type):
        values = pa.array([None if each is None else f"{each:f}" for each in values.to_pylist()], pa.string())
        values = pc.replace_substring_regex(values, r"\.0*$", "")
    if pa.types.is_floating(values.type):
        values = _floats_as_text(values, where)
    return Column(values.cast(pa.large_string()), column.index)


def result_as_text(array: pa.Array) -> Column | None:
    """Measurements that are stored as floating-point numbers, however large. None for any other type."""
    if array.type not in (pa.float32(), pa.float64()):
        return None
    column = Column.of(array)
    return Column(column.values.cast(pa.large_string()), column.index)


def field_as_text(array: pa.Array, field: pa.Field, where: str, calendar: Calendar) -> Column:
    """Until pandas has told Arrow of its types, only the field says that whole numbers stand for periods."""
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") == _PERIOD.encode() and pa.types.is_integer(array.type):
        return _periods_as_text(array, notes[b"ARROW:extension:metadata"])
    return column_as_text(array, where, calendar)


def cell_as_text(cell: object) -> str:
    """A value from a column that mixes types. A number too long to be exact is written as a spreadsheet shows it."""
    if isinstance(cell, float):
        if abs(cell) >= _EXACT_IN_A_CELL:
            return f"{cell:.14E}"
        return str(int(cell)) if cell.is_integer() else repr(float(cell))
    if isinstance(cell, timedelta):
        return cell_as_text(cell / timedelta(days=1))
    return (cell.date() if isinstance(cell, datetime) else cell).isoformat() if isinstance(cell, date) else str(cell)


def numbers_in_cells(cells: list[object]) -> Numbers:
    """A spreadsheet takes some codes for dates or times, which loses as much as a fraction does."""
    typed = {cell for cell in cells if isinstance(cell, Real | date | time)}
    if not typed:
        return None
    return "whole" if all(isinstance(cell, Real) and float(cell).is_integer() for cell in typed) else "fractions"


def inexact_numbers(where: str) -> InputError:
    return InputError(
        f"{where} holds floating-point numbers too large to be exact, so different values may have become one. "
        "Export it again as text or as integers."
    )


def _periods_as_text(ordinals: pa.Array, description: bytes) -> Column:
    """pandas counts periods from 1970, so as numbers they would pass for offsets or for Excel's dates."""
    import pandas as pd

    column, length = Column.of(ordinals), parse_json(description)["freq"]
    texts = [None if each is None else str(pd.Period(ordinal=each, freq=length)) for each in column.values.to_pylist()]
    return Column(pa.array(texts, pa.large_string()), column.index)


def _of_close_numbers(array: pa.Array) -> Column | None:
    """Days and serial numbers lie close together, so a subtraction does for a hash table."""
    if array.type not in (pa.int32(), pa.int64(), pa.date32()) or array.null_count or not len(array):
        return None
    numbers = (array.view(pa.int32()) if array.type == pa.date32() else array).to_numpy()
    least, most = int(numbers.min()), int(numbers.max())
    if most - least > len(numbers):
        return None
    values = pa.array(np.arange(most - least + 1, dtype=numbers.dtype) + least).view(array.type)
    return Column(
        values, np.subtract(numbers, least, out=np.empty(len(numbers), np.int32), casting="unsafe")
    ).compacted()


def _floats_as_text(values: pa.Array, where: str) -> pa.Array:
    """pandas stores whole numbers as floats once one is missing; they must read as they would in a CSV."""
    values = pc.if_else(pc.is_nan(values), None, values)
    exact_below = 2 ** (53 if values.type == pa.float64() else 24)
    if pc.any(pc.greater_equal(pc.abs(values), float(exact_below))).as_py():
        raise inexact_numbers(where)
    whole = pc.floor(values)
    return pc.if_else(pc.equal(whole, values), whole.cast(pa.int64()).cast(pa.string()), values.cast(pa.string()))

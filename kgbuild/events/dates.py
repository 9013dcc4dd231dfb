"""From the text of a date or day column to whole days."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.tables import Column

UNREADABLE = np.iinfo(np.int32).min
PLACEHOLDER = UNREADABLE + 1

_TIME_OF_DAY = r"(?i)(T|,?\s+|:)[0-2]?\d:[0-5]\d(:[0-6]\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT)?\s*([+-]\d\d(:?\d\d)?)?$"
_OFFSET = re.compile(r"([+-]?[0-9]{1,7})(?:[.,]0{1,2})?")
_EXCEL_SERIAL = re.compile(r"([1-9][0-9]{4})(?:[.,][0-9]+)?")
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:([0-9]{2})([0-9]{2})(?:\.0)?|[-/.]([0-9]{1,2})[-/.]([0-9]{1,2}))")
_THREE_NUMBERS = re.compile(r"([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})")
_DAY_THEN_MONTH_NAME = re.compile(r"(?P<day>[0-9]{1,2})[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>[0-9]{4}|[0-9]{2})")
_MONTH_NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>[0-9]{1,2})[-/, ]+(?P<year>[0-9]{4}|[0-9]{2})")
# Spelled out because strptime's month names follow the machine's locale.
_MONTHS = [
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
]
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
# Exports write "no date" as 0001-01-01 or 9999-12-31.
_YEARS = range(1000, 9000)
# They also write it as the day on which their software's calendar starts.
_EPOCHS = [
    date.fromisoformat(day).toordinal()
    for day in ("1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01")
]


@dataclass(frozen=True)
class Days:
    """A day for each row, UNREADABLE or PLACEHOLDER. Calendar days and offsets must not be mixed."""

    days: NDArray[np.int32]
    are_offsets: bool


def read_days(column: Column, *, offsets_allowed: bool, date_format: str | None, place: Callable[[int], str]) -> Days:
    """Read each distinct value once. A time of day is dropped, which leaves the local calendar day."""
    if date_format is not None and re.search("%[HIXc]", date_format):
        dates = column
    else:
        dates = column.with_values(pc.replace_substring_regex(column.values, _TIME_OF_DAY, ""))
    texts: list[str] = dates.values.to_pylist()
    are_offsets = False
    if date_format is not None:
        days = [_formatted_day(text, date_format) for text in texts]
    else:
        offsets = [int(match[1]) if (match := _OFFSET.fullmatch(text)) else None for text in texts]
        are_offsets = offsets_allowed and any(offset is not None for offset in offsets)
        days = offsets if are_offsets else _calendar_days(texts, lambda value: place(_first_row(dates, value)))
    distinct = np.array([UNREADABLE if day is None else day for day in days], np.int32)
    if not are_offsets:
        distinct[np.isin(distinct, _placeholders(distinct))] = PLACEHOLDER
    return Days(distinct[dates.index], are_offsets)


def _placeholders(days: NDArray[np.int32]) -> list[int]:
    """The epochs that lie over a year before all real dates. In records shifted to start at one, it is a real day."""
    real = days[~np.isin(days, [UNREADABLE, *_EPOCHS])]
    return [epoch for epoch in _EPOCHS if len(real) and epoch < real.min() - 365]


def _first_row(column: Column, value: int) -> int:
    return int(np.argmax(column.index == value))


def _formatted_day(text: str, date_format: str) -> int | None:
    try:
        return datetime.strptime(text, date_format).toordinal()
    except (ValueError, re.error):
        return None


def _calendar_days(texts: list[str], place: Callable[[int], str]) -> list[int | None]:
    days = [_unambiguous_day(text.casefold()) for text in texts]
    numbers = {value: match.groups() for value, text in enumerate(texts) if (match := _THREE_NUMBERS.fullmatch(text))}
    readings = {
        order: {
            value: day
            for value, parts in numbers.items()
            if (day := _day(parts[year], parts[month], parts[day_of_month])) is not None
        }
        for order, (year, month, day_of_month) in _ORDERS.items()
    }
    best_order = max(readings, key=lambda order: len(readings[order]))
    best = readings[best_order]
    for order, reading in readings.items():
        if len(reading) == len(best) and reading != best:
            value = next(value for value in best if reading.get(value) != best[value])
            raise InputError(
                f"{place(value)}: the date {texts[value]!r} could be {best_order} or {order}, and the rest of the "
                "column does not settle it. Give --date-format, such as %d/%m/%Y or %m/%d/%Y."
            )
        if others := reading.keys() - best.keys():
            value = min(others)
            raise InputError(
                f"{place(value)}: the date {texts[value]!r} is {order}, but most of the column is {best_order}. "
                "Export the dates again in one format, best YYYY-MM-DD, or give --date-format."
            )
    return [best.get(value, day) for value, day in enumerate(days)]


def _unambiguous_day(text: str) -> int | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return _day(*filter(None, match.groups()))
    if match := _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + int(match[1])
    if match := _DAY_THEN_MONTH_NAME.fullmatch(text) or _MONTH_NAME_THEN_DAY.fullmatch(text):
        month = next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(match["month"])), 0)
        return _day(match["year"], str(month), match["day"])
    return None


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    try:
        return date(int(year), int(month), int(day)).toordinal() if int(year) in _YEARS else None
    except ValueError:
        return None

"""From the text of a date or day column to whole days."""

import re
from collections.abc import Callable
from datetime import date, datetime

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events.patient_ids import numbers_in_full
from kgbuild.privacy.gate import form_of
from kgbuild.settings import ReadSettings
from kgbuild.tables import MISSING, Column, Table

UNREADABLE = np.iinfo(np.int32).min
NO_DATE = UNREADABLE + 1

_TIME_OF_DAY = r"(?i)(T|,?\s+|:)[0-2]?\d:[0-5]\d(:[0-6]\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT)?\s*([+-]\d\d(:?\d\d)?)?$"
_USUAL_TIMESTAMP = r"^\d{4}-\d\d-\d\d[T ][0-2]\d:[0-5]\d:[0-6]\d(\.\d+)?(Z|[+-]\d\d:\d\d)?$"
_ORACLE_TIMESTAMP = r"^(\d\d-\w{3}-\d{2,4}) \d\d\.\d\d\.\d\d(\.\d+)?( [AP]M)?$"
_HL7_TIMESTAMP = r"^((19|2[0-2])\d{2}[01]\d[0-3]\d)[0-2]\d[0-5]\d([0-6]\d(\.\d+)?)?([+-]\d{4})?$"
_LIKE_AN_IDENTIFIER = re.compile(r"(?!(19|2[0-2])[0-9]{6}$).*([0-9]{5}|[0-9]{3}-[0-9]{2}-[0-9]{4})")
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
    for day in ("1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01")
]


class DayReader:
    """Reads a table's `date` role batch by batch, each distinct value once. A time of day is dropped.

    Day and month order, and whether an epoch is a real day, depend on the whole column. The first batch that raises
    either question has the whole column gone through.
    """

    def __init__(self, table: Table, settings: ReadSettings, *, offsets_allowed: bool) -> None:
        self._table, self._format = table, settings.date_format
        self.are_offsets: bool | None = None if offsets_allowed and self._format is None else False
        self._known: dict[str, int] = {}

    def read(self, column: Column) -> NDArray[np.int32]:
        """A day for each row, or NO_DATE or UNREADABLE."""
        dates = self._without_time(column)
        texts: list[str] = dates.values.to_pylist()
        if self.are_offsets is None and any(re.search("[0-9]", text) for text in texts):
            self.are_offsets = any(map(_OFFSET.fullmatch, texts))
        if new := [text for text in texts if text not in self._known]:
            days = self._without_the_rest(new)
            self._known |= self._read_whole_column() if days is None else zip(new, days.tolist(), strict=True)
        return np.fromiter(map(self._known.__getitem__, texts), np.int32, len(texts))[dates.index]

    def unreadable(self, column: Column, rows: NDArray[np.bool_], first_row: int) -> InputError:
        if self._format is not None:
            expected, cure = f"a date in the format {self._format}", "Correct it or --date-format"
        elif self.are_offsets:
            expected, cure = "a whole number of days", "Correct it"
        else:
            expected, cure = "a date", "Write it as YYYY-MM-DD or give --date-format (day offsets go in a `day` column)"
        row, number = int(rows.argmax()), int(rows.sum())
        others = f" At least {number - 1:,} more row(s) have the same fault." if number > 1 else ""
        value = repr(column.text(row)[:40])
        if number > max(2, len(rows) // 2) or _LIKE_AN_IDENTIFIER.match(column.text(row)):
            # Probably the wrong column, and then its values may be patient identifiers.
            others += " Check that the columns are the right way round."
            value = f"a value of the form {form_of(value)}"
        return InputError(
            f"{self._table.place(first_row + row)}: cannot read {value} as {expected}.{others} "
            f"{cure}, or leave such rows out with --skip-bad-rows."
        )

    def _without_time(self, column: Column) -> Column:
        values = column.values
        if not pc.all(pc.string_is_ascii(values)).as_py():
            values = pc.utf8_normalize(values, "NFKC")
        if self._format is None or not re.search("%[HIXc]", self._format):
            # Nearly every timestamp is distinct, and cutting is far quicker than searching.
            usual = pc.match_substring_regex(values, _USUAL_TIMESTAMP)
            column = column.with_values(pc.if_else(usual, pc.utf8_slice_codeunits(values, 0, 10), values))
            values = pc.replace_substring_regex(column.values, _TIME_OF_DAY, "")
            for timestamp in (_ORACLE_TIMESTAMP, _HL7_TIMESTAMP):
                values = pc.replace_substring_regex(values, timestamp, r"\1")
        return column.with_values(numbers_in_full(values))

    def _without_the_rest(self, texts: list[str]) -> NDArray[np.int32] | None:
        if self.are_offsets:
            return _with_gaps(texts, [int(match[1]) if (match := _OFFSET.fullmatch(text)) else None for text in texts])
        if self._format is None and any(map(_THREE_NUMBERS.fullmatch, texts)):
            return None
        days = self._days(texts, str)
        return None if np.isin(days, _EPOCHS).any() else days

    def _read_whole_column(self) -> dict[str, int]:
        first_rows: dict[str, int] = {}
        rows_before = 0
        for batch in self._table.batches("date"):
            dates = self._without_time(batch["date"])
            for value, row in zip(*np.unique(dates.index, return_index=True), strict=True):
                first_rows.setdefault(dates.values[int(value)].as_py(), rows_before + int(row))
            rows_before += len(dates.index)
        texts = list(first_rows)
        days = self._days(texts, lambda value: self._table.place(first_rows[texts[value]]))
        self._remove_placeholders(days)
        return dict(zip(texts, days.tolist(), strict=True))

    def _remove_placeholders(self, days: NDArray[np.int32]) -> None:
        """An epoch over a year from all other dates is no date. In records shifted to start at one, it is real."""
        real = days[~np.isin(days, [UNREADABLE, NO_DATE, *_EPOCHS])]
        epochs = np.intersect1d(days, _EPOCHS).tolist()
        if len(real):
            days[np.isin(days, [epoch for epoch in epochs if np.abs(real - epoch).min() > 365])] = NO_DATE
        elif epochs:
            self._table.warn(
                f"{self._table.path.name}: every date is {' or '.join(str(date.fromordinal(day)) for day in epochs)}, "
                'which exports also write for "no date". It was taken as a real day, so the codes of each patient '
                "occur together. If the dates were lost, export them again or leave this file out."
            )

    def _days(self, texts: list[str], place: Callable[[int], str]) -> NDArray[np.int32]:
        if self._format is None:
            return _with_gaps(texts, _calendar_days(texts, place))
        return _with_gaps(texts, [_formatted_day(text, self._format) for text in texts])


def _with_gaps(texts: list[str], days: list[int | None]) -> NDArray[np.int32]:
    filled = [
        day if day is not None else NO_DATE if re.fullmatch(MISSING, text) else UNREADABLE
        for text, day in zip(texts, days, strict=True)
    ]
    return np.array(filled, np.int32)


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

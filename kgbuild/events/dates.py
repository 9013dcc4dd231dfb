"""From the text of a date or day column to whole days."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events.patient_ids import numbers_in_full
from kgbuild.events.placeholder_dates import NEVER_A_DAY, PLACEHOLDER_YEARS, USUAL_PLACEHOLDERS, lone_placeholders
from kgbuild.privacy.gate import quoted
from kgbuild.settings import ReadSettings
from kgbuild.support.arrays import Int32s
from kgbuild.tables import MISSING, Column, Table

UNREADABLE = np.iinfo(np.int32).min
NO_DATE = UNREADABLE + 1

_TIME_OF_DAY = r"(?i)(T|,?\s+|:)[0-2]?\d:[0-5]\d(:[0-6]\d([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT)?\s*([+-]\d\d(:?\d\d)?)?$"
_USUAL_TIMESTAMP = r"^\d{4}-\d\d-\d\d[T ][0-2]\d:[0-5]\d:[0-6]\d(\.\d+)?(Z|[+-]\d\d:\d\d)?$"
_ORACLE_TIMESTAMP = r"^(\d\d-\w{3}-\d{2,4}) \d\d\.\d\d\.\d\d(\.\d+)?( [AP]M)?$"
_HL7_TIMESTAMP = r"^((19|2[0-2])\d{2}[01]\d[0-3]\d)[0-2]\d[0-5]\d([0-6]\d(\.\d+)?)?([+-]\d{4})?$"
_LIKE_A_DATE = re.compile(
    r"(?i)(1[89]|2[0-2])[0-9]{2}([-/.][0-9]{1,2}){2}|"
    r"[0-9]{1,2}([-/.][0-9]{1,2}[-/.]|[-/. ]?[a-z]{3}[-/. ]?)(1[89]|2[0-2])[0-9]{2}"
)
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
_YEARS = range(1000, 9000)
_TABLES_CONSULTED = 100
SHORT_YEARS = "with two-digit years"


class DayReader:
    """Reads a table's `date` role batch by batch, each distinct value once. A time of day is dropped.

    Day and month order, and whether a usual placeholder is a real day, depend on the whole column. The first batch that
    raises either question has the whole column gone through. If it has only such days, the days `elsewhere` decide.
    """

    def __init__(
        self,
        table: Table,
        settings: ReadSettings,
        *,
        offsets_allowed: bool,
        elsewhere: Callable[[], Int32s] | None = None,
    ) -> None:
        self._table, self._format, self._elsewhere = table, settings.date_format, elsewhere
        self._missing = {
            int(day) if _OFFSET.fullmatch(day) else date.fromisoformat(day).toordinal()
            for day in settings.missing_dates
        }
        self._order = ""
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
            known = self._read_whole_column() if days is None else dict(zip(new, days.tolist(), strict=True))
            self._known |= {text: NO_DATE if day in self._missing else day for text, day in known.items()}
            self._describe(known)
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
        value = repr(text) if _LIKE_A_DATE.fullmatch(text := column.text(row)) else quoted(text)
        if value != repr(text):
            others += " Check that the columns are the right way round."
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
        return None if np.isin(days, USUAL_PLACEHOLDERS).any() else days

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

    def _remove_placeholders(self, days: Int32s) -> None:
        others = days[_is_real(days)]
        if not len(others) and self._elsewhere and np.isin(days, USUAL_PLACEHOLDERS).any():
            others = self._elsewhere()
        if len(others):
            if len(lone := lone_placeholders(days, others)):
                days[np.isin(days, lone)] = NO_DATE
                self._warn_of_placeholders(_listed(lone, "and"))
        elif len(usual := np.intersect1d(days, USUAL_PLACEHOLDERS)):
            self._table.warn(
                f"{self._table.path.name}: every date is {_listed(usual, 'or')}, "
                'which exports also write for "no date". It was taken as a real day, so the codes of each patient '
                "occur together. If the dates were lost, export them again or leave this file out."
            )

    def _warn_of_placeholders(self, listed: str) -> None:
        self._table.warn(f'{self._table.path.name}: took {listed} for "no date", as exports write it.')

    def _days(self, texts: list[str], place: Callable[[int], str]) -> Int32s:
        if self._format is None:
            days, order = _calendar_days(texts, place)
            self._order = order or self._order
        else:
            days = [_formatted_day(text, self._format) for text in texts]
        days = [NO_DATE if NEVER_A_DAY.fullmatch(text) else day for text, day in zip(texts, days, strict=True)]
        if NO_DATE in days:
            self._warn_of_placeholders(texts[days.index(NO_DATE)])
        return _with_gaps(texts, days)

    def _describe(self, days: Mapping[str, int]) -> None:
        """For the profile."""
        texts = [text for text, day in days.items() if day > NO_DATE]
        earlier = self._table.readings.get("date", "")
        ways = {
            f"as {self._format}": self._format is not None,
            self._order: bool(self._order),
            SHORT_YEARS: any(not re.search("[0-9]{4}", text) for text in texts),
            "as a spreadsheet's day numbers": any(map(_EXCEL_SERIAL.fullmatch, texts)),
        }
        found = [way for way, holds in ways.items() if way and (holds or way in earlier)]
        self._table.readings["date"] = "day offsets" if self.are_offsets else ", ".join(["dates", *found])


def real_days(tables: Sequence[Table], settings: ReadSettings) -> Int32s:
    """The days in some of these tables, without the usual placeholders. A table's faults are reported in its turn."""
    found = [np.empty(0, np.int32)]
    for table in tables[:: len(tables) // _TABLES_CONSULTED + 1]:
        warnings, reader = list(table.warnings), DayReader(table, settings, offsets_allowed=False)
        with suppress(InputError):
            found += [np.unique(reader.read(batch["date"])) for batch in table.batches("date")]
        table.warnings[:] = warnings
    days = np.concatenate(found)
    return days[_is_real(days)]


def _is_real(days: Int32s) -> NDArray[np.bool_]:
    return (days > NO_DATE) & ~np.isin(days, USUAL_PLACEHOLDERS)


def _listed(days: Int32s, word: str) -> str:
    *others, last = (str(date.fromordinal(day)) for day in days.tolist())
    return f"{', '.join(others)} {word} {last}" if others else last


def _with_gaps(texts: list[str], days: list[int | None]) -> Int32s:
    filled = [
        day if day is not None else NO_DATE if re.fullmatch(MISSING, text) else UNREADABLE
        for text, day in zip(texts, days, strict=True)
    ]
    return np.array(filled, np.int32)


def _formatted_day(text: str, date_format: str) -> int | None:
    try:
        day = datetime.strptime(text, date_format)
    except (ValueError, re.error):
        return None
    return NO_DATE if day.year in PLACEHOLDER_YEARS else day.toordinal()


def _calendar_days(texts: list[str], place: Callable[[int], str]) -> tuple[list[int | None], str]:
    """The days, and the order of day and month if any text leaves that open."""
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
    return [best.get(value, day) for value, day in enumerate(days)], best_order if best else ""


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
        ordinal = date(int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None
    return ordinal if int(year) in _YEARS else NO_DATE if len(year) == 4 and int(year) in PLACEHOLDER_YEARS else None

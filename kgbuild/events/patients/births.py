"""Reading a column of birth dates, which unlike the dates of events must never be shown."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from kgbuild.errors import InputError
from kgbuild.events.dates import DayReader
from kgbuild.events.patients.facts import numbers_of
from kgbuild.events.patients.values import birth_of
from kgbuild.settings import ReadSettings
from kgbuild.support.arrays import Int32s
from kgbuild.tables import Column, Table

_CENTURY = 36_525
_YEAR_AND_MONTH = re.compile(r"([0-9]{4})(?:\.0|[-/]([0-9]{1,2}))?")


class BirthReader:
    """Reads the table's `date` role. --date-format is of the events, so it is used only if it fits."""

    def __init__(self, table: Table, settings: ReadSettings) -> None:
        self._table = table
        formats = dict.fromkeys([settings.date_format, None])
        self._readers = [
            DayReader(table, replace(settings, date_format=each), offsets_allowed=False) for each in formats
        ]

    def read(self, column: Column) -> Int32s:
        """A day for each row, or a negative number."""
        days = self._days(column)
        # Two-digit years are read as 1969 to 2068, but nobody was born in the future.
        short_year = ~column.matches(".*[0-9]{4}.*") & (days > 0)
        if short_year.any():
            days[short_year & (days > date.today().toordinal())] -= _CENTURY
            self._table.warn(
                f"{self._table.path.name}: births with two-digit years were taken to be in the last hundred years."
            )
        return days if (days > 0).all() else np.where(days > 0, days, numbers_of(_without_a_day, column))

    def _days(self, column: Column) -> Int32s:
        try:
            for reader in self._readers:
                if ((days := reader.read(column)) > 0).any():
                    break
        except InputError as error:
            if "--date-format" not in str(error):
                raise
            raise InputError(
                f"{self._table.path}: the `{self._table.names['date']}` column does not show whether the day or the "
                "month comes first, or has both. Write it as YYYY-MM-DD, or give --date-format if the "
                "events' dates are written the same way."
            ) from None
        return days


def _without_a_day(text: str) -> int | None:
    return birth_of(*match.groups("")) if (match := _YEAR_AND_MONTH.fullmatch(text)) else None

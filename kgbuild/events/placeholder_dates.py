"""The days that exports write where they have no date."""

import re
from datetime import date

import numpy as np

from kgbuild.support.arrays import Int32s

_DAYS = (
    # Where a calendar starts: SPSS, Windows, pandas, SQL Server, MUMPS, VMS, spreadsheets, SAS, and Unix in two zones.
    *("1582-10-14", "1582-10-15", "1601-01-01", "1677-09-21", "1753-01-01", "1840-12-31", "1841-01-01", "1858-11-17"),
    *("1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1960-01-01", "1969-12-31", "1970-01-01"),
    # Where one ends: 32-bit Unix, SQL Server's small dates, pandas and Oracle.
    *("2038-01-19", "2079-06-06", "2262-04-11", "4712-12-31"),
    # UK Biobank's, for before, at and near birth, and for the future. Then those of English hospitals and practices.
    *("1901-01-01", "1902-02-02", "1903-03-03", "1909-09-09", "2037-07-07", "1800-01-01", "1801-01-01", "1860-01-01"),
    # Round days that no record reaches.
    *("1000-01-01", "1111-11-11", "1700-01-01", "2049-12-31", "2050-01-01", "2099-01-01", "2099-12-31", "2100-01-01"),
    *("2199-12-31", "2999-01-01", "2999-12-31", "3000-01-01", "4000-01-01", "7777-07-07", "8888-08-08"),
)
USUAL_PLACEHOLDERS = np.array(sorted(date.fromisoformat(day).toordinal() for day in _DAYS), np.int32)
# MySQL's zero, a field full of nines or eights, and a spreadsheet's day 0.
NEVER_A_DAY = re.compile(r"0000([-/.]?00){2}|(00?[-/.]){2}(00){1,2}|(99[-/.]?){4}|8{8}|(0?1/0?0|0?0/0?1)/(19)?00")
# As in 0001-01-01 and 9999-12-31.
PLACEHOLDER_YEARS = (1, 9999)

_NEAR_SHARE = 0.01


def lone_placeholders(days: Int32s, other_days: Int32s) -> Int32s:
    """Those of the usual days that hardly any other is within a year of. Among other days, such a day is real."""
    usual = np.intersect1d(days, USUAL_PLACEHOLDERS)
    near = (np.abs(np.unique(other_days)[:, None] - usual) <= 365).mean(axis=0)
    return usual[near < _NEAR_SHARE]

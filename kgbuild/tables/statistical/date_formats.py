"""SAS, Stata and SPSS store a date as a number. Only the format that it is shown in says what it counts."""

import re
from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kgbuild.tables.clocks import Clock
from kgbuild.tables.statistical.formats import SAS_ORIGIN, SPSS_CLOCK

Floats = NDArray[np.float64]
Conversion = Callable[[Floats], pa.Array]

_DAYS, _SECONDS, _MILLISECONDS = (Clock(ticks, SAS_ORIGIN) for ticks in ("days", "seconds", "milliseconds"))
# Stata's %tC counts the leap seconds, each of which came just before one of these months.
_AFTER_A_LEAP_SECOND = [
    *(date(year, 7, 1) for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)),
    *(date(year, 1, 1) for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)),
]
_LEAPS = [
    1000 * ((day - SAS_ORIGIN).days * 86_400 + earlier) for earlier, day in enumerate(sorted(_AFTER_A_LEAP_SECOND))
]
_PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def conversion_for(program: str, shown_as: str | None) -> Conversion | None:
    """None if the numbers are no dates or times.

    >>> conversion_for("SAS", "YYMMDD10.")(np.array([21612.0])).to_pylist()
    [datetime.date(2019, 3, 4)]
    >>> conversion_for("Stata", "%tm")(np.array([710.0])).to_pylist()
    ['2019m3']
    """
    if program != "Stata":
        name = re.sub(r"[0-9]*\.?[0-9]*$", "", (shown_as or "").strip().upper())
        return next((each for names, each in _BY_NAME[program].items() if re.fullmatch(names, name)), None)
    match = re.match(r"%-?(?:t([cCdwmqh])|d)", shown_as or "")
    if match and match[1] in _PERIODS_A_YEAR:
        return partial(_as_texts, partial(_period, match[1]))
    return match and {"c": _MILLISECONDS.days, "C": _without_leap_seconds}.get(match[1], _DAYS.days)


def times_of_day(seconds: Floats) -> pa.Array:
    """As numbers, they would pass for dates."""
    return _as_texts(lambda each: f"{each // 3600:02}:{each // 60 % 60:02}:{each % 60:02}", seconds)


def _without_leap_seconds(milliseconds: Floats) -> pa.Array:
    return _MILLISECONDS.days(milliseconds - 1000 * np.searchsorted(_LEAPS, milliseconds, side="right"))


def _sas_days(days: Floats) -> pa.Array:
    """To SAS, 4000 and 8000 are no leap years, which moves the 31DEC9999 that stands for no date."""
    return _DAYS.days(days + (days >= 745_154) + (days >= 2_206_123))


def _sas_seconds(seconds: Floats) -> pa.Array:
    return _sas_days(seconds / 86_400)


def _spans_of_days(seconds: Floats) -> pa.Array:
    return pa.array(seconds / 86_400, from_pandas=True)


def _period(letter: str, number: int) -> str:
    years, period = divmod(number, _PERIODS_A_YEAR[letter])
    return f"{SAS_ORIGIN.year + years}{letter}{period + 1}"


def _as_texts(write: Callable[[int], str], numbers: Floats) -> pa.Array:
    distinct, index = np.unique(np.floor(numbers), return_inverse=True)
    return pa.array([write(int(each)) if np.isfinite(each) else None for each in distinct], pa.large_string()).take(
        index
    )


# Without the width. The first that fits is taken.
_BY_NAME: dict[str, dict[str, Conversion]] = {
    "SAS": {
        r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*"
        r"|[A-Z]{3}DFDT": _sas_seconds,
        r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ|YYQR)[BCDNPS]?|(B|E|IS)8601DA|NLDATE[A-Z]*|(WEEK|WORD)DAT[EX]"
        r"|MONYY|YYMON|JULIAN|JULDAY|PDJUL[GI]|YEAR|QTRR?|MONTH|MONNAME|DOWNAME|WEEKDAY|(YY)?WEEK[UVW]|MINGUO|NENGO"
        r"|H(EB)?DATE|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)": _sas_days,
        r"TIME(AMPM)?|TOD|HHMM|MMSS|HOUR|(B|E|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)": times_of_day,
    },
    "SPSS": {
        r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": SPSS_CLOCK.days,
        r"M?TIME": times_of_day,
        r"DTIME": _spans_of_days,
    },
}

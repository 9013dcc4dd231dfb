"""Dates that are stored as a number of days or seconds since some day."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kgbuild.tables.typed_dates import SECONDS_A_DAY

_UNIX = date(1970, 1, 1)
_TICKS_A_DAY = {"days": 1, "seconds": SECONDS_A_DAY, "milliseconds": 1000 * SECONDS_A_DAY}
# Far past the year 9999, so that it is no date to anyone.
_FARTHEST_DAY = 5_000_000
_YEARS = range(1700, 2400)


@dataclass(frozen=True)
class Clock:
    ticks: str
    origin: date

    def days(self, numbers: NDArray[np.float64]) -> pa.Array:
        absent = ~np.isfinite(numbers)
        days = np.floor(np.where(absent, 0, numbers) / _TICKS_A_DAY[self.ticks]) + (self.origin - _UNIX).days
        return pa.array(days.clip(-_FARTHEST_DAY, _FARTHEST_DAY).astype(np.int32), pa.date32(), mask=absent)

    def __str__(self) -> str:
        return f"{self.ticks} since {self.origin}"


# Each clock that a program uses, with how large the numbers of real dates are on it. No range has dates written as
# 20190304 or 201903041200, nor Excel's numbers for the days since 2000.
Clocks = dict[Clock, tuple[float, float]]


def usual_clocks(origin: date) -> Clocks:
    sizes = {"days": (1000, 36_525), "seconds": (1e8, 8e9), "milliseconds": (3e11, 8e12)}
    return {Clock(ticks, origin): size for ticks, size in sizes.items()}


UNIX_CLOCKS = usual_clocks(_UNIX)


def as_floats(numbers: pa.Array) -> NDArray[np.float64]:
    return numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def clock_of(numbers: NDArray[np.float64], clocks: Clocks) -> Clock | None:
    """For dates that nothing marks as such. The extremes are ignored, since they may stand for no date."""
    if not len(numbers := numbers[np.isfinite(numbers)]):
        return None
    least, most = np.quantile(numbers, [0.1, 0.9], method="nearest").tolist()
    if int(least) in _YEARS and int(most) in _YEARS:
        return None
    return next((clock for clock, (low, high) in clocks.items() if low <= max(-least, most) < high), None)
